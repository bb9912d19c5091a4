"""Recombines a pool of routes by set partitioning (Rochat and Taillard 1995), for orders and containers alike.

The linear relaxation over the whole pool gives reduced costs. Only the columns whose reduced cost is below the gap to
the incumbent can be in a better solution, and the most promising of these go to the MIP solver.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.mip.sifting import LpSolution, batch_size, sift
from haulspec.support.records import Floats, Ints


@dataclass(frozen=True)
class PoolMasterParameters:
    """The sizes of the programs that the master solves. Those called untimed apply where there is no time limit."""

    sifting_rounds: int = 12
    untimed_sifting_rounds: int = 4
    max_untimed_sifted_entries: int = 100_000  # Long routes get fewer rounds, so that these add no more entries.
    sifting_share: float = 0.6  # The share of the time that the linear relaxation may take.
    min_columns: int = 300  # The MIP may always have this many columns besides those of the incumbent.
    columns_per_visit: int = 10  # At first it may have this many more for each visit.
    max_untimed_entries: int = 5_000  # With no clock to end it, only its size bounds the time at the MIP's root.
    slow_share: float = 0.9  # After a MIP that takes more than this share of its time, the next one is smaller,
    shrink_factor: float = 0.7  # by this factor.
    fast_share: float = 0.4  # After one that takes less than this share, the next may be larger,
    growth_factor: float = 1.5  # by this factor.
    min_gap: float = 1e-7  # With a smaller gap to the relaxation, no MIP is solved.
    min_improvement: float = 1e-9


PARAMETERS = PoolMasterParameters()


class Combination(NamedTuple):
    """The result of one solve over a pool."""

    by_reduced_cost: Ints  # The columns that are not in the start, by ascending reduced cost.
    values: Floats | None = None  # The value of every column, if a solution is better than the start.
    is_best: bool = False  # It is proved that the pool holds no better solution.


class PoolMaster:
    """Solves set-partitioning models over a pool, and adapts the size of the MIP to the time that it takes."""

    def __init__(self, solver: MipSolver, visit_count: int) -> None:
        self._solver = solver
        self._max_columns = PARAMETERS.min_columns + PARAMETERS.columns_per_visit * visit_count

    def improve(self, model: Mip, start: Floats, limits: SolverLimits) -> Combination | None:
        """Seek a better solution than `start`. Return None if not even the linear relaxation was solved.

        `start` has the values of the model's first columns, which make a solution alone and always stay in.
        """
        remaining = limits.countdown()
        start_count = len(start)
        relaxation = self._relax(model, start_count, limits)
        if relaxation is None:
            return None
        reduced_costs = relaxation.reduced_costs
        by_reduced_cost = start_count + np.argsort(reduced_costs[start_count:], kind="stable")
        start_cost = float(model.cost[:start_count] @ start)
        gap = start_cost - relaxation.value
        if gap < PARAMETERS.min_gap:
            return Combination(by_reduced_cost, is_best=relaxation.is_optimal)
        within_gap = by_reduced_cost[reduced_costs[by_reduced_cost] < gap]
        mip_limits = remaining()
        candidates = self._candidates(model, within_gap, mip_limits)
        if not len(candidates) or mip_limits.is_over():
            return Combination(by_reduced_cost)
        values, is_optimal = self._solve(model, start, candidates, mip_limits)
        if values is None:
            return Combination(by_reduced_cost)
        cost = model.cost @ values
        needed_count = np.count_nonzero(reduced_costs[within_gap] < cost - relaxation.value)
        is_best = bool(relaxation.is_optimal and is_optimal and needed_count <= len(candidates))
        is_improved = cost < start_cost - PARAMETERS.min_improvement
        return Combination(by_reduced_cost, values if is_improved else None, is_best)

    def _relax(self, model: Mip, start_count: int, limits: SolverLimits) -> LpSolution | None:
        """Solve the linear relaxation, beginning with the start's columns and those of least cost per row."""
        cost_per_row = model.cost / np.diff(model.column_starts).clip(min=1)
        cheapest = start_count + np.argsort(cost_per_row[start_count:], kind="stable")[: batch_size(model)]
        rounds = _untimed_sifting_rounds(model) if limits.seconds is None else PARAMETERS.sifting_rounds
        sifting_limits = limits.countdown(PARAMETERS.sifting_share)()
        return sift(model, np.append(np.arange(start_count), cheapest), self._solver, sifting_limits, rounds)

    def _candidates(self, model: Mip, columns: Ints, limits: SolverLimits) -> Ints:
        """Return as many of the first columns as the MIP may have."""
        candidates = columns[: self._max_columns]
        if limits.seconds is not None:
            return candidates
        entry_counts = np.diff(model.column_starts)[candidates]
        return candidates[np.cumsum(entry_counts) <= PARAMETERS.max_untimed_entries]

    def _solve(self, model: Mip, start: Floats, candidates: Ints, limits: SolverLimits) -> tuple[Floats | None, bool]:
        """Solve the MIP over the start and the candidates. Return all columns' values, and whether they are optimal."""
        started = time.monotonic()
        columns = np.append(np.arange(len(start)), candidates)
        result = self._solver(model.take(columns), limits, np.append(start, np.zeros(len(candidates))))
        if limits.seconds is not None:
            self._adapt_size((time.monotonic() - started) / limits.seconds, len(candidates))
        if result.values is None:
            return None, False
        values = np.zeros(len(model.cost))
        values[columns] = result.values.round()
        return values, result.status == "optimal"

    def _adapt_size(self, share_of_time: float, column_count: int) -> None:
        if share_of_time > PARAMETERS.slow_share:
            self._max_columns = max(PARAMETERS.min_columns, int(PARAMETERS.shrink_factor * column_count))
        elif share_of_time < PARAMETERS.fast_share:
            self._max_columns = max(self._max_columns, int(PARAMETERS.growth_factor * column_count))


def _untimed_sifting_rounds(model: Mip) -> int:
    """Return the rounds of sifting where no clock ends it. Each after the first adds at least a column for each row."""
    entries_per_round = len(model.row_lower) * len(model.rows) / len(model.cost)
    return min(PARAMETERS.untimed_sifting_rounds, 1 + int(PARAMETERS.max_untimed_sifted_entries / entries_per_round))
