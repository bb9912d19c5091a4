"""Fills one vehicle with as much as it takes of some goods, in whole items and kits, under every rule."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.packing.packer import NO_LOAD, Line, Packer
from haulspec.ir.problem import Problem
from haulspec.support.records import NONE, AnyRecords, Floats, Ints

Goods = Counter[tuple[str, str]]  # by order and item

_TOP_UP_SHARE = 0.1  # of the effort
_MAX_PER_TRY = 2_000_000


@dataclass(frozen=True)
class Filled:
    goods: Goods
    load: AnyRecords
    size: float  # by volume if there is any, else by weight, else by count


def all_goods(problem: Problem) -> Goods:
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
    def __init__(self, compiled: CompiledTours, packer: Packer) -> None:
        self._compiled, self._packer = compiled, packer
        self._capacity, self._orders = compiled.capacity, compiled.catalog.orders

    def lines(self, goods: Goods) -> list[Line]:
        counts: Counter[int] = Counter()
        for (order, item), count in goods.items():
            for piece, boxes in self._compiled.cargo.contents(order, {item: count}):
                counts[piece] += boxes
        return [(piece, 0, count) for piece, count in counts.items()]

    def load(self, goods: Goods, vehicle: int, effort: int, similar: AnyRecords = NO_LOAD) -> AnyRecords | None:
        hold, lines = self._compiled.cargo.hold_of[vehicle], self.lines(goods)
        return NO_LOAD if hold == NONE or not lines else self._packer.load(lines, hold, effort, similar)

    def load_by_any_means(
        self, goods: Goods, vehicle: int, effort: int, similar: AnyRecords = NO_LOAD
    ) -> AnyRecords | None:
        """Return a load of all the goods by repair or, failing that, by block building. Each has half the effort."""
        hold, lines = self._compiled.cargo.hold_of[vehicle], self.lines(goods)
        load = self.load(goods, vehicle, effort // 2, similar)
        return self._packer.load_in_blocks(lines, hold, effort // 2) if load is None else load

    def is_stopped(self) -> bool:
        return self._packer.should_stop()

    def size(self, goods: Goods) -> float:
        units = [(self._capacity.units(self._orders[order])[item], count) for (order, item), count in goods.items()]
        return sum((unit.volume + 1e-3 * unit.weight + 1e-6) * count for unit, count in units)

    def fill(self, goods: Goods, vehicle: int, effort: int, deadline: float = math.inf) -> Filled:
        has_kits = any(item in self._compiled.catalog.kits for _, item in goods)
        chosen = self._within_capacity(Counter(), goods, vehicle, 1.0 if has_kits else math.inf)
        hold, lines = self._compiled.cargo.hold_of[vehicle], self.lines(chosen)
        if hold == NONE or not lines:
            return Filled(chosen, NO_LOAD, self.size(chosen))
        is_capped = chosen != goods  # by a rule, so what the packer leaves out may make way for others
        rough = self._packer.fill(lines, hold, effort, deadline)
        chosen = self._whole_units(chosen, self._packer.box_counts(rough))
        each_try = min(_MAX_PER_TRY, max(20_000, int(_TOP_UP_SHARE * effort / (len(goods) + 1))))
        while (load := self.load(chosen, vehicle, each_try, rough)) is None:
            chosen = self._less(chosen)
        if has_kits or self._packer.box_counts(load) != self._packer.box_counts(rough) or is_capped:
            chosen, load = self._top_up(chosen, load, goods, vehicle, each_try)
        return Filled(chosen, load, self.size(chosen))

    def _preference(self, key: tuple[str, str]) -> tuple[float, float]:
        """The largest first. Where volume is the aim, the lightest for their volume come before that."""
        unit = self._capacity.units(self._orders[key[0]])[key[1]]
        density = unit.weight / unit.volume if unit.volume else math.inf
        return density if "volume" in self._compiled.problem.terms else 0.0, -self.size(Counter({key: 1}))

    def _within_capacity(self, chosen: Goods, goods: Goods, vehicle: int, volume_factor: float) -> Goods:
        """`chosen` and as much more of `goods` as the rules allow, positions aside."""
        chosen, tally = Counter(chosen), _Tally(self._compiled, vehicle, volume_factor)
        for key, count in chosen.items():
            tally.add(key, count)
        for key in sorted(goods - chosen, key=self._preference):
            if count := tally.room_for(key, goods[key] - chosen[key]):
                tally.add(key, count)
                chosen[key] += count
        return chosen

    def _whole_units(self, goods: Goods, boxes: dict[int, int]) -> Goods:
        """The items and kits that these boxes make up."""
        whole: Goods = Counter()
        for order, item in sorted(goods, key=lambda key: key[1] not in self._compiled.catalog.kits):
            parts = self._compiled.cargo.contents(order, {item: 1})
            whole[order, item] = min([goods[order, item], *(boxes.get(piece, 0) // each for piece, each in parts)])
            for piece, each in parts:
                boxes[piece] = boxes.get(piece, 0) - each * whole[order, item]
        return +whole

    def _less(self, goods: Goods) -> Goods:
        """Without a little of the goods that weigh most, since it is a rule on weight that a full load breaks."""
        heaviest = max(goods, key=lambda key: goods[key] * self._capacity.units(self._orders[key[0]])[key[1]].weight)
        return goods - Counter({heaviest: max(1, goods.total() // 20)})

    def _top_up(
        self, chosen: Goods, load: AnyRecords, goods: Goods, vehicle: int, effort: int
    ) -> tuple[Goods, AnyRecords]:
        for key in sorted(goods - chosen, key=self._preference):
            step = goods[key] - chosen[key]
            while step > 0 and not (chosen and self._packer.should_stop()):
                more = self._within_capacity(chosen, Counter({key: min(goods[key], chosen[key] + step)}), vehicle, 1.0)
                step = more[key] - chosen[key]
                if step > 0 and (larger := self.load(more, vehicle, effort, load)) is not None:
                    chosen, load = more, larger
                else:
                    step //= 2
        return chosen, load


class _Tally:
    """What is in a vehicle so far, against its payload, volume, patterns and own rules."""

    def __init__(self, compiled: CompiledTours, vehicle: int, volume_factor: float) -> None:
        capacity = compiled.capacity
        self._compiled, self._vehicle = compiled, vehicle
        self._room = np.array(
            [capacity.payload[vehicle], volume_factor * capacity.volume[vehicle], *capacity.bounds[vehicle]]
        )
        self._patterns = capacity.patterns[capacity.patterns_of[vehicle]]
        self._orders: set[str] = set()

    def _needs(self, key: tuple[str, str]) -> tuple[Floats, Floats, Ints]:
        """What the order's stop and one unit use of the room, and one unit of a pattern."""
        capacity, order = self._compiled.capacity, self._compiled.catalog.orders[key[0]]
        unit = capacity.units(order)[key[1]]
        stop = np.array([0, 0, *capacity.stop_usage(order)]) * (order.name not in self._orders)
        return stop, np.array([unit.weight, unit.volume, *unit.limits]), unit.slots

    def room_for(self, key: tuple[str, str], wanted: int) -> int:
        capacity = self._compiled.capacity
        pieces = [piece for piece, _ in self._compiled.cargo.contents(key[0], {key[1]: 1})]
        stop, unit, slots = self._needs(key)
        is_allowed = capacity.permitted[capacity.order_number[key[0]], self._vehicle] and capacity.may_join(
            key[0], self._orders
        )
        if not is_allowed or not capacity.piece_fits[pieces, self._vehicle].all() or (stop > self._room).any():
            return 0
        most = np.min((self._room - stop)[unit > 0] / unit[unit > 0], initial=wanted)
        if len(self._patterns):
            open_patterns = self._patterns[(self._patterns >= 0).all(axis=1)]
            by_pattern = np.min(open_patterns[:, slots > 0] // slots[slots > 0], axis=1, initial=wanted)
            most = min(most, by_pattern.max())
        return max(0, int(most))

    def add(self, key: tuple[str, str], count: int) -> None:
        stop, unit, slots = self._needs(key)
        self._room = self._room - stop - count * unit
        self._patterns = self._patterns - count * slots
        self._orders.add(key[0])
