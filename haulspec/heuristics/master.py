"""Set partitioning: the cheapest choice of routes, among all that the search has seen, that serves each visit once."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np

from haulspec.compiler.columns import Columns, Ragged
from haulspec.compiler.mip import Effort, Mip, MipSolver
from haulspec.compiler.records import Floats, Ints
from haulspec.compiler.tours import Tours
from haulspec.heuristics.tours.worker import Solution

_MOST_KEPT = 60_000  # routes carried from one solve to the next
_MOST_KEPT_BLOCKS = 2_000_000
_PRICING_ROUNDS = 12
_BATCH_ENTRIES = 10_000
_FEW_VISITS = 3  # with no more, there is nothing to combine that the search misses
_FEWEST_COLUMNS = 300
_MOST_UNTIMED_ENTRIES = 4_000


class Master:
    def __init__(self, tours: Tours, solver: MipSolver) -> None:
        self._tours, self._solver = tours, solver
        self._pool = Columns.of([])
        self._most_columns = _FEWEST_COLUMNS + 10 * len(tours.visits)
        visits = tours.visits
        # What may be left out together: a whole order, or under `maximize volume` each lot.
        self._firsts = np.unique(np.where(visits["may_stay_behind"], np.arange(len(visits)), visits["first_part"]))

    def improve(self, best: Solution, seen: list[Columns], effort: Effort) -> Columns | None:
        """Routes that score less than `best`, if the pool holds any."""
        visits = self._tours.visits
        if len(visits) <= _FEW_VISITS:
            return None
        if self._tours.facts[0].keeps_orders_together and visits["may_stay_behind"].any():
            return None  # the model has no row for that
        pool = Columns.join([best.routes, _best_of_each(Columns.join([self._pool, *seen]))])
        if len(pool) == len(best.routes):
            return None
        started = time.monotonic()
        scale = max(best.score, float(pool.heads["score"].max()), 1e-9) / 1000
        priced = self._reduced_costs(pool, len(best.routes), scale, effort)
        if priced is None:
            return None
        reduced, bound = priced
        ranked = len(best.routes) + np.argsort(reduced[len(best.routes) :], kind="stable")
        blocks = np.cumsum((pool.out_loads.sizes + pool.in_loads.sizes)[ranked])
        self._pool = pool.take(ranked[blocks <= _MOST_KEPT_BLOCKS][:_MOST_KEPT])
        start = self._start(best.routes)
        gap = float(self._model(best.routes, scale, True).cost @ start) - bound
        promising = ranked[reduced[ranked] < gap][: self._most_columns]
        if effort.seconds is None:  # with no clock to end it, only the model's size bounds the time at the root
            promising = promising[np.cumsum(pool.visits.sizes[promising]) <= _MOST_UNTIMED_ENTRIES]
        if gap < 1e-7 or not len(promising):
            return None
        chosen = pool.take(np.concatenate([np.arange(len(best.routes)), promising]))
        if effort.seconds is not None:
            effort = replace(effort, seconds=effort.seconds - (time.monotonic() - started))
            if (effort.seconds or 0) <= 0:
                return None
        started = time.monotonic()
        model = self._model(chosen, scale, True)
        start = np.concatenate([start, np.zeros(len(promising))])
        values = self._solver(model, effort, start).values
        if effort.seconds is not None:
            share = (time.monotonic() - started) / effort.seconds
            if share > 0.9:
                self._most_columns = max(_FEWEST_COLUMNS, int(0.7 * len(promising)))
            elif share < 0.4:
                self._most_columns = max(self._most_columns, int(1.5 * len(promising)))
        if values is None or model.cost @ values.round() >= model.cost @ start - 1e-9:
            return None
        routes = chosen.take(np.flatnonzero(values[len(self._firsts) :] > 0.5))
        return routes if self._keeps_forced_split(routes) else None

    def _keeps_forced_split(self, routes: Columns) -> bool:
        """The model has no row for this rule, which few solutions break."""
        shared: Counter[int] = Counter()
        for number in range(len(routes) if self._tours.facts[0].has_shares_once else 0):
            visits = self._tours.visits[routes.visits.row(number)]
            if visits[0].order != visits[-1].order:
                shared.update(set(visits["order"][visits["shares_once"]].tolist()))
        return max(shared.values(), default=0) <= 1

    def _start(self, routes: Columns) -> Floats:
        return np.concatenate([~np.isin(self._firsts, routes.visits.values), np.ones(len(routes))])

    def _reduced_costs(self, pool: Columns, kept: int, scale: float, effort: Effort) -> tuple[Floats, float] | None:
        """Each route's reduced cost, and the bound, from the linear program over the whole pool.

        The program is solved on a few routes at a time, adding those that price out: far quicker than all at once.
        """
        visit_count, started = len(self._tours.visits), time.monotonic()
        is_in, batch = np.arange(len(pool)) < kept, max(100, int(_BATCH_ENTRIES / pool.visits.sizes.mean()))
        is_in[np.argsort(pool.heads["score"] / pool.visits.sizes, kind="stable")[:batch]] = True
        result = None
        for _ in range(_PRICING_ROUNDS if effort.seconds is not None else _PRICING_ROUNDS // 3):
            left = None if effort.seconds is None else 0.6 * effort.seconds - (time.monotonic() - started)
            model = self._model(pool.take(np.flatnonzero(is_in)), scale, False)
            solution = self._solver(model, replace(effort, seconds=left)) if left is None or left > 0 else None
            if solution is None or solution.row_duals is None:
                break
            duals = solution.row_duals
            reduced = pool.heads["score"] / scale - duals[visit_count + pool.heads["vehicle"]]
            reduced -= np.add.reduceat(duals[pool.visits.values], pool.visits.bounds[:-1])
            result = reduced, solution.bound
            entering = np.flatnonzero((reduced < -1e-6) & ~is_in)
            if not len(entering):
                break
            is_in[entering[np.argsort(reduced[entering], kind="stable")[:batch]]] = True
        return result

    def _model(self, routes: Columns, scale: float, is_integer: bool) -> Mip:
        """A column for leaving out each order, then one for each route. A row for each visit, then each vehicle."""
        visits, vehicles = self._tours.visits, self._tours.vehicles
        left_out = Ragged(np.arange(len(visits)), np.append(self._firsts, len(visits)))
        rows: Ints = np.insert(routes.visits.values, routes.visits.bounds[1:], len(visits) + routes.heads["vehicle"])
        matrix = Ragged.join([left_out, Ragged(rows, routes.visits.bounds + np.arange(len(routes) + 1))])
        # Ten times the whole plan keeps a required order in, and spares the solver a range of many powers of ten.
        penalties = np.minimum(np.add.reduceat(visits["penalty"], self._firsts) / scale, 10_000)
        count = len(penalties) + len(routes)
        return Mip(
            cost=np.concatenate([penalties, routes.heads["score"] / scale]),
            lower=np.zeros(count),
            upper=np.full(count, 1.0 if is_integer else np.inf),
            is_integer=np.full(count, is_integer),
            row_lower=np.concatenate([np.ones(len(visits)), np.zeros(len(vehicles))]),
            row_upper=np.concatenate([np.ones(len(visits)), vehicles["count"]]),
            column_starts=matrix.bounds,
            rows=matrix.values,
            coefficients=np.ones(len(matrix.values)),
        )


def _best_of_each(routes: Columns) -> Columns:
    by_score = np.argsort(routes.heads["score"], kind="stable")
    return routes.take(by_score[np.unique(routes.heads["key"][by_score], return_index=True)[1]])
