"""Explains why a job is not served, by what was tested and what was found."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Option
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.violation_codes import ViolationCode
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.reasons.obstacles import describe_violation
from haulspec.heuristics.drayage.reasons.rail import NO_LINK, no_train_reason
from haulspec.heuristics.drayage.reasons.trial_insertion import Insertion, JobTrials, Rejection, Trial
from haulspec.heuristics.drayage.reasons.trucks import infeasible_task_reason, no_truck_reason
from haulspec.heuristics.search.reason_text import before_stop, deciding_terms, levels_of, not_placed, not_worth_serving
from haulspec.ir.model.containers import Shipment
from haulspec.support import text
from haulspec.support.diagnostics import quoted
from haulspec.support.records import EPSILON, NONE, Floats


@dataclass(frozen=True)
class TrialLimits:
    """How many insertions are tested. All unserved jobs share the first two numbers."""

    options: int = 1500
    positions: int = 100_000
    typical_options: int = 10  # The positions are shared out as if no job had more options than this.
    min_positions: int = 8  # For each task.


LIMITS = TrialLimits()


class Reasons:
    """The reasons for the jobs that a solution leaves unserved."""

    def __init__(self, partition: DrayagePartitioning, routes: TruckRoutes, stopped_by: str) -> None:
        self._partition = partition
        self._compiled = partition.compiled
        self._routes = routes
        self._stopped_by = stopped_by
        self._terms = deciding_terms(self._compiled.problem)
        block = partition.block(routes)
        self._row_sums = np.bincount(block.rows, block.amounts, len(partition.row_lower))
        self._unserved = np.flatnonzero(self._row_sums[: len(self._compiled.jobs)] == 0).tolist()
        self._max_options = max(1, LIMITS.options // max(1, len(self._unserved)))

    def by_job(self) -> dict[int, str]:
        """Return the reason for each unserved job."""
        unbooked = self._compiled.unbooked
        return {job: unbooked.get(job) or self._reason(job, self._by_trial_insertion) for job in self._unserved}

    def by_unbooked_shipment(self) -> dict[int, str]:
        """Return the reasons of the first stage of `sequential`, whose routes are the chosen bookings alone."""
        shipments = (job for job in self._unserved if isinstance(self._compiled.jobs[job], Shipment))
        return {job: self._reason(job, self._by_direct_cost) for job in shipments}

    @cached_property
    def _options(self) -> dict[int, list[Option]]:
        """All options of each unserved job, its street turns included."""
        options: dict[int, list[Option]] = {job: [] for job in self._unserved}
        for option in self._compiled.options:
            for job in option.jobs & options.keys():
                options[job].append(option)
        return options

    @cached_property
    def _evaluator(self) -> RouteEvaluator:
        return RouteEvaluator(self._compiled.arrays)

    @cached_property
    def _solo_costs(self) -> Floats:
        """The least cost of each task on a truck of its own, which is infinite if no truck can do it."""
        routes = self._evaluator.single_task_routes()
        costs = np.full(len(self._compiled.tasks), np.inf)
        np.minimum.at(costs, routes.tasks.values, routes.headers["cost"])
        return costs

    @cached_property
    def _trials(self) -> JobTrials:
        tested_options = len(self._unserved) * min(self._max_options, LIMITS.typical_options)
        return JobTrials(self._partition, self._routes, max(LIMITS.min_positions, LIMITS.positions // tested_options))

    def _solo_cost(self, option: Option) -> float:
        return float(sum(self._solo_costs[task] for task in option.tasks))

    def _reason(self, job: int, explain_open_options: Callable[[int, list[Option]], str]) -> str:
        """Return the job's reason. If some options are feasible alone and have room, the callback explains these."""
        is_shipment = isinstance(self._compiled.jobs[job], Shipment)
        if not is_shipment and (reason := no_truck_reason(self._compiled, job)):
            return reason
        options = [option for option in self._options[job] if option.second_job == NONE]
        feasible = [option for option in options if self._solo_cost(option) < np.inf]
        full_by_option = [list(self._exceeded_rows(option.tasks)) for option in feasible]
        full = list(dict.fromkeys(name for names in full_by_option for name in names))
        if is_shipment and (reason := self._no_train(job, full)):
            return reason
        if not options and is_shipment:
            return "its trains arrive after the horizon, and no round trip to its receiver is there to price the delay"
        if not options:
            return "no site is a yard for its empty, and no street turn was made; add empties: true to one"
        if not feasible:
            return infeasible_task_reason(self._compiled, self._evaluator, job, self._infeasible_task(options))
        with_room = [option for option, names in zip(feasible, full_by_option, strict=True) if not names]
        if with_room:
            return explain_open_options(job, with_room)
        if is_shipment:
            return f"each train that a truck can bring it to in time is full: {text.listed(full)}"
        return f"its empty would take yard {text.listed(full, last='or')} outside its balance"

    def _no_train(self, job: int, full: list[str]) -> str | None:
        reason = no_train_reason(self._compiled, job, full)
        if reason == NO_LINK and self._compiled.problem.vehicles:
            return no_truck_reason(self._compiled, job) or reason
        return reason

    def _infeasible_task(self, options: list[Option]) -> int:
        """Return a task that no truck can do alone, from the simplest and shortest of these infeasible options."""

        def complexity(option: Option) -> tuple[bool, int, float]:
            tasks = self._compiled.arrays.tasks[list(option.tasks)]
            return (tasks["needs_previous"] | tasks["needs_next"]).any(), len(tasks), tasks["distance"].sum()

        return next(task for task in min(options, key=complexity).tasks if np.isinf(self._solo_costs[task]))

    def _changed_rows(self, added: Iterable[int], removed: Iterable[int]) -> Iterator[tuple[int, float]]:
        """Yield each row of a yard or a train that these tasks change, with its sum after the change."""
        flags = self._compiled.arrays.flags[0]
        changes = defaultdict[int, float](float)
        for sign, tasks in ((1, added), (-1, removed)):
            for task in tasks:
                for row, amount in self._compiled.tasks[task].entries:
                    changes[row] += sign * amount
        for row, change in changes.items():
            if flags.first_side <= row < flags.first_link:
                yield row, float(self._row_sums[row] + change)

    def _exceeded_rows(self, added: Iterable[int], removed: Iterable[int] = ()) -> Iterator[str]:
        """Yield the name of each train or yard whose hard limit the change would exceed."""
        for number, total in self._changed_rows(added, removed):
            row = self._compiled.rows[number]
            if np.isinf(row.imbalance_cost) and not row.lower - EPSILON <= total <= row.upper + EPSILON:
                yield quoted(str(row.name[1]))

    def _side_cost(self, added: Iterable[int], removed: Iterable[int] = ()) -> float:
        """Return what the tasks add in imbalance costs, and in the fixed costs of trains that do not run yet."""
        cost = 0.0
        for number, after in self._changed_rows(added, removed):
            row = self._compiled.rows[number]
            before = float(self._row_sums[number])
            if np.isfinite(row.imbalance_cost):
                excess_before = max(row.lower - before, before - row.upper, 0.0)
                excess_after = max(row.lower - after, after - row.upper, 0.0)
                cost += row.imbalance_cost * (excess_after - excess_before)
            if before == 0:
                cost += row.opening_cost
        return cost

    def _by_direct_cost(self, job: int, options: list[Option]) -> str:
        """Return the reason from the costs by which the first stage of `sequential` chooses trains."""
        compiled = self._compiled

        def cost(option: Option) -> float:
            task = option.tasks[0]
            return compiled.tasks[task].cost + compiled.rail.bookings[task].direct_cost + self._side_cost([task])

        best = min(options, key=cost)
        reason = not_worth_serving(["cost"], {"cost": cost(best)}, compiled.jobs[job].skip_cost)
        reason = reason or not_placed(self._stopped_by, f"train {self._train_name(best.tasks[0])} has room")
        return f"{reason} (when the trains were chosen first)"

    def _by_trial_insertion(self, job: int, options: list[Option]) -> str:
        """Return the reason from inserting the cheapest options, and street turns with jobs that are served."""
        insertions = []
        rejections = []
        cheapest = sorted(options, key=lambda option: (len(option.tasks), self._solo_cost(option)))
        for option in cheapest[: self._max_options]:
            result = self._trials.insert(option)
            if isinstance(result, Rejection):
                rejections.append(result)
            else:
                result.added["cost"] += self._side_cost(option.tasks)
                insertions.append(result)
        insertions += self._street_turn_insertions(job)
        if insertions:
            return self._left_out_although_feasible(job, insertions)
        return self._no_position(rejections, is_exhaustive=len(options) <= self._max_options)

    def _street_turn_insertions(self, job: int) -> Iterator[Insertion]:
        turns = (option for option in self._options[job] if option.second_job != NONE and len(option.tasks) == 1)
        for option in islice(turns, self._max_options - 1):
            turn = self._trials.street_turn(job, option)
            if turn is None:
                continue
            insertion, replaced = turn
            if not any(self._exceeded_rows(option.tasks, [replaced])):
                insertion.added["cost"] += self._side_cost(option.tasks, [replaced])
                yield insertion

    def _left_out_although_feasible(self, job: int, insertions: list[Insertion]) -> str:
        """Return the reason for a job that could be inserted. An insertion that needs no handover is preferred."""
        certain = [insertion for insertion in insertions if insertion.is_certain]
        best = min(certain or insertions, key=lambda insertion: levels_of(self._terms, insertion.added))
        if skipped := not_worth_serving(self._terms, best.added, self._compiled.jobs[job].skip_cost):
            return skipped
        if best.trial.truck == NONE:
            return not_placed(self._stopped_by, f"train {self._train_name(best.trial.tasks[0])} can take it")
        if best.is_certain:
            return not_placed(self._stopped_by, f"{self._route_name(best.trial)} can take it")
        untimed = f"no times were found that also suit the handovers{before_stop(self._stopped_by)}"
        return f"it fits {self._route_name(best.trial)}, but {untimed}"

    def _no_position(self, rejections: list[Rejection], is_exhaustive: bool) -> str:
        """Return the reason for a job that fits nowhere, with the violation at one of the positions tested."""
        stop = before_stop(self._stopped_by)
        trials = [trial for rejection in rejections for trial in rejection.trials]
        if not trials:
            return f"no truck was found for it{stop}"
        example = min(trials, key=lambda trial: trial.replaces == NONE)
        violation = self._evaluator.violation(example.truck, example.tasks)
        if violation == ViolationCode.FEASIBLE:  # The route was skipped, since it is infeasible without the job.
            return f"no place was found for it{stop}"
        cause = describe_violation(self._compiled, example.truck, example.tasks, violation)
        details = f"on {self._route_name(example)}, {cause}"
        places = text.counted(len(trials), "place")
        if is_exhaustive and all(rejection.is_exhaustive for rejection in rejections):
            return f"the fleet count is reached, and it fits at none of the {places} tested: for one, {details}"
        return f"the fleet count is reached, and no place was found for it{stop}: at one of {places} tested, {details}"

    def _train_name(self, booking_task: int) -> str:
        return quoted(self._compiled.problem.trains[self._compiled.tasks[booking_task].train].name)

    def _route_name(self, trial: Trial) -> str:
        """Return a route's name by its first job, since replanning may give it another id."""
        compiled = self._compiled
        routes = self._trials.routes
        truck = compiled.problem.vehicles[trial.truck].name
        if not 0 <= trial.replaces < len(routes):
            return f"an unused {truck}"
        first_task = compiled.tasks[routes[trial.replaces].tasks[0]]
        return f"the {truck} that serves {compiled.jobs[first_task.job].name}"
