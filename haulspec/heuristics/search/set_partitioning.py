"""Set partitioning over a pool of routes, be they tours or container moves. Few of them reach the solver."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import Floats, Ints

_PRICING_ROUNDS = 12
_BATCH_ENTRIES = 10_000
_MIN_COLUMNS = 300
_MAX_UNTIMED_ENTRIES = 5_000


class Sifted(NamedTuple):
    value: float  # of the linear program over `columns`
    duals: Floats
    reduced: Floats
    columns: Ints
    values: Floats  # of those columns
    is_final: bool  # no other column would lower the value


def sift(model: Mip, first: Ints, solver: MipSolver, effort: SolverLimits, rounds: int) -> Sifted | None:
    """The linear program, with no upper limits on the columns. `first` must hold a solution.

    It is solved on a few columns at a time, adding those that price out: far quicker than all at once.
    """
    count, rest, found = len(model.cost), effort.countdown(), None
    model = replace(model, upper=np.full(count, np.inf), is_integer=np.zeros(count, np.bool_))
    is_in, batch = np.isin(np.arange(count), first), max(_batch(model), len(model.row_lower))
    for _ in range(rounds):
        left, columns = rest(), np.flatnonzero(is_in)
        result = solver(model.take(columns), left) if not left.is_over() else None
        if result is None or result.row_duals is None or result.values is None:
            break
        reduced = model.reduced_costs(result.row_duals)
        entering = np.flatnonzero((reduced < -1e-6) & ~is_in)
        found = Sifted(result.bound, result.row_duals, reduced, columns, result.values, not len(entering))
        if found.is_final:
            break
        is_in[entering[np.argsort(reduced[entering], kind="stable")[:batch]]] = True
    return found


def _batch(model: Mip) -> int:
    return max(100, _BATCH_ENTRIES * len(model.cost) // max(1, len(model.rows)))


class Combination(NamedTuple):
    ranked: Ints  # the columns that are not in the start, by reduced cost
    values: Floats | None = None  # if better than the start
    is_best: bool = False  # of all that the pool allows


class PoolMaster:
    def __init__(self, solver: MipSolver, visits: int) -> None:
        self._solver, self._most_columns = solver, _MIN_COLUMNS + 10 * visits

    def improve(self, model: Mip, start: Floats, effort: SolverLimits) -> Combination | None:
        """`start` is a solution that uses the first columns alone, and those always stay in."""
        kept, sizes, rest = len(start), np.diff(model.column_starts), effort.countdown()
        cheapest = kept + np.argsort((model.cost / sizes.clip(min=1))[kept:], kind="stable")[: _batch(model)]
        rounds = _PRICING_ROUNDS if effort.seconds is not None else _PRICING_ROUNDS // 3
        sifted = sift(model, np.append(np.arange(kept), cheapest), self._solver, effort.countdown(0.6)(), rounds)
        if sifted is None:
            return None
        ranked, score = kept + np.argsort(sifted.reduced[kept:], kind="stable"), float(model.cost[:kept] @ start)
        useful = ranked[sifted.reduced[ranked] < score - sifted.value]
        promising, effort = useful[: self._most_columns], rest()
        if effort.seconds is None:  # with no clock to end it, only the model's size bounds the time at the root
            promising = promising[np.cumsum(sizes[promising]) <= _MAX_UNTIMED_ENTRIES]
        if score - sifted.value < 1e-7:
            return Combination(ranked, is_best=sifted.is_final)
        if not len(promising) or effort.is_over():
            return Combination(ranked)
        started, columns, values = time.monotonic(), np.append(np.arange(kept), promising), np.zeros(len(model.cost))
        result = self._solver(model.take(columns), effort, np.append(start, np.zeros(len(promising))))
        if effort.seconds is not None:
            self._adapt((time.monotonic() - started) / effort.seconds, len(promising))
        if result.values is None:
            return Combination(ranked)
        values[columns] = result.values.round()
        needed = np.count_nonzero(sifted.reduced[useful] < model.cost @ values - sifted.value)
        is_best = sifted.is_final and result.status == "optimal" and needed <= len(promising)
        return Combination(ranked, values if model.cost @ values < score - 1e-9 else None, bool(is_best))

    def _adapt(self, share_of_time: float, columns: int) -> None:
        if share_of_time > 0.9:
            self._most_columns = max(_MIN_COLUMNS, int(0.7 * columns))
        elif share_of_time < 0.4:
            self._most_columns = max(self._most_columns, int(1.5 * columns))
