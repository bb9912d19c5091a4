"""Set partitioning as a master. Reduced costs keep all but a few of the columns out of the solver."""

import math
from dataclasses import dataclass, replace

import numpy as np

from haulspec.compiler.formulations.partitioning.enumeration import Sequences
from haulspec.compiler.formulations.partitioning.tours import TourPartitioning
from haulspec.compiler.loading.loads import Loads, NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Levels
from haulspec.exact.tours.master import Goal, Proposal
from haulspec.mip.model import Mip, MipResult, MipSolver, SolverLimits
from haulspec.support.records import NONE, Floats, Ints

_BATCH = 150  # columns that enter the linear program at once
_MAX_POOLED = 900
_MIN_TRIED = 100


@dataclass
class _Search:
    """Where one column stands among its sequences."""

    sequences: Sequences
    trip: ExactRoute | None = None
    levels: Levels = ()
    has_passed_over: bool = False  # a sequence that was only set aside
    is_confirmed: bool = False


class PartitionMaster:
    def __init__(self, partition: TourPartitioning, loads: Loads, solver: MipSolver) -> None:
        self._partition, self._loads, self._solver = partition, loads, solver
        self._levels = partition.levels.copy()  # these only rise, as sequences fall away
        self._skips = np.flatnonzero(partition.vehicles == NONE)
        self._is_alive, self._is_stale = partition.upper > 0, partition.vehicles != NONE
        self._holds = np.array([NONE if hold is None else hold for hold in [*loads.hold_of, None]])[partition.vehicles]
        self._searches: dict[int, _Search] = {}
        self._column_of: dict[ExactRoute, int] = {}
        self._suspected: set[ExactRoute] = set()
        self._broken: set[ExactRoute] = set()
        self._pool, self._tried = self._skips, _MIN_TRIED

    def exclude(self, trip: ExactRoute, ban: NoGoodCut | None) -> None:
        if ban is None:
            self._broken.add(trip)
            self._is_stale[self._column_of[trip]] = True
        else:
            mask = ban.load.mask
            self._is_stale |= (self._partition.masks & mask == mask) & (self._holds == ban.load.hold)

    def confirm(self, trip: ExactRoute, levels: Levels) -> bool:
        column = self._column_of[trip]
        self._searches[column].is_confirmed = True  # so no later sequence is ever better
        was_low = bool((self._levels[column] < np.array(self._searches[column].levels) - 1e-9).any())
        self._levels[column] = self._searches[column].levels
        return was_low

    def readmit(self) -> None:
        self._suspected.clear()
        for column in [column for column, search in self._searches.items() if search.has_passed_over]:
            del self._searches[column]
            self._levels[column] = self._partition.levels[column]
            self._is_alive[column] = self._is_stale[column] = True

    def _refresh(self, columns: Ints, effort: SolverLimits) -> Ints:
        """Move each column on to its best sequence that is not banned. Returns those that have one."""
        for column in columns[self._is_stale[columns] & self._is_alive[columns]].tolist():
            if column not in self._searches:
                self._searches[column] = _Search(self._partition.sequences(column))
            search = self._searches[column]
            self._is_alive[column] = search.is_confirmed or self._advance(column, search, effort)
            self._is_stale[column] = False
        return columns[self._is_alive[columns]]

    def _advance(self, column: int, search: _Search, effort: SolverLimits) -> bool:
        while True:
            if search.trip is not None and search.trip not in self._broken:
                ban = next(filter(None, map(self._loads.ban_on, self._loads.of(search.trip))), None)
                if ban is None:
                    self._levels[column] = np.maximum(self._levels[column], search.sequences.least(search.levels))
                    self._column_of[search.trip] = column
                    return True
                search.has_passed_over |= not ban.is_proved
                if ban.in_any_order:
                    return False
            if (found := search.sequences.next(effort.should_stop or (lambda: False))) is None:
                return False
            search.trip, search.levels = self._partition.trip(column, found[0]), found[1]

    def _trips(self, columns: Ints) -> list[ExactRoute]:
        return [
            trip for column in columns.tolist() if column in self._searches and (trip := self._searches[column].trip)
        ]

    def propose(self, goal: Goal, effort: SolverLimits) -> Proposal:
        rest = effort.countdown()
        bound, reduced = -math.inf, self._levels[:, goal.level]
        while True:
            self._pool = self._refresh(self._pool, effort)
            relaxed = self._solve(self._pool, goal, rest(), is_integer=False)
            if relaxed.values is None or relaxed.row_duals is None:
                return Proposal(bound)
            bound, reduced = self._price(goal, relaxed.row_duals)
            if bound > goal.cutoff:
                return Proposal(bound)
            if not self._enter(goal, reduced, effort):
                break
        used = self._trips(self._pool[relaxed.values[: len(self._pool)] > 1e-6])
        if suspects := tuple(trip for trip in used if trip not in self._suspected):
            self._suspected.update(suspects)
            return Proposal(bound, suspects, is_whole=False)
        if len(self._pool) > _MAX_POOLED:
            self._pool = np.union1d(self._skips, self._pool[np.argsort(reduced[self._pool])[: _MAX_POOLED // 2]])
        while (proposal := self._choose(goal, bound, self._price(goal, relaxed.row_duals)[1], rest())) is None:
            pass
        return proposal

    def _rows(self, goal: Goal) -> tuple[Floats, Floats]:
        lower = np.concatenate([self._partition.row_lower, np.full(goal.level, -math.inf)])
        return lower, np.concatenate([self._partition.row_upper, goal.caps])

    def _price(self, goal: Goal, duals: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound, which is true for any duals, and the reduced costs."""
        (lower, upper), count = self._rows(goal), len(self._partition.row_lower)
        duals = np.where(np.isfinite(lower), duals, duals.clip(max=0.0))
        reduced = self._levels[:, goal.level] - self._partition.matrix @ duals[:count]
        reduced = np.where(self._is_alive, reduced - self._levels[:, : goal.level] @ duals[count:], math.inf)
        return float(duals @ upper + reduced.clip(max=0.0) @ self._partition.upper), reduced

    def _enter(self, goal: Goal, reduced: Floats, effort: SolverLimits) -> bool:
        entering = np.setdiff1d(np.flatnonzero(reduced < -1e-9 * (1 + abs(goal.cutoff))), self._pool)
        entering = entering[np.argsort(reduced[entering], kind="stable")[:_BATCH]]
        self._pool = np.concatenate([self._pool, self._refresh(entering, effort)])
        return len(entering) > 0

    def _choose(self, goal: Goal, floor: float, reduced: Floats, effort: SolverLimits) -> Proposal | None:
        """Solve over the columns of least reduced cost. None if that must be tried again, with more or fresher ones."""
        useful = np.flatnonzero(floor + reduced <= goal.cutoff)
        useful = useful[np.argsort(reduced[useful], kind="stable")]
        columns, others = useful[: self._tried], useful[self._tried :]
        if (self._is_stale[columns]).any():
            self._refresh(useful[: 2 * self._tried], effort)
            return None
        beyond = floor + max(0.0, reduced[others[0]]) if len(others) else math.nextafter(goal.cutoff, math.inf)
        result = self._solve(columns, goal, effort, is_integer=True)
        bound = max(floor, min(beyond, result.bound))
        if result.values is not None:
            counts = result.values.round().astype(np.int64)
            if counts @ self._levels[columns, goal.level] <= goal.cutoff:
                return Proposal(bound, tuple(self._trips(np.repeat(columns, counts))))
        if result.status == "stopped" or not len(others):
            return Proposal(bound if result.status == "stopped" else beyond)
        self._tried *= 2
        return None

    def _solve(self, columns: Ints, goal: Goal, effort: SolverLimits, is_integer: bool) -> MipResult:
        levels, (lower, upper) = self._levels[columns], self._rows(goal)
        matrix, cost = np.hstack([self._partition.matrix[columns], levels[:, : goal.level]]), levels[:, goal.level]
        limits = self._partition.upper[columns]
        if is_integer:
            matrix, lower, upper = (
                np.column_stack([matrix, cost]),
                np.append(lower, -math.inf),
                np.append(upper, goal.cutoff),
            )
        else:
            # Dear columns that loosen the caps keep the program feasible with any pool.
            dear = 100 * (abs(goal.cutoff) + np.abs(cost).max(initial=0.0) + 1e-6)
            matrix = np.vstack([matrix, -np.eye(len(lower))[len(lower) - goal.level :]])
            cost = np.append(cost, np.full(goal.level, dear))
            limits = np.full(len(cost), math.inf)
        in_columns, rows = np.nonzero(matrix)
        starts = np.searchsorted(in_columns, np.arange(len(cost) + 1))
        flags = np.full(len(cost), is_integer)
        model = Mip(cost, np.zeros(len(cost)), limits, flags, lower, upper, starts, rows, matrix[in_columns, rows])
        return self._solver(model, replace(effort, gap=0.0))
