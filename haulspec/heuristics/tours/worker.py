"""One search thread's state, and moving solutions in and out of it."""

from dataclasses import dataclass

import numpy as np

from haulspec.compiler.cargo import Cargo
from haulspec.compiler.columns import HEAD, Columns, Ragged
from haulspec.compiler.records import NONE, Ints, Records
from haulspec.compiler.tours import Tours
from haulspec.heuristics.chance import seed_for
from haulspec.heuristics.loading.bench import MAX_BLOCKS, new_bench
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.state import BEST, COLUMN, CURRENT, WAITING, new_memory, new_search

_SLICE = 4_000_000  # of work, between looks at the clock


@dataclass(frozen=True)
class Solution:
    routes: Columns
    penalty: float  # for the visits left out
    score: float  # of the routes

    def gain_over(self, other: "Solution") -> float:
        gain = (other.penalty - self.penalty) + (other.score - self.score)
        return gain if abs(gain) > 1e-13 * self.score else 0.0


class Worker:
    def __init__(self, tours: Tours, cargo: Cargo, solo_loads: Ragged, seed: int, number: int, threads: int) -> None:
        self.tours, self._cargo, self._solo_loads = tours, cargo, solo_loads
        self._search = new_search(tours, seed_for(seed, 2 * number))
        self._bench = new_bench(len(cargo.pieces), seed_for(seed, 2 * number + 1))
        self._memory = new_memory(tours, threads, len(solo_loads.values))
        self._pooled: list[Columns] = []
        self.state, self.absences = self._search.state[0], self._search.absences
        self.state.route_cap = len(tours.visits)
        self._start_afresh([Columns.of([])])

    def queue_for_building(self, first_visits: Ints) -> None:
        """The next slices place these orders one by one, in this sequence."""
        self._search.lists[WAITING, : len(first_visits)] = first_visits[::-1]
        self.state.waiting_count = len(first_visits)

    def run_slice(self, most_iterations: int, most_work: int = _SLICE) -> None:
        memory, state = self._memory, self.state
        search_slice(
            min(most_work, _SLICE), most_iterations, self.tours, self._cargo, self._search, self._bench, memory
        )
        if 2 * state.column_count > len(memory.columns) or state.pooled_count + len(memory.solo_loads) > len(
            memory.pooled
        ):
            self._empty_pool()
        if memory.load_ends[state.load_count] + 2 * MAX_BLOCKS >= len(memory.stowed):
            self._forget_loads()

    def current(self) -> Solution:
        return Solution(self._routes(CURRENT), self.state.penalty, self.state.score)

    def best(self) -> Solution:
        return Solution(self._routes(BEST), self.state.best_penalty, self.state.best_score)

    def absent(self) -> Records:
        return np.asarray(self.tours.visits[self._search.nodes[CURRENT]["route"] == NONE])

    def adopt(self, routes: Columns) -> None:
        """Go on from these routes."""
        needed = len(routes.out_loads.values) + len(routes.in_loads.values)
        if self._memory.load_ends[self.state.load_count] + needed + 2 * MAX_BLOCKS >= len(self._memory.stowed):
            self._forget_loads()
        self._install(routes)

    def take_pool(self) -> list[Columns]:
        """The loadable routes seen since the last call."""
        self._empty_pool()
        pooled, self._pooled = self._pooled, []
        return pooled

    def _install(self, routes: Columns) -> None:
        columns = np.zeros(len(routes), COLUMN)
        columns["vehicle"], columns["first"], columns["size"] = (
            routes.heads["vehicle"],
            routes.visits.bounds[:-1],
            routes.visits.sizes,
        )
        columns["out_load"], columns["in_load"] = self._store(routes.out_loads), self._store(routes.in_loads)
        install(routes.visits.values, columns, self.tours, self._search)

    def _store(self, loads: Ragged) -> Ints:
        memory, first = self._memory, self.state.load_count
        start, is_any = memory.load_ends[first], loads.sizes > 0
        memory.stowed[start : start + len(loads.values)] = loads.values
        self.state.load_count += is_any.sum()
        memory.load_ends[first + 1 : self.state.load_count + 1] = start + loads.bounds[1:][is_any]
        return np.where(is_any, first + np.cumsum(is_any) - 1, 0)

    def _columns(self, rows: Records, visits: Ragged) -> Columns:
        heads, ends = np.zeros(len(rows), HEAD), self._memory.load_ends
        for name in set(HEAD.names or ()) & set(rows.dtype.names or ()):
            heads[name] = rows[name]
        loads = (rows[name].astype(np.int64) for name in ("out_load", "in_load"))
        return Columns(
            heads, visits, *(Ragged.gather(self._memory.stowed, ends[one], ends[one + 1] - ends[one]) for one in loads)
        )

    def _routes(self, row: int) -> Columns:
        routes, following = self._search.routes[row], self._search.nodes[row]["next"].tolist()
        routes, sequences = routes[routes["size"] > 0], []
        for first, size in zip(routes["first"].tolist(), routes["size"].tolist(), strict=True):
            sequences.append([first])
            for _ in range(size - 1):
                sequences[-1].append(following[sequences[-1][-1]])
        return self._columns(routes, Ragged.of(sequences, np.int64))

    def _empty_pool(self) -> None:
        memory = self._memory
        rows = memory.columns[memory.columns["size"] > 0]
        self._pooled.append(self._columns(rows, Ragged.gather(memory.pooled, rows["first"], rows["size"])))
        del self._pooled[:-4]  # bounds the memory of a long phase; the latest routes are the best
        memory.columns[:] = np.zeros(1, COLUMN)
        self.state.column_count = self.state.pooled_count = 0

    def _forget_loads(self) -> None:
        self._empty_pool()
        verdicts = self._memory.verdicts
        verdicts[verdicts["load"] > 0] = np.zeros(1, verdicts.dtype)
        self._start_afresh([self._routes(BEST), self._routes(CURRENT)])

    def _start_afresh(self, solutions: list[Columns]) -> None:
        self.state.load_count, self.state.best_penalty, self.state.best_score = 1, np.inf, 0.0
        self._memory.solo_loads[:] = self._store(self._solo_loads)
        for routes in solutions:
            self._install(routes)
