"""Finds what still holds of an earlier plan's container routes, so that the search can start from it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Entries, Option
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.ir.plan import Plan, Route
from haulspec.support.records import NONE

_ROUNDING_TOLERANCE = 1e-6  # The minutes by which a plan's times may have been rounded.


class _StepName(NamedTuple):
    job: str | None
    site: str | None
    action: str | None


_TaskName = tuple[_StepName, ...]  # A task by the names in its steps, which a plan and a compiled problem share.


class _PreviousRoute(NamedTuple):
    truck: int
    tasks: list[_TaskName]


def reusable_routes(compiled: CompiledDrayage, options: Sequence[Option], plan: Plan) -> TruckRoutes:
    """Return the plan's routes, reduced to complete options that are feasible and keep the fleet's and trains' limits.

    An infeasible route takes all its options with it, and so tasks off other routes. This repeats until none is left.
    """
    previous = list(_previous_routes(compiled, plan))
    truck_of_task = {name: route.truck for route in previous for name in route.tasks}
    chosen = _options_used(compiled, options, plan, truck_of_task)
    evaluator = RouteEvaluator(compiled.arrays)
    while True:
        routes = _routes_of(compiled, chosen, previous)
        _set_handover_times(compiled, routes, plan)
        routes = evaluator.feasible_routes(routes)
        done = set(routes.tasks.values.tolist())
        complete = [option for option in chosen if done.issuperset(option.tasks)]
        if len(complete) == len(chosen):
            return routes
        chosen = complete


def _previous_routes(compiled: CompiledDrayage, plan: Plan) -> Iterator[_PreviousRoute]:
    """Yield the plan's routes for which the fleet still has a truck."""
    numbers = {truck.name: number for number, truck in enumerate(compiled.problem.vehicles)}
    used = Counter[int]()
    for route in plan.routes:
        if route.vehicle not in numbers:
            continue
        truck = numbers[route.vehicle]
        used[truck] += 1
        if used[truck] <= compiled.arrays.trucks[truck].count:
            yield _PreviousRoute(truck, list(dict.fromkeys(_task_names(route))))


def _task_names(route: Route) -> Iterator[_TaskName]:
    """Split a route's stops into tasks. A task ends where the truck is left with no container."""
    steps = []
    for stop in route.stops:
        if stop.action in (None, "rest"):
            continue
        steps.append(_StepName(stop.order or stop.container_of, stop.site, stop.action))
        if stop.action in ("lift_off", "drop") or (stop.action == "unload" and stop.kind == "shipment"):
            yield tuple(steps)
            steps = []


def _name_of(compiled: CompiledDrayage, task: int) -> _TaskName:
    steps = (compiled.steps[number] for number in compiled.tasks[task].steps)
    return tuple(
        _StepName(compiled.jobs[step.job].name, compiled.network.sites[step.site].name, step.action) for step in steps
    )


def _driven_tasks(compiled: CompiledDrayage, option: Option) -> dict[_TaskName, int]:
    """Return the option's tasks that need a truck, by name."""
    return {_name_of(compiled, task): task for task in option.tasks if compiled.tasks[task].steps}


def _options_used(
    compiled: CompiledDrayage, options: Sequence[Option], plan: Plan, truck_of_task: dict[_TaskName, int]
) -> list[Option]:
    """Return the options that the plan carries out with permitted trucks, as far as the trains have room for them."""
    booked = {(booking.shipment, booking.train) for booking in plan.bookings}
    chosen = []
    done: set[int] = set()
    row_sums = np.zeros(len(compiled.rows))
    for option in options:
        train = compiled.tasks[option.tasks[0]].train
        if train != NONE and (compiled.jobs[option.job].name, compiled.problem.trains[train].name) not in booked:
            continue
        if option.jobs & done:
            continue
        tasks = _driven_tasks(compiled, option)
        permitted = compiled.arrays.permitted
        if not all(name in truck_of_task and permitted[task, truck_of_task[name]] for name, task in tasks.items()):
            continue
        entries = _booking_entries(compiled, option)
        if any(row_sums[row] + amount > compiled.rows[row].upper for row, amount in entries):
            continue
        chosen.append(option)
        done |= option.jobs
        for row, amount in entries:
            row_sums[row] += amount
        for name in tasks:
            del truck_of_task[name]
    return chosen


def _booking_entries(compiled: CompiledDrayage, option: Option) -> Entries:
    """Return the entries of the option's train booking, apart from its link row."""
    task = compiled.tasks[option.tasks[0]]
    if task.train == NONE:
        return ()
    return tuple((row, amount) for row, amount in task.entries if row < compiled.arrays.flags[0].first_link)


def _routes_of(compiled: CompiledDrayage, chosen: list[Option], previous: list[_PreviousRoute]) -> TruckRoutes:
    """Return the tasks of the chosen options, on the trucks and in the order that they had."""
    unplaced = {name: task for option in chosen for name, task in _driven_tasks(compiled, option).items()}
    sequences = [[task] for option in chosen for task in option.tasks if not compiled.tasks[task].steps]
    trucks = [NONE] * len(sequences)
    for route in previous:
        tasks = [unplaced.pop(name) for name in route.tasks if name in unplaced]
        if tasks:
            sequences.append(tasks)
            trucks.append(route.truck)
    return TruckRoutes.of(trucks, Ragged.of(sequences, np.int64))


def _set_handover_times(compiled: CompiledDrayage, routes: TruckRoutes, plan: Plan) -> None:
    """Give each drop, and its fetch, the time that the drop had in the plan."""
    drops = (stop for route in plan.routes for stop in route.stops if stop.action == "drop")
    drop_times = {(stop.order, stop.site): (stop.start or 0.0) + _ROUNDING_TOLERANCE for stop in drops}
    if not drop_times:
        return
    for stop in routes.stops.values:
        for step in _name_of(compiled, stop["task"]):
            if step.action == "fetch":
                stop["fetched"] = drop_times[step.job, step.site]
            elif step.action == "drop":
                stop["dropped"] = drop_times[step.job, step.site]
