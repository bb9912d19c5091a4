"""Cluster first, route second (Göçmen and Erol 2019, section 4).

The orders are clustered by k-means, each cluster is packed into vehicles by best fit decreasing, and a genetic
algorithm then shortens the tour of each vehicle.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.gocmen.clusters import clusters_of
from haulspec.heuristics.baselines.gocmen.mutations import GROUP_SIZE, next_generation
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.loading.route_loads import LoadedTour
from haulspec.support.records import Ints


@dataclass(frozen=True)
class ClusterFirstParameters:
    """The tuning values that a spec's `solve` block does not set."""

    packing_work: int = 150_000  # for each try of the packer
    packing_share: float = 0.7  # of the time, for filling the vehicles
    positions: int = 3  # An order is tried at so many of the cheapest positions in a route.
    idle_generations_per_stop: int = 20  # A tour is final after so many generations with no gain.


CLUSTER_FIRST = ClusterFirstParameters()
_ROUNDING = 1e-12  # A gain below this share of the score is rounding noise.


def cluster_first(context: SearchContext) -> SearchResult:
    """Return the routes that the method finds."""
    return _ClusterFirst(context).run()


class _ClusterFirst:
    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self._tours = context.tours
        self._settings = context.compiled.problem.settings.cluster_first
        self._check = FeasibilityCheck(context, packing_work=CLUSTER_FIRST.packing_work)
        self._random = np.random.default_rng(context.seed)
        self._routes: list[LoadedTour] = []
        self._generations = 0

    def run(self) -> SearchResult:
        budget = self._context.budget
        clusters = self._clusters()
        packing_budget = budget.part(CLUSTER_FIRST.packing_share)
        left_over = [visit for cluster in clusters for visit in self._pack(cluster, packing_budget.is_over)]
        for visit in left_over:  # The fleet is used up, so a vehicle of any cluster will do.
            self._join(visit, 0, budget.is_over)
        was_hurried = packing_budget.is_over()
        for number, route in enumerate(self._routes):
            self._routes[number] = self._shortened(route, len(self._routes) - number)
        penalties = self._tours.visits["penalty"]
        worthwhile = [route for route in self._routes if route.score <= penalties[list(route.visits)].sum()]
        is_spent = was_hurried or budget.is_over() or self._generations == budget.iterations
        return SearchResult(self._check.solution(worthwhile), self._generations, not is_spent)

    def _clusters(self) -> list[Ints]:
        """Return a cluster for each visit that rides alone, and then the k-means clusters of the others."""
        rides_alone = self._tours.visits["rides_alone"]
        clusters = list(np.flatnonzero(rides_alone)[:, None])
        if not rides_alone.all():
            sharing = np.flatnonzero(~rides_alone)
            with np.errstate(invalid="ignore", divide="ignore"):
                clusters += clusters_of(self._context, sharing, self._settings.clusters, self._random)
        return clusters

    def _pack(self, cluster: Ints, is_late: Callable[[], bool]) -> list[int]:
        """Put each order, largest first, into the fullest vehicle that takes it. Return the visits that found none."""
        visits = self._tours.visits
        vehicles = self._tours.vehicles
        first_route = len(self._routes)
        left_over = []
        keys = (-visits["weight"][cluster], -visits["volume"][cluster], ~visits["is_required"][cluster])
        for visit in cluster[np.lexsort(keys)].tolist():
            if self._join(visit, first_route, is_late):
                continue
            largest_first = sorted(
                self._check.vehicles_left(self._routes),
                key=lambda vehicle: (-vehicles["volume"][vehicle], -vehicles["payload"][vehicle]),
            )
            if route := self._check.first_packed([visit], largest_first):
                self._routes.append(route)
            else:
                left_over.append(visit)
        for number, route in enumerate(self._routes[first_route:], first_route):
            choices = sorted({route.vehicle, *self._check.vehicles_left(self._routes)})
            self._routes[number] = self._check.cheapest(route.visits, choices, route) or route
        return left_over

    def _free_capacity(self, route: LoadedTour) -> tuple[float, float]:
        """Return a key by which fuller routes sort first: the free volume, and then the free payload or slots."""
        vehicle = self._tours.vehicles[route.vehicle]
        visits = list(route.visits)
        free_volume = vehicle.volume - self._tours.visits["volume"][visits].sum()
        if vehicle.payload < math.inf:
            return free_volume, vehicle.payload - self._tours.visits["weight"][visits].sum()
        return free_volume, -self._tours.slots[visits].sum()

    def _join(self, visit: int, first_route: int, is_late: Callable[[], bool]) -> bool:
        """Insert a visit into the fullest route from `first_route` on that takes it, and return whether one did."""
        numbers = range(first_route, len(self._routes))
        for number in sorted(numbers, key=lambda number: self._free_capacity(self._routes[number])):
            if is_late():
                break
            route = self._routes[number]
            positions = range(len(route.visits) + 1)
            sequences = [(*route.visits[:position], visit, *route.visits[position:]) for position in positions]
            sequences.sort(key=lambda sequence: self._check.score(route.vehicle, sequence))
            for sequence in sequences[: CLUSTER_FIRST.positions]:
                if joined := self._check.tour(route.vehicle, sequence, route):
                    self._routes[number] = joined
                    return True
        return False

    def _shortened(self, best: LoadedTour, routes_left: int) -> LoadedTour:
        """Return the best tour that the genetic algorithm finds in its share of the budget, and that can be packed."""
        if len(best.visits) < 2:
            return best
        budget = self._context.budget.part(1 / routes_left)
        generations = self._settings.generations
        if budget.iterations is not None:
            generations = min(generations, math.ceil((budget.iterations - self._generations) / routes_left))
        size = GROUP_SIZE * math.ceil(self._settings.population / GROUP_SIZE)
        parents = np.array([best.visits, *(self._random.permutation(best.visits) for _ in range(size - 1))])
        children = parents.copy()
        scores = np.append(best.score, np.full(size - 1, np.inf))
        idle = 0
        for _ in range(generations):
            if budget.is_over() or idle > CLUSTER_FIRST.idle_generations_per_stop * len(best.visits):
                break
            next_generation(
                parents, children, scores, best.vehicle, self._tours, self._check.evaluator, self._check.rng
            )
            self._generations += 1
            idle += 1
            while scores[fittest := scores.argmin()] < best.score * (1 - _ROUNDING) and not budget.is_over():
                if tour := self._check.tour(best.vehicle, children[fittest].tolist(), best):
                    best = tour
                    idle = 0
                else:
                    scores[fittest] = np.inf
            shuffled = self._random.permutation(size)
            parents = children[shuffled]
            scores = scores[shuffled]
        return best
