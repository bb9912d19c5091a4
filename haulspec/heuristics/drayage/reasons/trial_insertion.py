"""Tests whether the trucks of a finished plan could add a job, and finds what that adds or what prevents it."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Option
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.search.reason_text import deciding_terms
from haulspec.ir.problem import Term
from haulspec.support.records import NONE, Floats, Ints

_TOTALS: tuple[Term, ...] = ("cost", "distance", "duration", "vehicles")  # The columns of an array of totals.


class Trial(NamedTuple):
    """A truck's route as it would be."""

    truck: int
    tasks: tuple[int, ...]
    replaces: int  # The number of the route that it replaces, or NONE on an unused truck.


class Insertion(NamedTuple):
    """A feasible way to add a job."""

    added: dict[Term, float]
    trial: Trial  # The route of the last task that was placed.
    is_certain: bool  # It is false if feasibility depends on the times of a handover.


class Rejection(NamedTuple):
    """The trials for a task, which were all infeasible."""

    trials: list[Trial]
    is_exhaustive: bool  # They are all the positions that there are.


class _EvaluatedTrial(NamedTuple):
    trial: Trial
    totals: Floats
    added: Floats


class JobTrials:
    """Tries insertions into a solution's routes, which it leaves as they are."""

    def __init__(self, partition: DrayagePartitioning, routes: TruckRoutes, max_positions: int) -> None:
        """For one task, at most `max_positions` positions on the routes are tested."""
        compiled = partition.compiled
        self._compiled = compiled
        self._evaluator = RouteEvaluator(compiled.arrays)
        self._max_positions = max_positions
        # `np.lexsort` takes its most significant key last.
        self._sort_columns = [
            _TOTALS.index(term) for term in reversed(deciding_terms(compiled.problem)) if term in _TOTALS
        ]
        trucks = routes.headers["truck"].tolist()
        tasks = routes.tasks
        driven = [(truck, tuple(tasks.row(route).tolist())) for route, truck in enumerate(trucks) if truck != NONE]
        driven.sort(key=lambda route: len(route[1]))
        self.routes = [Trial(truck, sequence, number) for number, (truck, sequence) in enumerate(driven)]
        self._totals = self._evaluate(self.routes)
        self._routes_of_truck: list[list[Trial]] = [[] for _ in compiled.problem.vehicles]
        for route in self.routes:
            self._routes_of_truck[route.truck].append(route)
        self._unused_trucks = compiled.arrays.trucks["count"] - [len(used) for used in self._routes_of_truck]
        self._task_of_job = {compiled.tasks[task].job: (route, task) for route in self.routes for task in route.tasks}

    def insert(self, option: Option) -> Insertion | Rejection:
        """Place the option's tasks one after the other, each where it adds least."""
        changed: dict[int, _EvaluatedTrial] = {}  # The key is the route's number. An unused truck gets a new one.
        unused_trucks = self._unused_trucks.copy()
        added = np.zeros(len(_TOTALS))
        for task in option.tasks:
            trials, is_exhaustive = self._trials(task, unused_trucks, [route.trial for route in changed.values()])
            best = self._best(trials, self._totals_before(trials, changed))
            if best is None:
                return Rejection(trials, is_exhaustive)
            added += best.added
            trial = best.trial
            if trial.truck == NONE:
                continue
            number = trial.replaces
            if number == NONE:
                unused_trucks[trial.truck] -= 1
                number = len(self.routes) + len(changed)
            changed[number] = best._replace(trial=trial._replace(replaces=number))
        is_certain = not any(self._has_handover(route.trial.tasks) for route in changed.values())
        return Insertion(_by_term(added), trial, is_certain)

    def street_turn(self, job: int, option: Option) -> tuple[Insertion, int] | None:
        """Return the insertion that turns a served job's trip into this street turn, and the task that it replaces."""
        compiled = self._compiled
        partner = option.second_job if option.job == job else option.job
        if len(option.tasks) > 1 or partner not in self._task_of_job:
            return None
        route, old_task = self._task_of_job[partner]
        new_task = option.tasks[0]
        if compiled.arrays.tasks[old_task].second_job != NONE or not compiled.arrays.permitted[new_task, route.truck]:
            return None
        if self._has_handover(route.tasks):
            return None
        trial = route._replace(tasks=tuple(new_task if task == old_task else task for task in route.tasks))
        best = self._best([trial], self._totals[[route.replaces]])
        if best is None:
            return None
        return Insertion(_by_term(best.added), trial, True), old_task

    def _trials(self, task: int, unused_trucks: Ints, changed: list[Trial]) -> tuple[list[Trial], bool]:
        """Return the task on each type of unused truck and on the shortest routes, and whether these are all places."""
        if not self._compiled.tasks[task].steps:
            return [Trial(NONE, (task,), NONE)], True
        is_permitted = self._compiled.arrays.permitted[task]
        trucks = np.flatnonzero(is_permitted).tolist()
        changed_numbers = {route.replaces for route in changed}
        unchanged = (
            route for truck in trucks for route in self._routes_of_truck[truck] if route.replaces not in changed_numbers
        )
        routes = chain((route for route in changed if is_permitted[route.truck]), unchanged)
        insertions = (
            Trial(route.truck, (*route.tasks[:position], task, *route.tasks[position:]), route.replaces)
            for route in routes
            for position in range(len(route.tasks), -1, -1)
        )
        on_routes = list(islice(insertions, self._max_positions + 1))
        on_unused = [Trial(truck, (task,), NONE) for truck in trucks if unused_trucks[truck] > 0]
        return on_unused + on_routes[: self._max_positions], len(on_routes) <= self._max_positions

    def _totals_before(self, trials: Sequence[Trial], changed: dict[int, _EvaluatedTrial]) -> Floats:
        """Return the totals of the route that each trial replaces."""
        totals = np.zeros((len(trials), len(_TOTALS)))
        for row, trial in enumerate(trials):
            if trial.replaces in changed:
                totals[row] = changed[trial.replaces].totals
            elif trial.replaces != NONE:
                totals[row] = self._totals[trial.replaces]
        return totals

    def _evaluate(self, trials: Sequence[Trial]) -> Floats:
        """Return the totals of each trial, which are infinite if it is infeasible."""
        tasks = np.fromiter(chain.from_iterable(trial.tasks for trial in trials), np.int64)
        bounds = np.cumsum([0, *(len(trial.tasks) for trial in trials)], dtype=np.int64)
        routes = TruckRoutes.of([trial.truck for trial in trials], Ragged(tasks, bounds))
        is_feasible = self._evaluator.evaluate_in_place(routes)
        headers = routes.headers
        totals = np.column_stack([headers["cost"], headers["distance"], headers["duration"], headers["truck"] != NONE])
        return np.where(is_feasible[:, None], totals, np.inf)

    def _best(self, trials: Sequence[Trial], before: Floats) -> _EvaluatedTrial | None:
        """Return the feasible trial that adds least to its row of `before`, or None."""
        totals = self._evaluate(trials)
        feasible = np.flatnonzero(np.isfinite(totals[:, 0]) & np.isfinite(before[:, 0]))
        if not len(feasible):
            return None
        added = totals[feasible] - before[feasible]
        best = np.lexsort(added.T[self._sort_columns])[0]
        return _EvaluatedTrial(trials[feasible[best]], totals[feasible[best]], added[best])

    def _has_handover(self, tasks: Iterable[int]) -> bool:
        records = self._compiled.arrays.tasks[list(tasks)]
        return bool(records["drops"].any() or records["fetches"].any())


def _by_term(totals: Floats) -> dict[Term, float]:
    return dict(zip(_TOTALS, totals.tolist(), strict=True))
