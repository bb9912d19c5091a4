"""Route first, load second: the first solution where a vehicle takes the boxes of very many orders.

To pack such a load at every insertion takes time cubic in its stops. So the routes are searched under a cap on
volume alone, and then packed in one pass each. Where orders find no room, the cap is lowered and this is repeated.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.packing.packer import MANY_LINES, NO_LOAD, Packer
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.driver import TourSearch
from haulspec.heuristics.tours.loading.route_loads import LoadedTour, RouteLoader, columns_of
from haulspec.heuristics.tours.worker import TourSolution
from haulspec.support.budget import Budget
from haulspec.support.records import NONE, Ints
from haulspec.support.threads import WorkerPool

_ROUND_SHARES = (0.0, 0.9, 0.3, 0.3, 0.3, 0.0, 0.0, 0.0)  # of what is left of the budget; the first finds the caps
_CAP_STEP = 0.97  # a cap that proves too high falls to this share of the least volume that was loaded
_MAX_SEARCHED_STOPS = 400  # on longer routes, a search that packs makes too few iterations to gain anything
_SHARE_FIRST = 0.4  # of the budget, where that search follows
_EFFORT = 2_000_000  # for a short route among the long ones


def orders_per_load(tours: Tours) -> float:
    """Return about how many orders with boxes the roomiest vehicle takes."""
    visits = tours.visits[(tours.visits["content_count"] > 0) & ~tours.visits["rides_alone"]]
    vehicles = tours.vehicles[(tours.vehicles["hold"] != NONE) & (tours.vehicles["count"] > 0)]
    if not (len(visits) and len(vehicles)):
        return 0.0
    loads = np.maximum(
        visits["volume"].sum() / vehicles["volume"], visits["weight"].sum() / (vehicles["payload"] + 1e-9)
    )
    return len(np.unique(visits["order"])) / max(1.0, float(loads.min()))


class RouteFirst:
    def __init__(self, ground: SearchContext, crew: WorkerPool, packers: list[Packer]) -> None:
        self._ground, self._crew, self._packers = ground, crew, packers
        self._loader = RouteLoader(ground.compiled.cargo, ground.parts)
        self._caps = ground.tours.vehicles["volume"].copy()
        self._allowed = ground.tours.allowed.copy()
        self._loaded: dict[tuple[int, ...], LoadedTour] = {}  # by vehicle and visits

    def run(self, report: Callable[[TourSolution], None], start: RouteSet) -> SearchResult:
        """Return loaded routes. The usual search goes on from them if it can gain, and else only checks them."""
        ground = self._ground
        may_gain = orders_per_load(ground.tours) <= _MAX_SEARCHED_STOPS
        first = self._route_and_load(report, start, _portion(ground.budget, _SHARE_FIRST if may_gain else 1.0, 0))
        budget = _portion(ground.budget, 1.0 if may_gain else 0.0, first.iterations)
        search = TourSearch(replace(ground, budget=budget), self._crew)
        routes = search.run(report, first.routes, may_add=False, may_overrun=False).routes
        has_converged = search.has_converged if may_gain else first.has_converged
        return SearchResult(routes, first.iterations + search.iterations, has_converged)

    def _route_and_load(self, report: Callable[[TourSolution], None], start: RouteSet, budget: Budget) -> SearchResult:
        ground = self._ground
        iterations, has_converged, loaded = 0, False, list[LoadedTour]()
        for number, share in enumerate(_ROUND_SHARES):
            relaxed = replace(ground, tours=self._relaxed(), budget=_portion(budget, share, iterations))
            search = TourSearch(relaxed, self._crew)
            routes = search.run(report, start, may_overrun=number == 1).routes
            iterations, has_converged = iterations + search.iterations, has_converged or search.has_converged
            loaded = self._load_all(routes)
            is_whole = sum(len(route.visits) for route in loaded) == len(routes.visits.values)
            if ground.budget.interrupted.is_set() or (is_whole and number > 0):
                break
            self._lower_caps(routes, loaded, is_first=number == 0)
            start = RouteSet.of([(one.vehicle, visits, NO_LOAD) for one in loaded if (visits := self._within_cap(one))])
        return SearchResult(columns_of([route for route in loaded if route.visits]), iterations, has_converged)

    def _relaxed(self) -> Tours:
        """Return the problem with no positions. An order that is larger than a cap may still ride alone."""
        tours = self._ground.tours
        vehicles, visits = tours.vehicles.copy(), tours.visits.copy()
        vehicles["hold"], vehicles["volume"] = NONE, self._caps
        visits["volume"] = np.minimum(visits["volume"], np.where(self._allowed, self._caps, 0).max(axis=1))
        return tours._replace(vehicles=vehicles, visits=visits, allowed=self._allowed)

    def _load_all(self, routes: RouteSet) -> list[LoadedTour]:
        """Return each route less the orders that found no room."""
        keys = [(int(head["vehicle"]), *routes.visits.row(at).tolist()) for at, head in enumerate(routes.heads)]
        new, threads = [key for key in keys if key not in self._loaded], len(self._packers)

        def load_share(thread: int) -> None:
            for key in new[thread::threads]:
                self._loaded[key] = self._load(key[0], key[1:], self._packers[thread])

        self._crew.run([partial(load_share, thread) for thread in range(threads)])
        return [self._loaded[key] for key in keys]

    def _load(self, vehicle: int, visits: tuple[int, ...], packer: Packer) -> LoadedTour:
        if len(visits) < MANY_LINES:
            largest = max(visits, key=lambda visit: self._ground.tours.visits["volume"][visit])
            if loads := self._loader.loads(vehicle, visits, packer, _EFFORT, self._ground.solo_loads.row(largest)):
                return LoadedTour(vehicle, visits, loads)
        return self._loader.in_sequence(vehicle, visits, packer)

    def _volume(self, visits: Ints | list[int]) -> float:
        """Return the volume of the deliveries or of the collections, whichever is larger."""
        rows = self._ground.tours.visits[visits]
        return float(np.bincount(rows["is_collection"], rows["volume"], 2).max())

    def _lower_caps(self, routes: RouteSet, loaded: list[LoadedTour], is_first: bool) -> None:
        volumes: dict[int, list[float]] = {}
        for number, route in enumerate(loaded):
            wanted = routes.visits.row(number)
            if not route.visits:
                self._allowed[wanted[0], route.vehicle] = False
            elif len(route.visits) < len(wanted):
                volumes.setdefault(route.vehicle, []).append(self._volume(list(route.visits)))
        for vehicle, reached in volumes.items():
            self._caps[vehicle] = _CAP_STEP * (median(reached) if is_first else min(reached))

    def _within_cap(self, route: LoadedTour) -> list[int]:
        """Return the route's visits, less as many of the first as it takes to keep the cap."""
        visits = list(route.visits)
        while len(visits) > 1 and (excess := self._volume(visits) - self._caps[route.vehicle]) > 0:
            volumes = np.cumsum(self._ground.tours.visits["volume"][visits])
            visits = visits[min(len(visits) - 1, int(np.searchsorted(volumes, excess)) + 1) :]
        return visits


def _portion(budget: Budget, share: float, spent: int) -> Budget:
    """Return a share of the time and of the iterations that are left."""
    if budget.iterations is None:
        return budget.part(share)
    return replace(budget, iterations=int(share * (budget.iterations - spent)))
