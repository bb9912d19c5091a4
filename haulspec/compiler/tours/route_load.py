"""The capacity half of the exact route evaluator: payload, volume, loading patterns and `limit` rules."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.itinerary import Stops
from haulspec.compiler.violation_codes import RouteViolation, ViolationCode
from haulspec.support.records import Floats, Ints


class OnBoard(NamedTuple):
    """The sum of all that a route delivers, or of all that it collects."""

    weight: float  # In kg.
    volume: float  # In cubic steps of the cargo grid.
    item_counts: Ints  # For each column of `Capacity.patterns`.

    def plus(self, more: "OnBoard") -> "OnBoard":
        """Return the sum of the two."""
        return OnBoard(self.weight + more.weight, self.volume + more.volume, self.item_counts + more.item_counts)


class CoveringPattern(NamedTuple):
    """A loading pattern with a slot for every item of a load."""

    empty_slots: int
    number: int  # The row of `Capacity.patterns`.


class RouteLoad(NamedTuple):
    """What a route's stops use of a vehicle, whatever their sequence.

    All deliveries come before all collections, so the peak load is the larger of the two sums.
    """

    delivered: OnBoard
    collected: OnBoard
    limit_sums: Floats  # For each `limit` rule, over the whole route.

    @classmethod
    def of(cls, compiled: CompiledTours, stops: Stops) -> "RouteLoad":
        """Return the load of these stops."""
        capacity = compiled.capacity
        delivered = collected = OnBoard(0.0, 0.0, np.zeros(capacity.patterns.shape[1], np.int64))
        limit_sums = np.zeros(len(compiled.rules.limits))
        for order, items in stops:
            usage = capacity.usage(order, items)
            goods = OnBoard(usage.weight, usage.volume, usage.slots)
            if order.is_collection:
                collected = collected.plus(goods)
            else:
                delivered = delivered.plus(goods)
            if compiled.rules.limits:
                limit_sums += usage.limits + compiled.rules.stop_uses(order)
        return cls(delivered, collected, limit_sums)

    def plus(self, more: "RouteLoad") -> "RouteLoad":
        """Return the load of a route with the stops of both. Its time does not depend on the number of stops."""
        return RouteLoad(
            self.delivered.plus(more.delivered), self.collected.plus(more.collected), self.limit_sums + more.limit_sums
        )

    def smallest_pattern(self, compiled: CompiledTours, vehicle: int) -> CoveringPattern | None:
        """Return the vehicle type's covering pattern with the fewest empty slots, or None if none covers the load.

        A pattern p covers the peak item counts d if d[i] <= p[i] for all i (Hu et al. 2015).
        """
        capacity = compiled.capacity
        numbers = capacity.patterns_of[vehicle]
        spare = capacity.patterns[numbers] - np.maximum(self.delivered.item_counts, self.collected.item_counts)
        rows = zip(spare, numbers, strict=True)
        return min((CoveringPattern(int(row.sum()), number) for row, number in rows if row.min() >= 0), default=None)

    def empty_slots(self, compiled: CompiledTours, vehicle: int) -> int:
        """Return the empty slots of a feasible load. A vehicle type with no patterns has none."""
        if not compiled.capacity.patterns_of[vehicle]:
            return 0
        pattern = self.smallest_pattern(compiled, vehicle)
        assert pattern is not None
        return pattern.empty_slots

    def violation(self, compiled: CompiledTours, vehicle: int) -> RouteViolation | None:
        """Return the first capacity of the vehicle type that the load exceeds, or None."""
        capacity = compiled.capacity
        weight = max(self.delivered.weight, self.collected.weight)
        if weight > capacity.payload[vehicle]:
            return RouteViolation(ViolationCode.PAYLOAD, weight, capacity.payload.item(vehicle))
        volume = max(self.delivered.volume, self.collected.volume)
        if volume > capacity.volume[vehicle]:
            scale = compiled.cargo.cubic_metres_per_step
            return RouteViolation(ViolationCode.VOLUME, volume * scale, capacity.volume.item(vehicle) * scale)
        if capacity.patterns_of[vehicle] and self.smallest_pattern(compiled, vehicle) is None:
            return RouteViolation(ViolationCode.PATTERN)
        bounds = compiled.rules.limit_bounds[vehicle]
        is_exceeded = self.limit_sums > bounds
        if is_exceeded.any():
            rule = int(is_exceeded.argmax())
            return RouteViolation(ViolationCode.LIMIT, self.limit_sums.item(rule), bounds.item(rule), rule=rule)
        return None
