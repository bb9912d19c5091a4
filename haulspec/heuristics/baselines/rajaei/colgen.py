"""The column generation heuristic of Rajaei et al. (2022), section 4.

It solves the linear relaxation of set partitioning by heuristic pricing, fixes some of the routes in use, and repeats
this for the visits that are left. The pricing is not exact, so the relaxation gives no bound.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.held_karp import shortest_sequence
from haulspec.heuristics.baselines.rajaei.pricing import Pricing
from haulspec.heuristics.baselines.rajaei.wall_packer import STYLES, WallPacker
from haulspec.heuristics.packing.packer import NO_LOAD
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.loading.route_loads import LoadedTour, route_set_of
from haulspec.heuristics.tours.partitioning.master import partition_model
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import Budget
from haulspec.support.records import Flags, Floats, Ints


@dataclass(frozen=True)
class ColgenParameters:
    """The tuning values that a spec's `solve` block does not set."""

    first_share: float = 0.5  # of the budget, for the pricing before any route is fixed
    later_share: float = 0.25  # of what is left, for each later pricing
    hurried_fix_share: float = 0.2  # If pricing was cut short, at most this share of the routes in use is fixed.
    # A pool of more than twice columns_per_visit * open visits + spare_columns is cut to that size, by reduced cost.
    columns_per_visit: int = 15
    spare_columns: int = 100
    labels_by_size: tuple[tuple[float, int], ...] = ((250, 5), (500, 3), (math.inf, 2))  # up to so many visits
    initial_objective: float = 1000.0  # Scores are scaled so that the first columns sum to this.
    min_gain: float = 1e-5  # A column needs a scaled reduced cost below minus this.
    min_value: float = 1e-6  # A column with a smaller value is not in use.


COLGEN = ColgenParameters()
_MIN_SCORE = 1e-9  # This keeps the scale above zero.


def colgen(context: SearchContext) -> SearchResult:
    """Return the routes that the method finds."""
    return _ColumnGeneration(context).run()


class _ColumnGeneration:
    def __init__(self, context: SearchContext) -> None:
        settings = context.compiled.problem.settings.colgen
        cargo = context.compiled.cargo.arrays
        visit_count = len(context.tours.visits)
        self._context = context
        self._check = FeasibilityCheck(context, WallPacker(cargo, settings))
        styles = STYLES if len(cargo.box_types) else STYLES[:1]
        self._greedy_checks = deque(FeasibilityCheck(context, WallPacker(cargo, settings, [style])) for style in styles)
        default_labels = next(labels for size, labels in COLGEN.labels_by_size if visit_count <= size)
        self._max_labels = settings.labels or default_labels
        self._open_visits: Ints = np.arange(visit_count)  # those on no fixed route
        self._fixed: list[LoadedTour] = []
        self._pool: dict[tuple[int, ...], LoadedTour] = {}  # by vehicle type and visits
        self._iterations = 0
        self._add_single_routes()
        self._scale = max(_MIN_SCORE, sum(route.score for route in self._pool.values())) / COLGEN.initial_objective

    def _add_single_routes(self) -> None:
        """Give each visit a route of its own: in the cheapest vehicle type, or in each type if the fleet is limited."""
        tours = self._context.tours
        vehicles = self._check.vehicles_left([])
        is_limited = (tours.vehicles["count"] < len(tours.visits)).any()
        choices = [[vehicle] for vehicle in vehicles] if is_limited else [vehicles]
        for visit in range(len(tours.visits)):
            self._add(route for choice in choices if (route := self._check.cheapest([visit], choice)))

    def _add(self, routes: Iterable[LoadedTour]) -> bool:
        """Add routes to the pool, and return whether any of them is new."""
        size_before = len(self._pool)
        self._pool |= {(route.vehicle, *route.visits): route for route in routes}
        return len(self._pool) > size_before

    def run(self) -> SearchResult:
        budget = self._context.budget
        share = COLGEN.first_share
        has_converged = True
        while self._pool:
            last_iteration = math.inf
            if budget.iterations is not None:
                last_iteration = self._iterations + math.ceil(share * (budget.iterations - self._iterations))
            values, is_priced_out = self._generate_columns(budget.part(share), last_iteration)
            has_converged = has_converged and is_priced_out
            if not self._fix(self._routes_to_fix(values, is_priced_out)):
                break
            share = COLGEN.later_share
        return SearchResult(self._check.solution(self._fixed), self._iterations, has_converged)

    def _generate_columns(self, budget: Budget, last_iteration: float) -> tuple[Floats, bool]:
        """Return the value of each route of the pool, and whether pricing ended because it found no more columns.

        Each iteration tries the pricing heuristics from the quickest on, until one finds a new column.
        """
        context = replace(self._context, budget=budget)
        by_labels = [partial(Pricing.by_labels, max_labels=labels) for labels in (1, self._max_labels)]
        min_gain = COLGEN.min_gain * self._scale
        while True:
            values, duals = self._solve_relaxation()
            if budget.is_over() or self._iterations >= last_iteration:
                return values, False
            self._iterations += 1
            self._greedy_checks.rotate()
            heuristics = [partial(Pricing.greedily, check=check) for check in self._greedy_checks] + by_labels
            pricings = [
                Pricing(context, self._check, vehicle, self._open_visits, duals, min_gain)
                for vehicle in self._check.vehicles_left(self._fixed)
            ]
            for heuristic in heuristics:
                if self._add(route for pricing in pricings for route in heuristic(pricing)):
                    break
            else:
                return values, not budget.is_over()

    def _solve_relaxation(self) -> tuple[Floats, Floats]:
        """Solve the restricted master, prune the pool, and return the value of each of its routes and the duals."""
        tours = self._context.tours
        visits = np.arange(len(tours.visits))
        columns = route_set_of([route._replace(loads=[NO_LOAD, NO_LOAD]) for route in self._pool.values()])
        model = partition_model(tours, columns, visits, self._scale)
        demand = np.isin(visits, self._open_visits).astype(np.float64)
        used = Counter(route.vehicle for route in self._fixed)
        vehicles_left = [count - used[vehicle] for vehicle, count in enumerate(tours.vehicles["count"].tolist())]
        model = replace(
            model,
            upper=np.full(len(model.cost), np.inf),
            is_integer=np.zeros_like(model.is_integer),
            row_lower=np.append(demand, np.full(len(vehicles_left), -np.inf)),
            row_upper=np.append(demand, vehicles_left),
        )
        result = self._context.solver(model, SolverLimits())
        is_single = columns.visits.sizes == 1
        if result.values is None or result.row_duals is None:  # The solver failed, so each visit rides alone.
            return is_single.astype(np.float64), np.zeros(len(model.row_lower))
        # The model's first columns are those that leave a visit out.
        values = result.values[len(visits) :]
        reduced_costs = model.reduced_costs(result.row_duals)[len(visits) :]
        is_kept = self._prune_pool(reduced_costs, is_needed=is_single | (values > 0))
        return values[is_kept], result.row_duals * self._scale

    def _prune_pool(self, reduced_costs: Floats, is_needed: Flags) -> Flags:
        """Drop the worst columns of a pool that has grown too large, and return which columns are kept."""
        target = COLGEN.columns_per_visit * len(self._open_visits) + COLGEN.spare_columns
        if len(self._pool) <= 2 * target:
            return np.ones_like(is_needed)
        is_kept: Flags = is_needed | (reduced_costs <= np.partition(reduced_costs, target)[target])
        self._pool = {key: route for (key, route), keeps in zip(self._pool.items(), is_kept, strict=True) if keeps}
        return is_kept

    def _routes_to_fix(self, values: Floats, is_priced_out: bool) -> list[LoadedTour]:
        """Return, for each visit that is on the fewest routes in use, its route with the largest value.

        When the time is over, it returns that route for every visit.
        """
        routes = list(self._pool.values())
        in_use = [routes[column] for column in np.argsort(-values, kind="stable") if values[column] > COLGEN.min_value]
        route_counts = Counter(visit for route in in_use for visit in route.visits)
        best_route_of: dict[int, int] = {}
        for rank, route in enumerate(in_use):
            for visit in route.visits:
                best_route_of.setdefault(visit, rank)
        if self._context.budget.is_over():
            return [in_use[rank] for rank in sorted(set(best_route_of.values()))]
        fewest = min(route_counts.values(), default=0)
        ranks = sorted({best_route_of[visit] for visit, count in route_counts.items() if count == fewest})
        if not is_priced_out:  # Further pricing may yet improve on the others.
            ranks = ranks[: math.ceil(COLGEN.hurried_fix_share * len(in_use))]
        return [in_use[rank] for rank in ranks]

    def _fix(self, routes: list[LoadedTour]) -> bool:
        """Fix each route that is disjoint from those before it and has a free vehicle. Return whether any was fixed."""
        served: set[int] = set()
        for route in routes:
            if served.isdisjoint(route.visits) and route.vehicle in self._check.vehicles_left(self._fixed):
                self._fixed.append(self._resequenced(route))
                served.update(route.visits)
        self._open_visits = np.setdiff1d(self._open_visits, list(served))
        vehicles = self._check.vehicles_left(self._fixed)
        self._pool = {
            key: route
            for key, route in self._pool.items()
            if served.isdisjoint(route.visits) and route.vehicle in vehicles
        }
        return bool(served)

    def _resequenced(self, route: LoadedTour) -> LoadedTour:
        """Return the route in its shortest sequence or the reverse of that, if this scores less and can be packed."""
        if self._context.budget.is_over():
            return route
        shortest = shortest_sequence(self._context.tours, route.vehicle, route.visits)
        for sequence in (shortest, shortest[::-1]):
            is_better = self._check.score(route.vehicle, sequence) < route.score
            if is_better and (resequenced := self._check.tour(route.vehicle, sequence)):
                return resequenced
        return route
