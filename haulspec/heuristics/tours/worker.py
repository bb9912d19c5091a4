"""One search thread's state, and moving solutions in and out of it."""

from dataclasses import dataclass

import numpy as np

from haulspec.compiler.model_sizes import box_count
from haulspec.compiler.tours.routes import Ragged, RouteHeader, RouteSet
from haulspec.heuristics.packing.workspace import new_workspace
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.load_cache.exact_check import ExactPackingCheck
from haulspec.heuristics.tours.load_cache.store import LoadStore
from haulspec.heuristics.tours.state import BEST, CURRENT, WAITING, PoolColumn, new_packing_cache, new_search
from haulspec.support.records import NONE, AnyRecords, Ints

_SLICE = 4_000_000  # of work, between looks at the clock


@dataclass(frozen=True)
class TourSolution:
    routes: RouteSet
    penalty: float  # for the visits left out
    score: float  # of the routes

    def gain_over(self, other: "TourSolution") -> float:
        gain = (other.penalty - self.penalty) + (other.score - self.score)
        return gain if abs(gain) > 1e-13 * self.score else 0.0


class TourWorker:
    def __init__(self, ground: SearchContext, number: int, threads: int) -> None:
        tours, cargo, solo_loads, seed = ground.tours, ground.compiled.cargo.arrays, ground.solo_loads, ground.seed
        self.tours, self._cargo = tours, cargo
        self._referee = ExactPackingCheck(ground, number)
        self._search = new_search(tours, seed_for(seed, 2 * number))
        has_boxes = box_count(ground.compiled.problem) > 0
        self._bench = new_workspace(len(cargo.pieces), seed_for(seed, 2 * number + 1)) if has_boxes else None
        self._memory = new_packing_cache(tours, threads, len(solo_loads.values))
        self._pooled: list[RouteSet] = []
        self.state, self.absences = self._search.state[0], self._search.absences
        self.state.route_cap = len(tours.visits)
        self.shelf = LoadStore(self._memory, self.state, solo_loads)
        self._start_from([RouteSet.of([])])

    def queue_for_building(self, first_visits: Ints) -> None:
        """The next slices place these orders one by one, in this sequence."""
        self._search.lists[WAITING, : len(first_visits)] = first_visits[::-1]
        self.state.waiting_count = len(first_visits)

    def run_slice(self, most_iterations: int, most_work: int = _SLICE) -> None:
        memory, state = self._memory, self.state
        state.may_refer, state.most_referred_boxes = state.waiting_count == 0, self._referee.most_boxes
        search_slice(
            min(most_work, _SLICE), most_iterations, self.tours, self._cargo, self._search, self._bench, memory
        )
        is_short_of_visits = state.pooled_count + len(self.tours.visits) > len(memory.pooled)
        if 2 * state.column_count > len(memory.columns) or is_short_of_visits:
            self._empty_pool()
        if state.referred_size:
            self._settle_referred()
        self._make_room(0)

    def _settle_referred(self) -> None:
        state = self.state
        ruling = self._referee.rule(int(state.referred_hold), self._memory.referred[: state.referred_size].tolist())
        self.shelf.record(int(state.referred_slot), ruling)
        state.referred_size = 0
        state.work += ruling.work
        state.packing_work += ruling.work
        state.wish_work += ruling.work * state.is_wishful

    def current(self) -> TourSolution:
        return TourSolution(self._routes(CURRENT), self.state.penalty, self.state.score)

    def best(self) -> TourSolution:
        return TourSolution(self._routes(BEST), self.state.best_penalty, self.state.best_score)

    def absent(self) -> AnyRecords:
        return np.asarray(self.tours.visits[self._search.nodes[CURRENT]["route"] == NONE])

    def adopt(self, routes: RouteSet) -> None:
        """Go on from these routes."""
        self._make_room(len(routes.out_loads.values) + len(routes.in_loads.values))
        self._install(routes)

    def take_pool(self) -> list[RouteSet]:
        """The loadable routes seen since the last call."""
        self._empty_pool()
        pooled, self._pooled = self._pooled, []
        return pooled

    def _install(self, routes: RouteSet) -> None:
        columns = PoolColumn.zeros(len(routes))
        columns["vehicle"], columns["first"], columns["visit_count"] = (
            routes.heads["vehicle"],
            routes.visits.bounds[:-1],
            routes.visits.sizes,
        )
        columns["out_load"], columns["in_load"] = self.shelf.store(routes.out_loads), self.shelf.store(routes.in_loads)
        install(routes.visits.values, columns, self.tours, self._search)

    def _make_room(self, blocks: int) -> None:
        if not self.shelf.has_room(blocks):
            self._forget_loads()

    def _columns(self, rows: AnyRecords, visits: Ragged) -> RouteSet:
        heads = RouteHeader.zeros(len(rows))
        for name in set(RouteHeader.dtype.names or ()) & set(rows.dtype.names or ()):
            heads[name] = rows[name]
        return RouteSet(heads, visits, self.shelf.loads(rows["out_load"]), self.shelf.loads(rows["in_load"]))

    def _routes(self, row: int) -> RouteSet:
        routes, following = self._search.routes[row], self._search.nodes[row]["next"].tolist()
        routes, sequences = routes[routes["visit_count"] > 0], []
        for first, size in zip(routes["first"].tolist(), routes["visit_count"].tolist(), strict=True):
            sequences.append([first])
            for _ in range(size - 1):
                sequences[-1].append(following[sequences[-1][-1]])
        return self._columns(routes, Ragged.of(sequences, np.int64))

    def _empty_pool(self) -> None:
        memory = self._memory
        rows = memory.columns[memory.columns["visit_count"] > 0]
        self._pooled.append(self._columns(rows, Ragged.gather(memory.pooled, rows["first"], rows["visit_count"])))
        del self._pooled[:-4]  # bounds the memory of a long phase; the latest routes are the best
        memory.columns[:] = PoolColumn.zeros(1)
        self.state.column_count = self.state.pooled_count = 0

    def _forget_loads(self) -> None:
        self._empty_pool()
        solutions = [self._routes(BEST), self._routes(CURRENT)]
        self.shelf.clear()
        self._start_from(solutions)

    def _start_from(self, solutions: list[RouteSet]) -> None:
        self.state.best_penalty, self.state.best_score = np.inf, 0.0
        for routes in solutions:
            self._install(routes)
