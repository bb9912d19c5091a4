"""Why a job is not done: what was tested, and what was found."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Option
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.reasons.obstacles import obstacle
from haulspec.heuristics.drayage.reasons.rail import NO_LINK, no_train
from haulspec.heuristics.drayage.reasons.trial_insertion import Insertion, JobTrials, Refusal, Trial
from haulspec.heuristics.search.reason_text import before_stop, levels_of, not_placed, not_worth_serving, ranked_terms
from haulspec.ir.model.base import DAY
from haulspec.ir.model.containers import Shipment
from haulspec.support import text
from haulspec.support.diagnostics import quoted
from haulspec.support.records import EPSILON, NONE, Floats

# The jobs that are left out share this many tests of an option, and of a place on a route.
_OPTION_TESTS, _PLACE_TESTS = 1500, 100_000
_MIN_PLACES = 8
_MAX_TRUCKS_NAMED = 3


def lone_routes(compiled: CompiledDrayage, gauge: RouteEvaluator) -> TruckRoutes:
    """Each task on a truck of its own, or on none if it needs none."""
    tasks, trucks = np.nonzero(compiled.arrays.permitted)
    return TruckRoutes.join(
        [gauge.measured(TruckRoutes.of(trucks, Ragged(tasks, np.arange(len(tasks) + 1)))), gauge.truckless()]
    )


class Reasons:
    def __init__(self, partition: DrayagePartitioning, routes: TruckRoutes, stopped_by: str) -> None:
        self._partition, self._compiled = partition, partition.compiled
        self._routes, self._stopped_by = routes, stopped_by
        block = partition.block(routes)
        self._sums: Floats = np.bincount(block.rows, block.amounts, len(partition.row_lower))  # type: ignore[assignment]
        left_out = np.flatnonzero(self._sums[: len(self._compiled.jobs)] == 0).tolist()
        self._options: dict[int, list[Option]] = {job: [] for job in left_out}
        self._turns: dict[int, list[Option]] = {job: [] for job in left_out}
        for option in self._compiled.options if left_out else ():
            by_job = self._options if option.other == NONE else self._turns
            for job in by_job.keys() & {option.job, option.other}:
                by_job[job].append(option)
        self._terms = ranked_terms(self._compiled.problem)
        self._tests = max(1, _OPTION_TESTS // max(1, len(left_out)))

    def by_job(self) -> dict[int, str]:
        unbooked = self._compiled.unbooked
        return {job: unbooked.get(job) or self._reason(job, self._after_tests) for job in self._options}

    def by_unbooked_shipment(self) -> dict[int, str]:
        """Return the reasons of the first stage of `sequential`, whose routes are the chosen bookings alone."""
        shipments = (job for job in self._options if isinstance(self._compiled.jobs[job], Shipment))
        return {job: self._reason(job, self._by_direct_cost) for job in shipments}

    @cached_property
    def _lone_costs(self) -> Floats:
        """The least cost of each task on a truck of its own, which is infinite if no truck can do it."""
        lone, costs = (
            lone_routes(self._compiled, RouteEvaluator(self._compiled.arrays)),
            np.full(len(self._compiled.tasks), np.inf),
        )
        np.minimum.at(costs, lone.tasks.values, lone.heads["cost"])
        return costs

    def _lone_cost(self, option: Option) -> float:
        return float(sum(self._lone_costs[task] for task in option.tasks))

    @cached_property
    def _trials(self) -> JobTrials:
        places = max(_MIN_PLACES, _PLACE_TESTS // (len(self._options) * min(self._tests, 10)))
        return JobTrials(self._partition, self._routes, places)

    def _reason(self, number: int, otherwise: Callable[[int, list[Option]], str]) -> str:
        """`otherwise` gives the reason for a job with options that a truck could do and that have room."""
        job, options = self._compiled.jobs[number], self._options[number]
        if not isinstance(job, Shipment) and (reason := self._no_truck(number)):
            return reason
        possible = [option for option in options if self._lone_cost(option) < np.inf]
        full = [list(self._full_rows(option.tasks)) for option in possible]
        names = list(dict.fromkeys(name for own in full for name in own))
        if isinstance(job, Shipment) and (reason := no_train(self._compiled, number, names)):
            has_trucks = reason == NO_LINK and self._compiled.problem.vehicles
            return (self._no_truck(number) or reason) if has_trucks else reason
        if not options and isinstance(job, Shipment):
            return "its trains arrive after the horizon, and no round trip to its receiver is there to price the delay"
        if not options:
            return "no site is a yard for its empty, and no street turn was made; add empties: true to one"
        if not possible:
            return self._obstacle(number, options)
        if all(full) and isinstance(job, Shipment):
            return f"each train that a truck can bring it to in time is full: {text.listed(names)}"
        if all(full):
            return f"its empty would take yard {text.listed(names, last='or')} outside its balance"
        return otherwise(number, [option for option, own in zip(possible, full, strict=True) if not own])

    def _no_truck(self, number: int) -> str | None:
        compiled, job = self._compiled, self._compiled.jobs[number]
        permits, trucks = compiled.permits, compiled.problem.vehicles
        carrying = [at for at, truck in enumerate(trucks) if truck.carries is None or job.type in truck.carries]
        if permits.may_serve[number, carrying].any():
            return None
        if not carrying:
            return f"no vehicle carries a {quoted(job.type)}"
        rules = [quoted(name) for name, forbidden in permits.forbidden_by.items() if forbidden[number, carrying].any()]
        if rules:
            return f"rule {text.listed(rules)} leaves no vehicle that may serve it"
        found = (f"{trucks[at].name}: {self._not_available(number, at)}" for at in carrying[:_MAX_TRUCKS_NAMED])
        return f"no vehicle that carries a {quoted(job.type)} is available to it ({'; '.join(found)})"

    def _not_available(self, number: int, at: int) -> str:
        job, truck = self._compiled.jobs[number], self._compiled.problem.vehicles[at]
        if job.vehicles is not None and truck.name not in job.vehicles:
            return f"it is not among the {job.kind}'s 'vehicles'"
        if isinstance(job, Shipment) and truck.payload is not None and job.weight > truck.payload:
            weight, payload = text.number(job.weight, 3), text.number(truck.payload, 3)
            return f"the shipment weighs {weight} kg, past the payload of {payload} kg"
        return "its count is 0" if truck.count == 0 else "its max_trips is 0"

    def _changes(self, added: Iterable[int], removed: Iterable[int]) -> Iterator[tuple[int, float]]:
        """Yield each row of a yard or a train that these tasks change, with its sum after the change."""
        facts, changes = self._compiled.arrays.facts[0], Counter[int]()
        for sign, tasks in ((1, added), (-1, removed)):
            for row, amount in (entry for task in tasks for entry in self._compiled.tasks[task].entries):
                changes[row] += sign * amount  # type: ignore[assignment]
        sides = (row for row in changes if facts.first_side <= row < facts.first_link)
        return ((row, float(self._sums[row] + changes[row])) for row in sides)

    def _full_rows(self, added: Iterable[int], removed: Iterable[int] = ()) -> Iterator[str]:
        for number, amount in self._changes(added, removed):
            row = self._compiled.rows[number]
            if np.isinf(row.price) and not row.lower - EPSILON <= amount <= row.upper + EPSILON:
                yield quoted(str(row.name[1]))

    def _side_cost(self, added: Iterable[int], removed: Iterable[int] = ()) -> float:
        """Return what the tasks add in imbalance costs, and in the fixed costs of trains that do not run yet."""
        cost = 0.0
        for number, amount in self._changes(added, removed):
            row, before = self._compiled.rows[number], self._sums[number]
            if np.isfinite(row.price):
                outside = [max(row.lower - one, one - row.upper, 0.0) for one in (before, amount)]
                cost += row.price * (outside[1] - outside[0])
            if before == 0:
                cost += row.opening_cost
        return cost

    def _by_direct_cost(self, number: int, options: list[Option]) -> str:
        compiled = self._compiled

        def cost(option: Option) -> float:
            task = option.tasks[0]
            return compiled.tasks[task].cost + compiled.rail.passages[task].direct_cost + self._side_cost([task])

        best = min(options, key=cost)
        train = quoted(compiled.problem.trains[compiled.tasks[best.tasks[0]].train].name)
        skipped = not_worth_serving(["cost"], {"cost": cost(best)}, compiled.jobs[number].skip_cost)
        return (
            f"{skipped or not_placed(self._stopped_by, f'train {train} has room')} (when the trains were chosen first)"
        )

    def _after_tests(self, number: int, options: list[Option]) -> str:
        """Return the reason from inserting the cheapest options, and street turns with jobs that are served."""
        found, refusals = [], []
        for option in sorted(options, key=lambda one: (len(one.tasks), self._lone_cost(one)))[: self._tests]:
            result = self._trials.insert(option)
            if isinstance(result, Refusal):
                refusals.append(result)
            else:
                result.added["cost"] += self._side_cost(option.tasks)
                found.append(result)
        for option in islice((one for one in self._turns[number] if len(one.tasks) == 1), self._tests - 1):
            turn = self._trials.street_turn(number, option)
            if turn is not None and not any(self._full_rows(option.tasks, [turn[1]])):
                turn[0].added["cost"] += self._side_cost(option.tasks, [turn[1]])
                found.append(turn[0])
        if found:
            return self._despite(number, found)
        return self._no_place(refusals, is_exhaustive=len(options) <= self._tests)

    def _despite(self, number: int, found: list[Insertion]) -> str:
        """Return the reason for a job that has passed the tests. One that needs no handover is preferred."""
        checked = [one for one in found if one.is_checked]
        best = min(checked or found, key=lambda one: levels_of(self._terms, one.added))
        if skipped := not_worth_serving(self._terms, best.added, self._compiled.jobs[number].skip_cost):
            return skipped
        if best.trial.truck == NONE:
            train = self._compiled.problem.trains[self._compiled.tasks[best.trial.tasks[0]].train]
            return not_placed(self._stopped_by, f"train {quoted(train.name)} can take it")
        if best.is_checked:
            return not_placed(self._stopped_by, f"{self._name(best.trial)} can take it")
        untimed = f"no times were found that also suit the handovers{before_stop(self._stopped_by)}"
        return f"it fits {self._name(best.trial)}, but {untimed}"

    def _name(self, trial: Trial) -> str:
        """Return the route by its first job, since replanning may give it another id."""
        compiled, routes = self._compiled, self._trials.routes
        truck = compiled.problem.vehicles[trial.truck].name
        if not 0 <= trial.replaces < len(routes):
            return f"an unused {truck}"
        return f"the {truck} that serves {compiled.jobs[compiled.tasks[routes[trial.replaces].tasks[0]].job].name}"

    def _no_place(self, refusals: list[Refusal], is_exhaustive: bool) -> str:
        trials = [trial for refusal in refusals for trial in refusal.trials]
        if not trials:
            return f"no truck was found for it{before_stop(self._stopped_by)}"
        example = min(trials, key=lambda trial: trial.replaces == NONE)
        details = f"on {self._name(example)}, {obstacle(self._compiled, example.truck, example.tasks)}"
        places = text.counted(len(trials), "place")
        if is_exhaustive and all(refusal.is_exhaustive for refusal in refusals):
            return f"the fleet count is reached, and it fits at none of the {places} tested: for one, {details}"
        stop = before_stop(self._stopped_by)
        return f"the fleet count is reached, and no place was found for it{stop}: at one of {places} tested, {details}"

    def _obstacle(self, number: int, options: list[Option]) -> str:
        """What keeps a truck of its own from doing the job."""
        compiled, moves = self._compiled, self._compiled.arrays
        problem, job, permits = compiled.problem, compiled.jobs[number], compiled.permits

        def rank(option: Option) -> tuple[bool, int, float]:
            tasks = moves.tasks[list(option.tasks)]
            return (tasks["needs_previous"] | tasks["needs_next"]).any(), len(tasks), tasks["distance"].sum()

        task = next(task for task in min(options, key=rank).tasks if np.isinf(self._lone_costs[task]))
        row = moves.tasks[task]
        if np.isinf(row["distance"]):
            return "its sites lie in different regions"
        trucks = np.flatnonzero(permits.may_serve[number] & permits.carries[compiled.tasks[task].container])
        fits = moves.amounts[number] <= moves.bounds[trucks]
        if broken := [quoted(rule.name) for at, rule in enumerate(permits.limits) if not fits[:, at].any()]:
            return f"it alone passes the limit of rule {text.listed(broken)}"
        starts, ends = moves.trucks["start"][trucks], moves.trucks["end"][trucks]
        km = moves.distance[starts, row["begin"]] + row["distance"] + moves.distance[row["end"], ends]
        if np.isinf(km).all():
            return "no vehicle that may take it starts and ends in its region"
        trucks, km = trucks[np.isfinite(km)], km[np.isfinite(km)]
        named = trucks[:_MAX_TRUCKS_NAMED].tolist()
        found = "; ".join(f"{problem.vehicles[truck].name}: {obstacle(compiled, truck, [task])}" for truck in named)
        needed = max(float(job.earliest), compiled.steps[compiled.tasks[task].steps[0]].earliest)
        if needed >= DAY and all(one.shift and one.shift[1] < needed for one in problem.vehicles):
            return "every shift has ended by then: a shift happens once, and driving { hours } repeats daily"
        is_too_far = (km > moves.trucks["max_distance"][trucks]).all()
        return f"no vehicle can do it{'' if is_too_far else ' in time'}, even by the shortest way ({found})"
