"""What still holds of an earlier plan's container moves, as routes that the search can go on from."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Option
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.ir.plan import Plan, Route
from haulspec.support.records import NONE

Haul = tuple[tuple[str | None, str | None, str | None], ...]  # the job, site and action of each stop

_LEEWAY = 1e-6  # minutes, for the rounding of a plan's times


def _hauls(route: Route) -> Iterator[Haul]:
    haul: Haul = ()
    for stop in (stop for stop in route.stops if stop.action not in (None, "rest")):
        haul += ((stop.order or stop.container_of, stop.site, stop.action),)
        if stop.action in ("lift_off", "drop") or (stop.action == "unload" and stop.kind == "shipment"):
            yield haul
            haul = ()


def earlier_routes(compiled: CompiledDrayage, options: Sequence[Option], plan: Plan) -> TruckRoutes:
    """They are made of whole options, and keep the limits of the fleet and the trains."""
    trucks, used = {one.name: at for at, one in enumerate(compiled.problem.vehicles)}, Counter[int]()
    chains: list[tuple[int, list[Haul]]] = []
    for route in (route for route in plan.routes if route.vehicle in trucks):
        used[truck := trucks[route.vehicle]] += 1
        if used[truck] <= compiled.arrays.trucks[truck].count:
            chains.append((truck, list(dict.fromkeys(_hauls(route)))))
    chosen = _options_used(compiled, options, plan, {haul: truck for truck, hauls in chains for haul in hauls})
    gauge = RouteEvaluator(compiled.arrays)
    while True:
        task_of = {haul: task for option in chosen for task in option.tasks if (haul := _haul_of(compiled, task))}
        rows = [(NONE, [task]) for option in chosen for task in option.tasks if not compiled.tasks[task].steps]
        rows += [(truck, [task_of.pop(haul) for haul in hauls if haul in task_of]) for truck, hauls in chains]
        rows = [row for row in rows if row[1]]
        routes = TruckRoutes.of([truck for truck, _ in rows], Ragged.of([tasks for _, tasks in rows], np.int64))
        _agree_handovers(compiled, routes, plan)
        routes = gauge.measured(routes)
        done = set(routes.tasks.values.tolist())
        if all(done.issuperset(option.tasks) for option in chosen):
            return routes
        chosen = [option for option in chosen if done.issuperset(option.tasks)]


def _haul_of(compiled: CompiledDrayage, task: int) -> Haul:
    steps = (compiled.steps[at] for at in compiled.tasks[task].steps)
    return tuple((compiled.jobs[one.job].name, compiled.terrain.sites[one.site].name, one.action) for one in steps)


def _options_used(
    compiled: CompiledDrayage, options: Sequence[Option], plan: Plan, truck_of: dict[Haul, int]
) -> list[Option]:
    booked = {(booking.shipment, booking.train) for booking in plan.bookings}
    chosen, done, loads = [], set[int](), np.zeros(len(compiled.rows))
    for option in options:
        jobs, train = {option.job, option.other} - {NONE}, compiled.tasks[option.tasks[0]].train
        is_booked = train == NONE or (compiled.jobs[option.job].name, compiled.problem.trains[train].name) in booked
        if not is_booked or jobs & done:
            continue
        hauls = {task: haul for task in option.tasks if (haul := _haul_of(compiled, task))}
        if not all(
            haul in truck_of and compiled.arrays.permitted[task, truck_of[haul]] for task, haul in hauls.items()
        ):
            continue
        entries = compiled.tasks[option.tasks[0]].entries if train != NONE else ()
        limits = [(row, amount) for row, amount in entries if row < compiled.arrays.facts[0].first_link]
        if all(loads[row] + amount <= compiled.rows[row].upper for row, amount in limits):
            chosen.append(option)
            done |= jobs
            for row, amount in limits:
                loads[row] += amount
            for haul in hauls.values():
                del truck_of[haul]
    return chosen


def _agree_handovers(compiled: CompiledDrayage, routes: TruckRoutes, plan: Plan) -> None:
    """Each drop promises the time that it had, and its fetch counts on that."""
    drops = (stop for route in plan.routes for stop in route.stops if stop.action == "drop")
    promised = {(stop.order, stop.site): (stop.start or 0.0) + _LEEWAY for stop in drops}
    for stop in routes.stops.values if promised else ():
        haul = _haul_of(compiled, stop["task"])
        for field, end, action in (("fetched", haul[:1], "fetch"), ("dropped", haul[-1:], "drop")):
            if end and end[0][2] == action:
                stop[field] = promised[end[0][:2]]
