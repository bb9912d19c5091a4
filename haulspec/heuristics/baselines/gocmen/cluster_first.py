"""Cluster, pack, and then route (Göçmen and Erol 2019, section 4)."""

import math
from collections.abc import Callable

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.gocmen.clusters import clusters_of
from haulspec.heuristics.baselines.gocmen.mutations import GROUP, next_generation
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.loading.route_loads import LoadedTour
from haulspec.support.records import Ints

_EFFORT = 150_000  # of the packer, for each try
_PACKING_SHARE = 0.7  # of the time
_POSITIONS = 3  # in a route, at which an order is tried
_IDLE_GENERATIONS = 20  # for each stop, with nothing gained, after which a tour is final


def cluster_first(ground: SearchContext) -> SearchResult:
    return _ClusterFirst(ground).run()


class _ClusterFirst:
    def __init__(self, ground: SearchContext) -> None:
        self._ground, self._settings = ground, ground.compiled.problem.settings.cluster_first
        self._judge, self._random = FeasibilityCheck(ground, effort=_EFFORT), np.random.default_rng(ground.seed)
        self._routes: list[LoadedTour] = []
        self._generations = 0

    def run(self) -> SearchResult:
        ground, budget, visits = self._ground, self._ground.budget, self._ground.tours.visits
        alone, sharing = (np.flatnonzero(visits["rides_alone"] == flag) for flag in (True, False))
        with np.errstate(invalid="ignore", divide="ignore"):
            clusters = clusters_of(ground, sharing, self._settings.clusters, self._random) if len(sharing) else []
        packing = budget.part(_PACKING_SHARE)
        left = [visit for cluster in (*alone[:, None], *clusters) for visit in self._pack(cluster, packing.is_over)]
        for visit in left:  # the fleet is used up, so any vehicle with room will do
            self._join(visit, 0, budget.is_over)
        was_hurried = packing.is_over()
        for number, route in enumerate(self._routes):
            self._routes[number] = self._routed(route, len(self._routes) - number)
        worthwhile = [route for route in self._routes if route.score <= visits["penalty"][list(route.visits)].sum()]
        is_spent = was_hurried or budget.is_over() or self._generations == budget.iterations
        return SearchResult(self._judge.solution(worthwhile), self._generations, not is_spent)

    def _pack(self, cluster: Ints, is_late: Callable[[], bool]) -> list[int]:
        """Largest first, each order goes into the fullest vehicle that takes it. Returns those with no vehicle."""
        tours, first, left = self._ground.tours, len(self._routes), []
        own = tours.visits[cluster]
        for visit in cluster[np.lexsort((-own["weight"], -own["volume"], ~own["is_required"]))].tolist():
            if self._join(visit, first, is_late):
                continue
            vehicles = self._judge.vehicles_left(self._routes)
            roomiest = sorted(
                vehicles, key=lambda one: (-tours.vehicles["volume"][one], -tours.vehicles["payload"][one])
            )
            if route := next(filter(None, (self._judge.tour(vehicle, [visit]) for vehicle in roomiest)), None):
                self._routes.append(route)
            else:
                left.append(visit)
        for number, route in enumerate(self._routes[first:], first):
            vehicles = sorted({route.vehicle, *self._judge.vehicles_left(self._routes)})
            self._routes[number] = self._judge.cheapest(route.visits, vehicles, route) or route
        return left

    def _room(self, route: LoadedTour) -> tuple[float, float]:
        vehicle, aboard = self._ground.tours.vehicles[route.vehicle], self._ground.tours.visits[list(route.visits)]
        spare = vehicle.volume - aboard["volume"].sum(), vehicle.payload - aboard["weight"].sum()
        return spare[0], spare[1] if spare[1] < math.inf else -self._ground.tours.slots[list(route.visits)].sum()

    def _join(self, visit: int, first: int, is_late: Callable[[], bool]) -> bool:
        """Into one of the routes from `first` on."""
        for number in sorted(range(first, len(self._routes)), key=lambda at: self._room(self._routes[at])):
            route = self._routes[number]
            if is_late():
                break
            sequences = [(*route.visits[:at], visit, *route.visits[at:]) for at in range(len(route.visits) + 1)]
            for sequence in sorted(sequences, key=lambda one: self._judge.score(route.vehicle, one))[:_POSITIONS]:
                if joined := self._judge.tour(route.vehicle, sequence, route):
                    self._routes[number] = joined
                    return True
        return False

    def _routed(self, best: LoadedTour, routes_left: int) -> LoadedTour:
        """A tour that would be the best so far counts only if it can be loaded."""
        budget, size = self._ground.budget.part(1 / routes_left), GROUP * math.ceil(self._settings.population / GROUP)
        most = (
            math.inf if budget.iterations is None else math.ceil((budget.iterations - self._generations) / routes_left)
        )
        if len(best.visits) < 2:
            return best
        parents = np.array([best.visits, *(self._random.permutation(best.visits) for _ in range(size - 1))])
        children, scores, idle = parents.copy(), np.append(best.score, np.full(size - 1, np.inf)), 0
        for _ in range(int(min(self._settings.generations, most))):
            if budget.is_over() or idle > _IDLE_GENERATIONS * len(best.visits):
                break
            next_generation(parents, children, scores, best.vehicle, self._ground.tours, *self._judge.scratch)
            self._generations, idle = self._generations + 1, idle + 1
            while scores[at := scores.argmin()] < best.score * (1 - 1e-12) and not budget.is_over():
                if tour := self._judge.tour(best.vehicle, children[at].tolist(), best):
                    best, idle = tour, 0
                else:
                    scores[at] = np.inf
            shuffled = self._random.permutation(size)
            parents, scores = children[shuffled], scores[shuffled]
        return best
