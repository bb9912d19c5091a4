"""One full load in integer coordinates, and which of its boxes touch or overlap each other."""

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
MAX_PER_RULE = 100  # This many violations of a rule are listed for one load.


@dataclass(slots=True, eq=False)
class Solid:
    """A box in its place."""

    placement: Placement
    box: Box
    weight: Fraction
    unloading_rank: int  # A box with a larger rank is on board longer.
    low: tuple[int, ...]  # the corner nearest to the origin, in the units of its `Stowage`
    high: tuple[int, ...]
    rests_on: list[tuple["Solid", int]] = field(default_factory=list)  # with the area of contact

    def __str__(self) -> str:
        at = ", ".join(map(text.number, self.placement.at))
        return f"{self.box.name} of {self.placement.order} at [{at}]"

    def shared(self, other: "Solid", axis: int) -> int:
        """Return the length over which both boxes lie along an axis, which is not positive if there is none."""
        return min(self.high[axis], other.high[axis]) - max(self.low[axis], other.low[axis])

    def extent(self, axis: int) -> int:
        """Return the length of the box along an axis."""
        return self.high[axis] - self.low[axis]


class Stowage:
    """The deliveries of a route as it leaves, or its collections as it returns."""

    def __init__(self, catalog: Catalog, route: ResolvedRoute, visits: list[OrderStop]) -> None:
        """Gather the boxes for these visits, which begin with the order that is on board shortest."""
        assert route.vehicle.space is not None
        self.vehicle: Vehicle = route.vehicle
        self.catalog = catalog
        self.rules = catalog.problem.rules
        has_stops = not catalog.problem.is_pure_loading
        ranks = {visit.order.name: number if has_stops else 0 for number, visit in enumerate(visits)}
        weights = {visit.order.name: catalog.piece_weights(visit.order) for visit in visits}
        placements = [placement for placement in route.stated.load if placement.order in ranks]
        lengths = [*route.vehicle.space, *(length for box in placements for length in (*box.at, *box.size))]
        self.per_mm = math.lcm(*{length.denominator for length in lengths})  # integer units in one millimetre
        self.space = self._in_units(route.vehicle.space)
        self.solids = []
        for placement in placements:
            low = self._in_units(placement.at)
            high = tuple(start + edge for start, edge in zip(low, self._in_units(placement.size), strict=True))
            box = catalog.boxes[placement.box]
            weight = weights[placement.order].get(placement.box, box.weight)
            self.solids.append(Solid(placement, box, weight, ranks[placement.order], low, high))
        self.overlaps = list(islice(pairs_sharing(self.solids, X, Y, Z), MAX_PER_RULE))
        # Among so many overlaps, contacts mean nothing and may number millions.
        self.has_many_overlaps = len(self.overlaps) == MAX_PER_RULE
        if not self.has_many_overlaps:
            self._find_contacts()

    def _in_units(self, lengths: tuple[Fraction, ...]) -> tuple[int, ...]:
        return tuple(length.numerator * (self.per_mm // length.denominator) for length in lengths)

    def _find_contacts(self) -> None:
        levels: dict[int, list[Solid]] = {}
        for solid in self.solids:
            levels.setdefault(solid.low[Z], []).append(solid)
            levels.setdefault(solid.high[Z], []).append(solid)
        for members in levels.values():
            for first, second in pairs_sharing(members, X, Y):
                lower, upper = (first, second) if first.low[Z] < second.low[Z] else (second, first)
                if lower.high[Z] == upper.low[Z] and not lower.box.loose:
                    upper.rests_on.append((lower, first.shared(second, X) * first.shared(second, Y)))

    def by_stop(self) -> list[list[Solid]]:
        """Return the boxes of each stop, beginning with those that are on board longest."""
        groups: dict[int, list[Solid]] = {}
        for solid in self.solids:
            groups.setdefault(solid.unloading_rank, []).append(solid)
        return [groups[unloading_rank] for unloading_rank in sorted(groups, reverse=True)]


def pairs_sharing(solids: list[Solid], *axes: int) -> Iterator[tuple[Solid, Solid]]:
    """Yield each pair that overlaps along all of `axes`, once.

    A uniform grid with cells about the size of a box keeps this near linear. A pair belongs to the cell where its
    overlap begins.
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
        for first, second in combinations(members, 2):
            for axis, begins in bounds:
                start = first.low[axis] if first.low[axis] > second.low[axis] else second.low[axis]  # `max` is slow.
                if start < begins or start >= first.high[axis] or start >= second.high[axis]:
                    break
            else:
                yield first, second
