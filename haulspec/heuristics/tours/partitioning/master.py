"""The cheapest choice of tours, among all that the search has seen, that serves each visit once."""

from collections import Counter

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import Ragged, RouteSet
from haulspec.heuristics.search.set_partitioning import PoolMaster
from haulspec.heuristics.tours.worker import TourSolution
from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import Floats, Ints

_MAX_KEPT = 60_000  # routes carried from one solve to the next
_MAX_KEPT_BLOCKS = 2_000_000
_FEW_VISITS = 3  # with no more, there is nothing to combine that the search misses


class SetPartitioning:
    def __init__(self, tours: Tours, solver: MipSolver) -> None:
        self._tours, self._master = tours, PoolMaster(solver, len(tours.visits))
        self._pool = RouteSet.of([])
        visits = tours.visits
        # What may be left out together: a whole order, or under `maximize volume` each lot.
        self._firsts = np.unique(np.where(visits["may_stay_behind"], np.arange(len(visits)), visits["first_part"]))

    def improve(self, best: TourSolution, seen: list[RouteSet], effort: SolverLimits) -> RouteSet | None:
        """Routes that score less than `best`, if the pool holds any."""
        visits = self._tours.visits
        if len(visits) <= _FEW_VISITS:
            return None
        if self._tours.facts[0].keeps_orders_together and visits["may_stay_behind"].any():
            return None  # the model has no row for that
        pool = RouteSet.join([best.routes, _best_of_each(RouteSet.join([self._pool, *seen]))])
        if len(pool) == len(best.routes):
            return None
        scale = max(best.score, float(pool.heads["score"].max()), 1e-9) / 1000
        found = self._master.improve(
            partition_model(self._tours, pool, self._firsts, scale), self._start(best.routes), effort
        )
        if found is None:
            return None
        ranked = found.ranked - len(self._firsts)
        blocks = np.cumsum((pool.out_loads.sizes + pool.in_loads.sizes)[ranked])
        self._pool = pool.take(ranked[blocks <= _MAX_KEPT_BLOCKS][:_MAX_KEPT])
        if found.values is None:
            return None
        routes = pool.take(np.flatnonzero(found.values[len(self._firsts) :]))
        return routes if self._keeps_forced_split(routes) else None

    def _keeps_forced_split(self, routes: RouteSet) -> bool:
        """The model has no row for this rule, which few solutions break."""
        shared: Counter[int] = Counter()
        for number in range(len(routes) if self._tours.facts[0].has_shares_once else 0):
            visits = self._tours.visits[routes.visits.row(number)]
            if visits[0].order != visits[-1].order:
                shared.update(set(visits["order"][visits["shares_once"]].tolist()))
        return max(shared.values(), default=0) <= 1

    def _start(self, routes: RouteSet) -> Floats:
        return np.concatenate([~np.isin(self._firsts, routes.visits.values), np.ones(len(routes))])


def partition_model(tours: Tours, routes: RouteSet, firsts: Ints, scale: float) -> Mip:
    """A column for leaving out the visits from each of `firsts`, then the routes. Rows: visits, then vehicles."""
    visits, vehicles = tours.visits, tours.vehicles
    left_out = Ragged(np.arange(len(visits)), np.append(firsts, len(visits)))
    rows: Ints = np.insert(routes.visits.values, routes.visits.bounds[1:], len(visits) + routes.heads["vehicle"])
    matrix = Ragged.join([left_out, Ragged(rows, routes.visits.bounds + np.arange(len(routes) + 1))])
    # Ten times the whole plan keeps a required order in, and spares the solver a range of many powers of ten.
    penalties = np.minimum(np.add.reduceat(visits["penalty"], firsts) / scale, 10_000)
    count = len(penalties) + len(routes)
    return Mip(
        cost=np.concatenate([penalties, routes.heads["score"] / scale]),
        lower=np.zeros(count),
        upper=np.ones(count),
        is_integer=np.ones(count, np.bool_),
        row_lower=np.concatenate([np.ones(len(visits)), np.zeros(len(vehicles))]),
        row_upper=np.concatenate([np.ones(len(visits)), vehicles["count"]]),
        column_starts=matrix.bounds,
        rows=matrix.values,
        coefficients=np.ones(len(matrix.values)),
    )


def _best_of_each(routes: RouteSet) -> RouteSet:
    by_score = np.argsort(routes.heads["score"], kind="stable")
    return routes.take(by_score[np.unique(routes.heads["key"][by_score], return_index=True)[1]])
