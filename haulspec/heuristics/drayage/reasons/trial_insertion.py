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
from haulspec.heuristics.search.reason_text import ranked_terms
from haulspec.ir.problem import Term
from haulspec.support.records import NONE, Floats

_FIGURES: tuple[Term, ...] = ("cost", "distance", "duration", "vehicles")


class Trial(NamedTuple):
    """A truck's route as it would be, and the number of the route that it replaces, or NONE."""

    truck: int
    tasks: tuple[int, ...]
    replaces: int


class Insertion(NamedTuple):
    added: dict[Term, float]
    trial: Trial
    is_checked: bool  # false if it depends on the times of a handover


class Refusal(NamedTuple):
    task: int
    trials: list[Trial]  # all that were tested
    is_exhaustive: bool


class JobTrials:
    def __init__(self, partition: DrayagePartitioning, routes: TruckRoutes, max_places: int) -> None:
        """`max_places` is the most places on the plan's routes that are tested for one task."""
        compiled = self._compiled = partition.compiled
        self._gauge, self._max_places = RouteEvaluator(compiled.arrays), max_places
        self._ranking = [_FIGURES.index(term) for term in reversed(ranked_terms(compiled.problem)) if term in _FIGURES]
        trucks, tasks = routes.heads["truck"].tolist(), routes.tasks
        driven = [(truck, tuple(tasks.row(at).tolist())) for at, truck in enumerate(trucks) if truck != NONE]
        driven.sort(key=lambda route: len(route[1]))
        self.routes = [Trial(truck, own, at) for at, (truck, own) in enumerate(driven)]
        self._figures = self._measure(self.routes)
        self._of_truck: list[list[Trial]] = [[] for _ in compiled.problem.vehicles]
        for route in self.routes:
            self._of_truck[route.truck].append(route)
        self._free = compiled.arrays.trucks["count"] - [len(own) for own in self._of_truck]
        self._holder = {compiled.tasks[task].job: (route, task) for route in self.routes for task in route.tasks}

    def _measure(self, trials: Sequence[Trial]) -> Floats:
        """Return the figures of each trial, which are infinite if it is not possible."""
        tasks = np.fromiter(chain.from_iterable(trial.tasks for trial in trials), np.int64)
        bounds = np.cumsum([0, *(len(trial.tasks) for trial in trials)], dtype=np.int64)
        routes = TruckRoutes.of([trial.truck for trial in trials], Ragged(tasks, bounds))
        is_possible, heads = self._gauge.measure_in_place(routes), routes.heads
        figures = np.column_stack([heads["cost"], heads["distance"], heads["duration"], heads["truck"] != NONE])
        return np.where(is_possible[:, None], figures, np.inf)

    def _best(self, trials: Sequence[Trial], before: Floats) -> tuple[Trial, Floats, Floats] | None:
        """Return the possible trial that adds least to `before`, with its figures and what it adds."""
        figures = self._measure(trials)
        possible = np.flatnonzero(np.isfinite(figures[:, 0]) & np.isfinite(before[:, 0]))
        if not len(possible):
            return None
        added = figures[possible] - before[possible]
        best = np.lexsort(added.T[self._ranking])[0]
        return trials[possible[best]], figures[possible[best]], added[best]

    def _has_handover(self, tasks: Iterable[int]) -> bool:
        rows = self._compiled.arrays.tasks[list(tasks)]
        return bool(rows["drops"].any() or rows["fetches"].any())

    def insert(self, option: Option) -> Insertion | Refusal:
        """Place the option's tasks one after the other, each where it adds least."""
        changed: dict[int, tuple[Trial, Floats]] = {}  # by route; those of unused trucks get new numbers
        free, total = self._free.copy(), np.zeros(len(_FIGURES))
        for task in option.tasks:
            trials, is_exhaustive = self._trials(task, free, [route for route, _ in changed.values()])
            before = np.zeros((len(trials), len(_FIGURES)))
            for at, trial in enumerate(trials):
                if trial.replaces in changed:
                    before[at] = changed[trial.replaces][1]
                elif trial.replaces != NONE:
                    before[at] = self._figures[trial.replaces]
            best = self._best(trials, before) if trials else None
            if best is None:
                return Refusal(task, trials, is_exhaustive)
            chosen, figures, added = best
            total += added
            number = chosen.replaces
            if chosen.truck == NONE:
                continue
            if number == NONE:
                free[chosen.truck] -= 1
                number = len(self.routes) + len(changed)
            changed[number] = chosen._replace(replaces=number), figures
        is_checked = not any(self._has_handover(route.tasks) for route, _ in changed.values())
        return Insertion(dict(zip(_FIGURES, total.tolist(), strict=True)), chosen, is_checked)

    def _trials(self, task: int, free: Floats, changed: list[Trial]) -> tuple[list[Trial], bool]:
        """Return the task on each type of unused truck and on the shortest routes, and whether that is every place."""
        if not self._compiled.tasks[task].steps:
            return [Trial(NONE, (task,), NONE)], True
        is_permitted = self._compiled.arrays.permitted[task]
        trucks, numbers = np.flatnonzero(is_permitted).tolist(), {route.replaces for route in changed}
        unchanged = (route for truck in trucks for route in self._of_truck[truck] if route.replaces not in numbers)
        routes = chain((route for route in changed if is_permitted[route.truck]), unchanged)
        places = (
            Trial(route.truck, (*route.tasks[:at], task, *route.tasks[at:]), route.replaces)
            for route in routes
            for at in range(len(route.tasks), -1, -1)
        )
        on_routes = list(islice(places, self._max_places + 1))
        on_unused = [Trial(truck, (task,), NONE) for truck in trucks if free[truck] > 0]
        return on_unused + on_routes[: self._max_places], len(on_routes) <= self._max_places

    def street_turn(self, job: int, option: Option) -> tuple[Insertion, int] | None:
        """Return the insertion that turns a served job's trip into this street turn, and the task that it replaces."""
        compiled, partner = self._compiled, option.other if option.job == job else option.job
        if len(option.tasks) > 1 or partner not in self._holder:
            return None
        (route, old), (new,) = self._holder[partner], option.tasks
        if compiled.tasks[old].other != NONE or not compiled.arrays.permitted[new, route.truck]:
            return None
        if self._has_handover(route.tasks):
            return None
        trial = route._replace(tasks=tuple(new if task == old else task for task in route.tasks))
        best = self._best([trial], self._figures[[route.replaces]])
        if best is None:
            return None
        return Insertion(dict(zip(_FIGURES, best[2].tolist(), strict=True)), trial, True), old
