"""The loads of a route as the exact methods see them, and the no-good cuts on those that cannot be packed."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from haulspec.compiler.loading.cargo import ranks_matter
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop
from haulspec.ir.plan import Placement


class Load(NamedTuple):
    """The boxes that a route delivers, or those that it collects."""

    hold: int  # The first vehicle type with this space, payload and axles.
    stops: tuple[OrderStop, ...]  # The one on board shortest comes first. Where that does not matter, they are sorted.

    @property
    def mask(self) -> int:
        """The set of its orders, as the bits of a number."""
        return sum(1 << stop.order for stop in self.stops)

    @property
    def unordered(self) -> "Load":
        """The same goods with no sequence of unloading."""
        return Load(self.hold, tuple(sorted(self.stops)))


class PackingAnswer(NamedTuple):
    """The result of the exact check of a load."""

    is_possible: bool | None  # It is None if the check could not tell.
    placements: list[Placement]  # They are a valid load only if positions on a grid were asked for.
    work: float  # In deterministic seconds.


# It seeks positions for a load, with at most this much work, until it is told to stop.
LoadChecker = Callable[[CompiledTours, Load, float, Callable[[], bool]], PackingAnswer]


class NoGoodCut(NamedTuple):
    """A load that no plan may have.

    More boxes can give more support, so a cut does not by itself rule out a larger load.
    """

    load: Load
    with_more: bool = False  # It holds whatever boxes are added.
    in_any_order: bool = False  # It holds for every sequence of unloading.
    is_proved: bool = True  # Otherwise the load is only set aside, and no bound may rest on the cut.

    def covers(self, load: Load) -> bool:
        """Return whether the cut rules out this load, which must be for the same hold."""
        cut_stops = {stop.order: stop for stop in self.load.stops}
        common = [stop for stop in load.stops if stop.order in cut_stops]
        if len(common) < len(cut_stops):
            return False
        if not self.in_any_order and [stop.order for stop in common] != list(cut_stops):
            return False
        if not self.with_more:
            return len(load.stops) == len(cut_stops) and all(stop == cut_stops[stop.order] for stop in common)
        return all(
            dict(stop.items).get(item, 0) >= count for stop in common for item, count in cut_stops[stop.order].items
        )


class _CandidateCuts(NamedTuple):
    """The cuts that may cover loads with one hold and one set of orders, the strongest first."""

    scanned_count: int  # How many of all the cuts have been looked at.
    cuts: list[NoGoodCut]


class Loads:
    """Finds the loads of routes, and keeps the pool of no-good cuts."""

    def __init__(self, compiled: CompiledTours) -> None:
        problem = self._problem = compiled.problem
        self.ranks_matter = ranks_matter(problem)
        holds = [
            (vehicle.space, vehicle.payload, vehicle.front_axle, vehicle.rear_axle) for vehicle in problem.vehicles
        ]
        self.hold_of = [None if hold[0] is None else holds.index(hold) for hold in holds]  # None: it has no space.
        items = {item for order in problem.orders for item in order.items}
        self.boxed_items = {item for item in items if compiled.catalog.boxes_in({item: 1})}
        self._cuts: list[NoGoodCut] = []
        self._masks: list[int] = []  # For each cut, the mask of its load.
        self._candidates: dict[tuple[int, int], _CandidateCuts] = {}  # By hold and mask.

    def of(self, route: ExactRoute) -> Iterator[Load]:
        """Yield the load of the route's deliveries and that of its collections, as far as they have boxes to place."""
        hold = self.hold_of[route.vehicle]
        if hold is None:
            return
        deliveries, collections = [], []
        for stop in route.stops:
            items = tuple((item, count) for item, count in stop.items if item in self.boxed_items)
            if not items:
                continue
            if self._problem.orders[stop.order].is_collection:
                collections.append(OrderStop(stop.order, items))
            else:
                deliveries.append(OrderStop(stop.order, items))
        for stops in (deliveries, collections[::-1]):
            if stops:
                yield Load(hold, tuple(stops if self.ranks_matter else sorted(stops)))

    def add_cut(self, cut: NoGoodCut) -> None:
        """Add a cut to the pool."""
        self._cuts.append(cut)
        self._masks.append(cut.load.mask)

    def drop_unproved_cuts(self) -> None:
        """Remove the cuts that are not proved."""
        self._cuts = [cut for cut in self._cuts if cut.is_proved]
        self._masks = [cut.load.mask for cut in self._cuts]
        self._candidates = {}

    def covering_cut(self, load: Load) -> NoGoodCut | None:
        """Return the strongest cut that covers the load, a proved one if there is any, or else None."""
        return next((cut for cut in self._candidate_cuts(load.hold, load.mask) if cut.covers(load)), None)

    def _candidate_cuts(self, hold: int, mask: int) -> list[NoGoodCut]:
        scanned_count, cuts = self._candidates.get((hold, mask), (0, []))
        if scanned_count < len(self._cuts):
            for cut, cut_mask in zip(self._cuts[scanned_count:], self._masks[scanned_count:], strict=True):
                if cut_mask & ~mask == 0 and cut.load.hold == hold and (cut.with_more or cut_mask == mask):
                    cuts.append(cut)
            cuts.sort(key=lambda cut: (not cut.is_proved, not cut.in_any_order, not cut.with_more))
            self._candidates[hold, mask] = _CandidateCuts(len(self._cuts), cuts)
        return cuts
