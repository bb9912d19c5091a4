"""How the methods for orders ask whether a route is possible. Of an order's parts, all but one ride alone."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import Ragged, RouteSet, StowedBlock
from haulspec.heuristics.baselines.route_scores import score_route
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.evaluation import new_sums
from haulspec.heuristics.tours.loading.route_loads import LoadedTour, RouteLoader, columns_of
from haulspec.heuristics.tours.state import SearchState
from haulspec.support.records import AnyRecords

_EFFORT_ALONE = 1_000_000
_MAX_REMEMBERED = 200_000  # routes


class FeasibilityCheck:
    def __init__(self, ground: SearchContext, packer: Packer | None = None, effort: int = 0) -> None:
        """`packer` loads the routes with several orders. One order alone starts from the load that splitting found."""
        self._ground, self._effort, cargo = ground, effort, ground.compiled.cargo
        self._loader = RouteLoader(cargo, ground.parts)
        self._own_packer = Packer(cargo.arrays, seed_for(ground.seed, 0), ground.budget.is_over)
        self._packer = packer or self._own_packer
        self.scratch = scratch(ground.tours, seed_for(ground.seed, 1))
        self._known: dict[tuple[int, ...], list[AnyRecords] | None] = {}

    def score(self, vehicle: int, visits: Sequence[int]) -> float:
        return score_route(np.array(visits, np.int64), vehicle, self._ground.tours, *self.scratch)

    def tour(self, vehicle: int, visits: Sequence[int], similar: LoadedTour | None = None) -> LoadedTour | None:
        """None if the route breaks a rule, or was not loaded."""
        if (score := self.score(vehicle, visits)) == math.inf:
            return None
        key = (self._ground.compiled.cargo.hold_of[vehicle], *visits)
        if key not in self._known:
            if len(self._known) >= _MAX_REMEMBERED:
                self._known.clear()
            if len(visits) == 1:
                means = self._own_packer, _EFFORT_ALONE, self._ground.solo_loads.row(visits[0])
                self._known[key] = self._loader.loads(vehicle, visits, *means)
            else:
                before = Ragged.of(similar.loads if similar else [], StowedBlock.dtype).values
                self._known[key] = self._loader.loads(vehicle, visits, self._packer, self._effort, before)
        loads = self._known[key]
        departure = float(self.scratch[0][0].departure)
        return None if loads is None else LoadedTour(vehicle, tuple(visits), loads, score, departure)

    def cheapest(
        self, visits: Sequence[int], vehicles: Iterable[int], similar: LoadedTour | None = None
    ) -> LoadedTour | None:
        ranked = sorted(vehicles, key=lambda vehicle: self.score(vehicle, visits))
        return next(filter(None, (self.tour(vehicle, visits, similar) for vehicle in ranked)), None)

    def vehicles_left(self, routes: Iterable[LoadedTour]) -> list[int]:
        used = Counter(route.vehicle for route in routes)
        return [at for at, count in enumerate(self._ground.tours.vehicles["count"].tolist()) if used[at] < count]

    def solution(self, routes: Sequence[LoadedTour]) -> RouteSet:
        """An order with a part left out is left out whole. If its route cannot do without it, so are the others."""
        orders, routes = self._ground.tours.visits["order"], list(routes)
        while True:
            placed = [visit for route in routes for visit in route.visits]
            broken = set(np.intersect1d(np.delete(orders, placed), orders[placed]).tolist())
            if not broken:
                return columns_of(routes)
            rests = (([visit for visit in one.visits if orders[visit] not in broken], one) for one in routes)
            mended = (
                one if len(rest) == len(one.visits) else self.tour(one.vehicle, rest, one)
                for rest, one in rests
                if rest
            )
            routes = list(filter(None, mended))


def scratch(tours: Tours, seed: np.uint64) -> tuple[AnyRecords, AnyRecords]:
    """The last two arguments of the kernels that score routes."""
    states = SearchState.zeros(1)
    states["random"] = seed
    return states, new_sums(tours)
