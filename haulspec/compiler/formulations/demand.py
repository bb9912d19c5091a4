"""The orders as the exact models see them: how each may be divided, and what it uses up in a vehicle."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.capacity import Usage
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import OrderStop
from haulspec.ir.model.goods import Order
from haulspec.support.records import EPSILON, Flags, Floats

_HUGE = 1e30  # It stands in for an infinite amount, so that zero times it is zero.


class Need(NamedTuple):
    """The demand of one order. A stop for it uses `stop + quantities @ units` of each resource."""

    order: Order
    whole: OrderStop  # The stop that serves all of it.
    may_split: bool  # It may be served by several routes.
    may_leave: bool  # Any part of it may be left behind.
    stop: Floats  # [resource], for each stop whatever its goods
    units: Floats  # [item of `whole`, resource]

    @property
    def quantities(self) -> list[int]:
        """The ordered count of each item."""
        return [count for _, count in self.whole.items]

    @property
    def is_divisible(self) -> bool:
        """Whether a stop may be for less than the whole order."""
        return (self.may_split or self.may_leave) and sum(self.quantities) > 1

    @property
    def max_routes(self) -> int:
        """The largest number of routes that may serve the order."""
        return max(1, sum(self.quantities)) if self.may_split else 1

    @property
    def whole_use(self) -> Floats:
        """What a stop for the whole order uses of each resource."""
        return np.asarray(self.stop + self.quantities @ self.units)

    @property
    def min_use(self) -> Floats:
        """A lower bound on what any stop for the order uses of each resource that only grows."""
        return np.asarray(self.stop + self.units.min(axis=0)) if self.is_divisible else self.whole_use


class Demand:
    """The orders' needs and the vehicle types' capacities, over one vector of resources.

    The resources are the `limit` rules, then the weight, volume and pattern slots of the deliveries, and then those
    of the collections.
    """

    def __init__(self, compiled: CompiledTours, splittable: Collection[int]) -> None:
        self.compiled = compiled
        self.problem = compiled.problem
        capacity, orders = compiled.capacity, compiled.problem.orders
        phase = ["payload", "space", *(f"pattern_{name}" for name in capacity.slot_names)]
        self.resources = [
            *(rule.name for rule in compiled.rules.limits),
            *phase,
            *(f"{name}_collected" for name in phase),
        ]
        # Each of these has the index for the deliveries, and then that for the collections.
        self._weights = [len(compiled.rules.limits), len(compiled.rules.limits) + len(phase)]
        self.volumes = [weight + 1 for weight in self._weights]
        self.slots = [slice(weight + 2, weight + len(phase)) for weight in self._weights]
        self.needs = [self._need(number, order, number in splittable) for number, order in enumerate(orders)]
        rooms = [self._room(vehicle) for vehicle in range(len(self.problem.vehicles))]
        self.room = np.array(rooms).reshape(len(rooms), len(self.resources))  # [vehicle, resource]
        uses = [use for need in self.needs for use in (need.stop, need.units)]
        # A `limit` rule may sum an attribute that is negative.
        self.only_grows = np.vstack([np.zeros(len(self.resources)), *uses]).min(axis=0) >= 0  # [resource]
        self.min_uses = np.array([need.min_use for need in self.needs]).reshape(len(orders), len(self.resources))
        self.eligible = self._eligible()
        first, second, forbidden = compiled.rules.incompatible
        self.incompatible: Flags = forbidden[np.ix_(first, second)] & ~np.eye(len(orders), dtype=np.bool_)
        self.incompatible |= self.incompatible.T  # [order, order]: they may not share a route

    def _use(self, order: Order, usage: Usage) -> Floats:
        phase = 1 if order.is_collection else 0
        use = np.zeros(len(self.resources))
        use[: len(usage.limits)] = usage.limits
        use[self._weights[phase]] = usage.weight
        use[self.volumes[phase]] = usage.volume * self.compiled.cargo.cubic_metres_per_step
        use[self.slots[phase]] = usage.slots
        return use.clip(max=_HUGE)

    def _need(self, number: int, order: Order, may_split: bool) -> Need:
        capacity = self.compiled.capacity
        whole = OrderStop.of(number, order.items.items())
        stop = self._use(order, capacity.usage(order, {})._replace(limits=self.compiled.rules.stop_uses(order)))
        units = np.array([self._use(order, capacity.units(order)[item]) for item, _ in whole.items])
        may_leave = self.problem.may_stay_behind(order)
        return Need(order, whole, may_split, may_leave, stop, units.reshape(len(whole.items), len(self.resources)))

    def _room(self, vehicle: int) -> list[float]:
        capacity = self.compiled.capacity
        patterns = capacity.patterns[capacity.patterns_of[vehicle]]
        slots = patterns.max(axis=0) if len(patterns) else [math.inf] * patterns.shape[1]
        phase = [
            capacity.payload[vehicle],
            capacity.volume[vehicle] * self.compiled.cargo.cubic_metres_per_step,
            *slots,
        ]
        return [*self.compiled.rules.limit_bounds[vehicle], *phase, *phase]

    def item_fits(self, need: Need, item: str, vehicle: int) -> bool:
        """Return whether each box of one item fits the space of the vehicle type."""
        box_types = [box_type for box_type, _ in self.compiled.cargo.contents(need.order.name, {item: 1})]
        return bool(self.compiled.capacity.box_type_fits[box_types, vehicle].all())

    def has_room(self, uses: Floats, vehicle: int) -> Flags:
        """Return whether each row of uses is within the capacities that more orders could only use up further."""
        return np.asarray(((uses <= self.room[vehicle]) | ~self.only_grows).all(axis=-1))

    def _eligible(self) -> Flags:
        """Return whether some part of each order may go in each vehicle type, as [order, vehicle]."""
        eligible = self.compiled.capacity.permitted.copy()
        for order, vehicle in np.argwhere(eligible):
            need = self.needs[order]
            item_fits = [self.item_fits(need, item, vehicle) for item, _ in need.whole.items]
            fits = any(item_fits) if need.is_divisible else all(item_fits)
            has_expired = need.order.window is not None and need.order.window[1] < -EPSILON
            eligible[order, vehicle] = fits and not has_expired and self.has_room(self.min_uses[order], vehicle)
        return eligible


def divisible_orders(compiled: CompiledTours) -> list[int]:
    """Return the numbers of the orders that the rule on splitting could divide."""
    if compiled.problem.split == "never":
        return []
    return [number for number, order in enumerate(compiled.problem.orders) if sum(order.items.values()) > 1]
