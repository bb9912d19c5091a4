"""Column generation, and fixing routes until the solution is whole (Rajaei et al. 2022, section 4)."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.held_karp import shortest_sequence
from haulspec.heuristics.baselines.rajaei.pricing import Pricing
from haulspec.heuristics.baselines.rajaei.wall_packer import STYLES, WallPacker
from haulspec.heuristics.packing.packer import NO_LOAD
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.loading.route_loads import LoadedTour, columns_of
from haulspec.heuristics.tours.partitioning.master import partition_model
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import Budget
from haulspec.support.records import Floats, Ints

_FIRST_SHARE, _LATER_SHARE = 0.5, 0.25  # of the time or the iterations that are left, before routes are fixed
_COLUMNS_PER_VISIT = 15  # past twice as many, those that price worst are dropped
_HASTY_SHARE = 0.2  # of the routes in use, that are fixed at once if the pricing was cut short
_FRACTION = 1e-6


def colgen(ground: SearchContext) -> SearchResult:
    return _Generation(ground).run()


class _Generation:
    def __init__(self, ground: SearchContext) -> None:
        self._ground, self._settings, tours = ground, ground.compiled.problem.settings.colgen, ground.tours
        cargo = ground.compiled.cargo.arrays
        self._judge = FeasibilityCheck(ground, WallPacker(cargo, self._settings))
        styles = STYLES if len(cargo.pieces) else STYLES[:1]
        self._greedy_judges = deque(
            FeasibilityCheck(ground, WallPacker(cargo, self._settings, [style])) for style in styles
        )
        self._open: Ints = np.arange(len(tours.visits))
        self._fixed: list[LoadedTour] = []
        self._pool: dict[tuple[int, ...], LoadedTour] = {}
        self._iterations, self._is_priced_out, self._was_cut_short = 0, False, False
        is_limited = bool((tours.vehicles["count"] < len(tours.visits)).any())
        vehicles = self._judge.vehicles_left([])
        for visit in range(len(tours.visits)):
            for choice in [[vehicle] for vehicle in vehicles] if is_limited else [vehicles]:
                self._add(filter(None, [self._judge.cheapest([visit], choice)]))
        self._scale = max(1e-9, sum(route.score for route in self._pool.values())) / 1000

    def _add(self, routes: Iterator[LoadedTour]) -> bool:
        before = len(self._pool)
        self._pool |= {(route.vehicle, *route.visits): route for route in routes}
        return len(self._pool) > before

    def run(self) -> SearchResult:
        budget, share = self._ground.budget, _FIRST_SHARE
        while self._pool:
            most = math.inf if budget.iterations is None else share * (budget.iterations - self._iterations)
            values = self._generate(budget.part(share), self._iterations + math.ceil(min(most, 1e18)))
            self._was_cut_short |= not self._is_priced_out
            if not self._fix(values, is_last=budget.is_over()):
                break
            share = _LATER_SHARE
        return SearchResult(self._judge.solution(self._fixed), self._iterations, not self._was_cut_short)

    def _relaxation(self) -> tuple[Floats, Floats]:
        """The value of each route of the pool, and the duals. It bounds nothing, since the pricing is heuristic."""
        routes, tours = list(self._pool.values()), self._ground.tours
        bare = columns_of([route._replace(loads=[NO_LOAD, NO_LOAD]) for route in routes])
        model = partition_model(tours, bare, np.arange(len(tours.visits)), self._scale)
        is_open, used = np.isin(np.arange(len(tours.visits)), self._open), Counter(one.vehicle for one in self._fixed)
        left = [count - used[vehicle] for vehicle, count in enumerate(tours.vehicles["count"].tolist())]
        model = replace(
            model,
            upper=np.full(len(model.cost), np.inf),
            is_integer=np.zeros_like(model.is_integer),
            row_lower=np.append(is_open, np.full(len(left), -np.inf)),
            row_upper=np.append(1.0 * is_open, left),
        )
        result = self._ground.solver(model, SolverLimits())
        if result.values is None or result.row_duals is None:  # the solver failed, so each visit rides alone
            return 1.0 * (bare.visits.sizes == 1), np.zeros(len(model.row_lower))
        values, reduced = (one[len(is_open) :] for one in (result.values, model.reduced_costs(result.row_duals)))
        if len(routes) > 2 * (most := _COLUMNS_PER_VISIT * len(self._open) + 100):
            is_kept = (reduced <= np.partition(reduced, most)[most]) | (bare.visits.sizes == 1) | (values > 0)
            self._pool = {key: route for (key, route), keeps in zip(self._pool.items(), is_kept, strict=True) if keeps}
            values = values[is_kept]
        return values, result.row_duals * self._scale

    def _generate(self, budget: Budget, last_iteration: int) -> Floats:
        ground, count = replace(self._ground, budget=budget), len(self._ground.tours.visits)
        labels = self._settings.labels or (5 if count <= 250 else 3 if count <= 500 else 2)
        by_labels = [partial(Pricing.by_labels, most_labels=most) for most in (1, labels)]
        while True:
            values, duals = self._relaxation()
            if budget.is_over() or self._iterations >= last_iteration:
                self._is_priced_out = False
                return values
            self._iterations += 1
            self._greedy_judges.rotate()
            stages = [partial(Pricing.greedily, judge=judge) for judge in self._greedy_judges] + by_labels
            vehicles = self._judge.vehicles_left(self._fixed)
            pricings = [Pricing(ground, self._judge, one, self._open, duals, 1e-5 * self._scale) for one in vehicles]
            if not any(self._add(route for pricing in pricings for route in stage(pricing)) for stage in stages):
                self._is_priced_out = not budget.is_over()
                return values

    def _fix(self, values: Floats, is_last: bool) -> bool:
        """For the visits on the fewest routes, the route with the largest value. With no time left, for all."""
        used = [
            (value, route)
            for value, route in zip(values.tolist(), self._pool.values(), strict=True)
            if value > _FRACTION
        ]
        used.sort(key=lambda pair: -pair[0])
        routes_of, largest = Counter(visit for _, route in used for visit in route.visits), dict[int, int]()
        for number, (_, route) in enumerate(used):
            largest |= {visit: number for visit in route.visits if visit not in largest}
        fewest, done = min(routes_of.values(), default=0), set[int]()
        chosen = sorted({largest[visit] for visit in routes_of if is_last or routes_of[visit] == fewest})
        # If the pricing was cut short, the others may yet be bettered.
        for number in chosen if is_last or self._is_priced_out else chosen[: math.ceil(_HASTY_SHARE * len(used))]:
            route = used[number][1]
            if done.isdisjoint(route.visits) and route.vehicle in self._judge.vehicles_left(self._fixed):
                self._fixed.append(self._resequenced(route))
                done.update(route.visits)
        self._open, vehicles = np.setdiff1d(self._open, list(done)), self._judge.vehicles_left(self._fixed)
        self._pool = {key: one for key, one in self._pool.items() if done.isdisjoint(one.visits) and key[0] in vehicles}
        return bool(done)

    def _resequenced(self, route: LoadedTour) -> LoadedTour:
        if self._ground.budget.is_over():
            return route
        sequence = shortest_sequence(self._ground.tours, route.vehicle, route.visits)
        shorter = (one for one in (sequence, sequence[::-1]) if self._judge.score(route.vehicle, one) < route.score)
        return next(filter(None, (self._judge.tour(route.vehicle, one) for one in shorter)), route)
