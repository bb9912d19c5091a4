"""Fills one vehicle with as much as it takes of some goods, in complete items and kits, under every rule."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.routes import RouteSet, StowedBlock
from haulspec.heuristics.packing.packer import NO_LOAD, GroupRow, Packer
from haulspec.ir.problem import Problem
from haulspec.support.records import NONE, Floats, Ints, RecordArray

OrderItem = tuple[str, str]  # The names of an order and of one of its items or kits.
Goods = Counter[OrderItem]


@dataclass(frozen=True)
class FillingParameters:
    """The tuning values of filling one vehicle. Efforts are in the packer's units of work."""

    top_up_share: float = 0.1  # The share of the effort that goes into adding single items to a full load.
    min_effort_per_try: int = 20_000
    max_effort_per_try: int = 2_000_000
    removal_divisor: int = 20  # A load that breaks a rule loses one in this many of its units.
    work_per_item: int = 15_000  # The time that Python spends on one order's item in one step, as work.
    size_per_kg: float = 1e-3  # The size of goods is their volume in cubic steps, plus these two small terms.
    size_per_unit: float = 1e-6


FILLING = FillingParameters()


@dataclass(frozen=True)
class Filled:
    """The goods in one vehicle, and the positions of their boxes."""

    goods: Goods
    load: RecordArray[StowedBlock]
    size: float  # As `Filler.size` measures it.


def all_goods(problem: Problem) -> Goods:
    """Return the items of all orders."""
    return +Counter({(order.name, item): count for order in problem.orders for item, count in order.items.items()})


def as_routes(compiled: CompiledTours, loads: Iterable[tuple[int, Filled]]) -> tuple[list[Part], RouteSet]:
    """Return the parts in these loads, and a route for each load and its vehicle."""
    parts: list[Part] = []
    routes = []
    for vehicle, filled in loads:
        by_order: dict[str, Counter[str]] = {}
        for (order, item), count in filled.goods.items():
            by_order.setdefault(order, Counter())[item] = count
        routes.append((vehicle, range(len(parts), len(parts) + len(by_order)), filled.load))
        parts += [Part(compiled.catalog.orders[order], items) for order, items in by_order.items()]
    return parts, RouteSet.of(routes)


class Filler:
    """Loads goods that all leave at one stop. It joins the packer with the rules that need no positions."""

    def __init__(self, compiled: CompiledTours, packer: Packer) -> None:
        self._compiled = compiled
        self._packer = packer
        self._capacity = compiled.capacity
        self._orders = compiled.catalog.orders
        self._items_handled = 0

    @property
    def work(self) -> int:
        """The work done so far, in the packer's units."""
        return self._packer.total_work + FILLING.work_per_item * self._items_handled

    def load(
        self, goods: Goods, vehicle: int, effort: int, similar: RecordArray[StowedBlock] = NO_LOAD
    ) -> RecordArray[StowedBlock] | None:
        """Return a load of all the goods by the repair search, or None if it finds none."""
        hold, groups = self._compiled.cargo.hold_of[vehicle], self._item_groups(goods)
        if hold == NONE or not groups:
            return NO_LOAD
        return self._packer.load(groups, hold, effort, similar)

    def load_or_build_blocks(
        self, goods: Goods, vehicle: int, effort: int, similar: RecordArray[StowedBlock] = NO_LOAD
    ) -> RecordArray[StowedBlock] | None:
        """Return a load of all the goods by repair or, failing that, by block building. Each has half the effort."""
        load = self.load(goods, vehicle, effort // 2, similar)
        if load is not None:
            return load
        return self._packer.load_in_blocks(self._item_groups(goods), self._compiled.cargo.hold_of[vehicle], effort // 2)

    def is_stopped(self) -> bool:
        """Return whether the packer has been told to stop."""
        return self._packer.should_stop()

    def size(self, goods: Goods) -> float:
        """Return a measure by which goods compare: by volume if they have any, else by weight, else by count."""
        units = [(self._capacity.units(self._orders[order])[item], count) for (order, item), count in goods.items()]
        return sum(
            (unit.volume + FILLING.size_per_kg * unit.weight + FILLING.size_per_unit) * count for unit, count in units
        )

    def fill(self, goods: Goods, vehicle: int, effort: int, deadline: float = math.inf) -> Filled:
        """Return as much of the goods as the vehicle takes.

        Block building chooses the boxes. Those of incomplete kits then go, as do some more while the load breaks a
        rule on weight. At last the room that this has freed is topped up.
        """
        has_kits = any(item in self._compiled.catalog.kits for _, item in goods)
        chosen = self._within_capacity(goods, vehicle, limits_volume=has_kits)
        hold, groups = self._compiled.cargo.hold_of[vehicle], self._item_groups(chosen)
        if hold == NONE or not groups:
            return Filled(chosen, NO_LOAD, self.size(chosen))
        is_capped = chosen != goods  # Then what the packer leaves out may make way for other goods.
        rough = self._packer.fill(groups, hold, effort, deadline)
        chosen = self._complete_units(chosen, self._packer.box_counts(rough))
        effort_per_try = int(FILLING.top_up_share * effort / (len(goods) + 1))
        effort_per_try = min(FILLING.max_effort_per_try, max(FILLING.min_effort_per_try, effort_per_try))
        while (load := self.load(chosen, vehicle, effort_per_try, rough)) is None:
            chosen = self._lightened(chosen)
        if has_kits or is_capped or self._packer.box_counts(load) != self._packer.box_counts(rough):
            chosen, load = self._top_up(chosen, load, goods, vehicle, effort_per_try)
        return Filled(chosen, load, self.size(chosen))

    def _item_groups(self, goods: Goods) -> list[GroupRow]:
        counts: Counter[int] = Counter()
        for (order, item), count in goods.items():
            for box_type, boxes in self._compiled.cargo.contents(order, {item: count}):
                counts[box_type] += boxes
        return [(box_type, 0, count) for box_type, count in counts.items()]

    def _preference(self, key: OrderItem) -> tuple[float, float]:
        """Return a sort key: the largest first, but where volume is maximised, the lightest for their volume."""
        size = self.size(Counter({key: 1}))
        if "volume" not in self._compiled.problem.terms:
            return 0.0, -size
        unit = self._capacity.units(self._orders[key[0]])[key[1]]
        return unit.weight / unit.volume if unit.volume else math.inf, -size

    def _within_capacity(self, goods: Goods, vehicle: int, limits_volume: bool) -> Goods:
        """Return as much of the goods as the rules allow, positions aside."""
        chosen: Goods = Counter()
        room = _ResidualCapacity(self._compiled, vehicle, limits_volume)
        self._items_handled += len(goods)
        for key in sorted(+goods, key=self._preference):
            if count := room.max_count(key, goods[key]):
                room.take(key, count)
                chosen[key] = count
        return chosen

    def _complete_units(self, goods: Goods, boxes: dict[int, int]) -> Goods:
        """Return the items and kits that these boxes make up. Kits have the first choice."""
        units: Goods = Counter()
        for order, item in sorted(goods, key=lambda key: key[1] not in self._compiled.catalog.kits):
            contents = self._compiled.cargo.contents(order, {item: 1})
            count = min([goods[order, item], *(boxes.get(box_type, 0) // each for box_type, each in contents)])
            units[order, item] = count
            for box_type, each in contents:
                boxes[box_type] = boxes.get(box_type, 0) - each * count
        return +units

    def _lightened(self, goods: Goods) -> Goods:
        """Return the goods less a few of those that weigh most, since a full load breaks only rules on weight."""
        heaviest = max(goods, key=lambda key: goods[key] * self._capacity.units(self._orders[key[0]])[key[1]].weight)
        return goods - Counter({heaviest: max(1, goods.total() // FILLING.removal_divisor)})

    def _top_up(
        self, chosen: Goods, load: RecordArray[StowedBlock], goods: Goods, vehicle: int, effort: int
    ) -> tuple[Goods, RecordArray[StowedBlock]]:
        """Return the chosen goods and their load with more of `goods` added. Each failure halves the next step."""
        room = _ResidualCapacity(self._compiled, vehicle, limits_volume=True)
        for key, count in chosen.items():
            room.take(key, count)
        self._items_handled += len(goods)
        for key in sorted(goods - chosen, key=self._preference):
            step = goods[key] - chosen[key]
            while not (chosen and self._packer.should_stop()):
                step = room.max_count(key, min(step, goods[key] - chosen[key]))
                if step == 0:
                    break
                more = chosen + Counter({key: step})
                larger = self.load(more, vehicle, effort, load)
                if larger is None:
                    step //= 2
                else:
                    room.take(key, step)
                    chosen = more
                    load = larger
        return chosen, load


class _ResidualCapacity:
    """What is left of a vehicle's payload, volume, patterns and custom limits."""

    def __init__(self, compiled: CompiledTours, vehicle: int, limits_volume: bool) -> None:
        capacity = compiled.capacity
        self._compiled = compiled
        self._vehicle = vehicle
        volume = capacity.volume[vehicle] if limits_volume else math.inf
        self._room = np.array([capacity.payload[vehicle], volume, *compiled.rules.limit_bounds[vehicle]])
        self._patterns = capacity.patterns[capacity.patterns_of[vehicle]]
        self._orders: set[str] = set()

    def _needs(self, key: OrderItem) -> tuple[Floats, Floats, Ints]:
        """Return what the order's stop and one unit use of the room, and what one unit uses of a pattern."""
        capacity, order = self._compiled.capacity, self._compiled.catalog.orders[key[0]]
        unit = capacity.units(order)[key[1]]
        stop = np.zeros(len(self._room))
        if order.name not in self._orders:
            stop[2:] = self._compiled.rules.stop_uses(order)
        return stop, np.array([unit.weight, unit.volume, *unit.limits]), unit.slots

    def max_count(self, key: OrderItem, wanted: int) -> int:
        """Return how many of the wanted units the vehicle may still take."""
        capacity = self._compiled.capacity
        order, item = key
        if not (capacity.permitted[capacity.order_number[order], self._vehicle] and self._may_join(order)):
            return 0
        box_types = [box_type for box_type, _ in self._compiled.cargo.contents(order, {item: 1})]
        stop, unit, slots = self._needs(key)
        if not capacity.piece_fits[box_types, self._vehicle].all() or (stop > self._room).any():
            return 0
        count = np.min((self._room - stop)[unit > 0] / unit[unit > 0], initial=wanted)
        if len(self._patterns):
            open_patterns = self._patterns[(self._patterns >= 0).all(axis=1)]
            by_pattern = np.min(open_patterns[:, slots > 0] // slots[slots > 0], axis=1, initial=wanted)
            count = min(count, by_pattern.max())
        return max(0, int(count))

    def _may_join(self, order: str) -> bool:
        """Return whether the order may share the vehicle. With no sharing rule, this takes constant time."""
        rules = self._compiled.rules
        number = self._compiled.capacity.order_number
        return not rules.has_incompatible_orders or rules.may_join(
            number[order], (number[name] for name in self._orders)
        )

    def take(self, key: OrderItem, count: int) -> None:
        """Subtract what these units use."""
        stop, unit, slots = self._needs(key)
        self._room = self._room - stop - count * unit
        self._patterns = self._patterns - count * slots
        self._orders.add(key[0])
