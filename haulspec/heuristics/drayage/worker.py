"""One thread's search for container moves."""

from collections.abc import Mapping

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.annealing import install, search_slice
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.evaluation.piecewise import new_clock
from haulspec.heuristics.drayage.state import BEST, JobOptions, new_search
from haulspec.support.budget import Budget
from haulspec.support.records import NONE

_SLICE_WORK = 20_000  # some milliseconds
_BUILD_BATCH = 40  # jobs
_MAX_GAPS = 400


class DrayageWorker:
    def __init__(self, moves: DrayageArrays, menu: JobOptions, most_tasks: int, seed: np.uint64) -> None:
        self._search = new_search(menu, len(moves.trucks), most_tasks, seed)
        self._moves, self._menu, self._gauge = moves, menu, RouteEvaluator(moves)
        self.memory = (self._search, new_clock(moves))
        self._parts, self.state = self._search.places.shape[1], self._search.state[0]
        self.state.most_gaps = _MAX_GAPS
        self.adopt(TruckRoutes.none(), {})

    def build(self, jobs: np.ndarray, menu: JobOptions, budget: Budget) -> None:
        """Inserts the jobs by the options that `menu` gives them. Well past the limit it looks at few routes."""
        for first in range(0, len(jobs), _BUILD_BATCH):
            batch = jobs[first : first + _BUILD_BATCH]
            self._search.pending[: len(batch)], self.state.pending_count = batch, len(batch)
            self.state.most_gaps = 8 if budget.is_overdue() else _MAX_GAPS
            search_slice(self.state.iterations + 1, self.state.work + 1, self._moves, menu, *self.memory)

    def advance(self, menu: JobOptions, temperature: float, iterations: float) -> None:
        """One slice, which ends at this many iterations in all, if not before."""
        self.state.temperature = temperature
        search_slice(int(min(iterations, 2**62)), self.state.work + _SLICE_WORK, self._moves, menu, *self.memory)

    def take_pool(self) -> TruckRoutes:
        search, state = self._search, self.state
        stops = Ragged(search.pooled[: state.pooled_count].copy(), search.ends[: state.column_count + 1].copy())
        pool = TruckRoutes(search.heads[: state.column_count].copy(), stops)
        state.column_count = state.pooled_count = 0
        return pool

    def best(self) -> TruckRoutes:
        nodes, routes = self._search.nodes[BEST], self._search.routes[BEST, : self.state.route_count]
        following, routes = nodes["next"].tolist(), routes[routes["task_count"] > 0]
        chains = [[at] for at in np.flatnonzero((nodes["task"] != NONE) & (nodes["route"] == NONE)).tolist()]
        trucks = [NONE] * len(chains) + routes["truck"].tolist()
        for at in routes["first"].tolist():
            chains.append([at])
            while (at := following[at]) != NONE:
                chains[-1].append(at)
        order = np.array([at for chain in chains for at in chain], np.int64)
        found = TruckRoutes.of(trucks, Ragged(nodes["task"][order], np.cumsum([0, *map(len, chains)])))
        for field in ("fetched", "dropped"):
            found.stops.values[field] = nodes[field][order]
        return self._gauge.measured(found)

    def adopt(self, routes: TruckRoutes, starting_with: Mapping[int, list[int]]) -> None:
        """Goes on from the routes, if they are made of whole options. `starting_with` has those by their first task."""
        menu, tasks = self._menu, routes.tasks.values.tolist()
        node_of, options = dict.fromkeys(tasks, NONE), []
        for number in (number for task in tasks for number in starting_with.get(task, ())):
            option = menu.options[number]
            own = menu.option_tasks[option.first_task : option.first_task + option["task_count"]].tolist()
            if all(task in node_of for task in own):
                options.append(number)
                node_of |= {task: option.job * self._parts + part for part, task in enumerate(own)}
        if NONE not in node_of.values():
            nodes, stops = np.array([node_of[task] for task in tasks], np.int64), routes.stops
            install(
                np.array(options, np.int64),
                routes.heads,
                stops.values,
                stops.bounds,
                nodes,
                self._moves,
                menu,
                *self.memory,
            )
