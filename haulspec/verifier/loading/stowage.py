"""One full load in whole numbers, and which of its boxes touch or shade each other."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, islice, product

from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Box
from haulspec.ir.plan import Placement
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute

X, Y, Z = range(3)
MAX_PER_RULE = 100  # violations that are listed for one load


@dataclass(slots=True, eq=False)
class Solid:
    placement: Placement
    box: Box
    weight: Fraction
    stay: int  # a box with a larger `stay` is on board longer
    low: tuple[int, ...]
    high: tuple[int, ...]
    rests_on: list[tuple["Solid", int]] = field(default_factory=list)  # with the area of contact

    def __str__(self) -> str:
        at = ", ".join(map(text.number, self.placement.at))
        return f"{self.box.name} of {self.placement.order} at [{at}]"

    def shared(self, other: "Solid", axis: int) -> int:
        """The length over which both lie along an axis; zero or less if they do not."""
        return min(self.high[axis], other.high[axis]) - max(self.low[axis], other.low[axis])

    def extent(self, axis: int) -> int:
        return self.high[axis] - self.low[axis]


class Stowage:
    """The deliveries of a route as it leaves, or its collections as it returns."""

    def __init__(self, catalog: Catalog, trip: ResolvedRoute, calls: list[OrderStop]) -> None:
        assert trip.vehicle.space is not None
        self.vehicle: Vehicle = trip.vehicle
        self.catalog, self.rules = catalog, catalog.problem.rules
        self.has_stops = not catalog.problem.is_pure_loading
        stays = {call.order.name: number if self.has_stops else 0 for number, call in enumerate(calls)}
        weights = {call.order.name: catalog.piece_weights(call.order) for call in calls}
        placements = [placement for placement in trip.route.load if placement.order in stays]
        lengths = [*trip.vehicle.space, *(length for one in placements for length in (*one.at, *one.size))]
        self.per_mm = math.lcm(*{length.denominator for length in lengths})
        self.space = self._whole(trip.vehicle.space)
        self.solids = []
        for one in placements:
            low = self._whole(one.at)
            high = tuple(start + edge for start, edge in zip(low, self._whole(one.size), strict=True))
            box = catalog.boxes[one.box]
            self.solids.append(
                Solid(one, box, weights[one.order].get(one.box, box.weight), stays[one.order], low, high)
            )
        self.overlaps = list(islice(pairs_sharing(self.solids, X, Y, Z), MAX_PER_RULE))
        self.is_a_heap = len(self.overlaps) == MAX_PER_RULE  # where contacts mean nothing, and number millions
        if not self.is_a_heap:
            self._find_contacts()

    def _whole(self, lengths: tuple[Fraction, ...]) -> tuple[int, ...]:
        return tuple(length.numerator * (self.per_mm // length.denominator) for length in lengths)

    def _find_contacts(self) -> None:
        levels: dict[int, list[Solid]] = {}
        for solid in self.solids:
            levels.setdefault(solid.low[Z], []).append(solid)
            levels.setdefault(solid.high[Z], []).append(solid)
        for members in levels.values():
            for one, other in pairs_sharing(members, X, Y):
                lower, upper = (one, other) if one.low[Z] < other.low[Z] else (other, one)
                if lower.high[Z] == upper.low[Z] and not lower.box.loose:
                    upper.rests_on.append((lower, one.shared(other, X) * one.shared(other, Y)))

    def by_stop(self) -> list[list[Solid]]:
        """Return the boxes of each stop, beginning with those that are on board longest."""
        groups: dict[int, list[Solid]] = {}
        for solid in self.solids:
            groups.setdefault(solid.stay, []).append(solid)
        return [groups[stay] for stay in sorted(groups, reverse=True)]


def pairs_sharing(solids: list[Solid], *axes: int) -> Iterator[tuple[Solid, Solid]]:
    """Each pair that overlaps along all of `axes`, once.

    Cells about the size of a box keep this near linear. A pair belongs to the cell where its overlap begins.
    """
    if len(solids) < 2:
        return
    sides = {}
    for axis in axes:
        extents = [solid.extent(axis) for solid in solids]
        sides[axis] = max(sum(extents) // len(extents), max(extents) // 32)
    cells: dict[tuple[int, ...], list[Solid]] = {}
    for solid in solids:
        spans = (range(solid.low[a] // side, (solid.high[a] - 1) // side + 1) for a, side in sides.items())
        for cell in product(*spans):
            cells.setdefault(cell, []).append(solid)
    for cell, members in cells.items():
        bounds = [(axis, index * sides[axis]) for axis, index in zip(axes, cell, strict=True)]
        for one, other in combinations(members, 2):
            for axis, begins in bounds:
                start = one.low[axis] if one.low[axis] > other.low[axis] else other.low[axis]  # `max` is slow
                if start < begins or start >= one.high[axis] or start >= other.high[axis]:
                    break
            else:
                yield one, other
