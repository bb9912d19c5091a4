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

_HUGE = 1e30  # stands in for an infinite amount, so that zero times it is zero


class Need(NamedTuple):
    """`stop + quantities @ units` is what a call uses of each resource."""

    order: Order
    whole: OrderStop
    may_split: bool  # over several routes
    may_leave: bool  # any part of it
    stop: Floats
    units: Floats  # [item of `whole`, resource]

    @property
    def quantities(self) -> list[int]:
        return [count for _, count in self.whole.items]

    @property
    def is_divisible(self) -> bool:
        return (self.may_split or self.may_leave) and sum(self.quantities) > 1

    @property
    def most_routes(self) -> int:
        return max(1, sum(self.quantities)) if self.may_split else 1

    @property
    def whole_use(self) -> Floats:
        return np.asarray(self.stop + self.quantities @ self.units)

    @property
    def least_use(self) -> Floats:
        return np.asarray(self.stop + self.units.min(axis=0)) if self.is_divisible else self.whole_use


class Demand:
    """The resources are each `limit` rule, and then weight, m3 and pattern slots: delivered, and collected."""

    def __init__(self, compiled: CompiledTours, splittable: Collection[int]) -> None:
        self.compiled, self.problem = compiled, compiled.problem
        capacity, orders = compiled.capacity, compiled.problem.orders
        phase = ["payload", "space", *(f"pattern_{name}" for name in capacity.slot_names)]
        self.resources = [*(rule.name for rule in capacity.limits), *phase, *(f"{name}_collected" for name in phase)]
        self._firsts = len(capacity.limits), len(capacity.limits) + len(phase)
        self.volumes = [first + 1 for first in self._firsts]
        self.slots = [slice(first + 2, first + len(phase)) for first in self._firsts]
        self.needs = [self._need(number, order, number in splittable) for number, order in enumerate(orders)]
        rooms = [self._room(number) for number in range(len(self.problem.vehicles))]
        self.room = np.array(rooms).reshape(len(rooms), len(self.resources))  # [vehicle, resource]
        uses = np.vstack(
            [np.zeros(len(self.resources)), *(use for need in self.needs for use in (need.stop, need.units))]
        )
        self.only_grows = uses.min(axis=0) >= 0  # an attribute in a `limit` may be negative
        self.least_uses = np.array([need.least_use for need in self.needs]).reshape(len(orders), len(self.resources))
        self.eligible = self._eligible()
        first, second, forbidden = capacity.rivals
        self.rivals: Flags = forbidden[np.ix_(first, second)] & ~np.eye(len(orders), dtype=np.bool_)
        self.rivals |= self.rivals.T

    def _use(self, order: Order, usage: Usage) -> Floats:
        use, first = np.zeros(len(self.resources)), self._firsts[order.is_collection]
        use[: len(usage.limits)] = usage.limits
        use[first : first + 2] = usage.weight, usage.volume * self.compiled.cargo.cubic_metres_per_step
        use[self.slots[order.is_collection]] = usage.slots
        return use.clip(max=_HUGE)

    def _need(self, number: int, order: Order, may_split: bool) -> Need:
        capacity, whole = self.compiled.capacity, OrderStop.of(number, order.items.items())
        stop = self._use(order, capacity.usage(order, {})._replace(limits=capacity.stop_usage(order)))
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
        return [*capacity.bounds[vehicle], *phase, *phase]

    def item_fits(self, need: Need, item: str, vehicle: int) -> bool:
        pieces = [piece for piece, _ in self.compiled.cargo.contents(need.order.name, {item: 1})]
        return bool(self.compiled.capacity.piece_fits[pieces, vehicle].all())

    def has_room(self, uses: Floats, vehicle: int) -> Flags:
        """Whether each use leaves a route possible, as far as adding orders cannot mend it."""
        return np.asarray(((uses <= self.room[vehicle]) | ~self.only_grows).all(axis=-1))

    def _eligible(self) -> Flags:
        """[order, vehicle]: some of the order may go in it."""
        eligible = self.compiled.capacity.permitted.copy()
        for number, vehicle in np.argwhere(eligible):
            need = self.needs[number]
            fits = (any if need.is_divisible else all)(
                self.item_fits(need, item, vehicle) for item, _ in need.whole.items
            )
            is_over = need.order.window is not None and need.order.window[1] < -EPSILON
            eligible[number, vehicle] = fits and not is_over and self.has_room(self.least_uses[number], vehicle)
        return eligible


def divisible_orders(compiled: CompiledTours) -> list[int]:
    """Those that the rule on splitting could divide."""
    problem = compiled.problem
    return [at for at, order in enumerate(problem.orders) if problem.split != "never" and sum(order.items.values()) > 1]
