"""Decides the parts in which each order is offered to the search, and packs each part once on its own."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.heuristics.packing.packer import NO_LOAD
from haulspec.heuristics.tours.loading.filling import Filler, Goods
from haulspec.heuristics.tours.reasons.single_route import out_of_reach
from haulspec.heuristics.tours.warm_start import EarlierPart
from haulspec.ir.model.goods import Order
from haulspec.support.diagnostics import Code, error, quoted
from haulspec.support.limits import MAX_LOADS
from haulspec.support.records import AnyRecords

_QUICK_EFFORT = 300_000
_LOTS_IN_ALL = 160  # where splitting is optional, orders are cut into about this many lots
_MAX_LOTS = 32


@dataclass
class Division:
    """One order's parts, each with a load that holds it alone."""

    parts: list[Part] = field(default_factory=list)
    loads: list[AnyRecords] = field(default_factory=list)
    is_doubtful: bool = False  # it cannot be served alone, though perhaps it can beside other orders
    leftover: Counter[str] = field(default_factory=Counter)  # what splitting found no vehicle for

    def add(self, part: Part, load: AnyRecords) -> None:
        self.parts.append(part)
        self.loads.append(load)


class _FullLoad(NamedTuple):
    order: Order
    vehicle: int
    items: Counter[str]
    load: AnyRecords


class Splitter:
    def __init__(self, compiled: CompiledTours, filler: Filler, may_make_lots: bool = True) -> None:
        self._compiled, self._filler, self._may_make_lots = compiled, filler, may_make_lots
        problem = compiled.problem
        self._may_stay_behind = problem.may_stay_behind
        self._taken: Counter[int] = Counter()  # the vehicles that full loads have used, by type
        self._by_room = np.lexsort((-compiled.capacity.payload, -compiled.capacity.volume))
        self._last: _FullLoad | None = None
        self._most_lots = max(2, min(_MAX_LOTS, _LOTS_IN_ALL // max(1, len(problem.orders))))

    def _each_vehicle(self, order: Order) -> Iterator[int]:
        """Yield those that may serve the order and can reach it, the roomiest first."""
        permitted = self._compiled.capacity.permitted[self._compiled.capacity.order_number[order.name]]
        for vehicle in self._by_room[permitted[self._by_room]]:
            if out_of_reach(self._compiled, order, vehicle) is None:
                yield int(vehicle)

    def _vehicles(self, order: Order) -> list[int]:
        return list(self._each_vehicle(order))

    def _whole_load(
        self, order: Order, items: Counter[str], vehicles: Iterable[int], effort: int, similar: AnyRecords = NO_LOAD
    ) -> AnyRecords | None:
        goods = _goods(order, items)
        pack = self._filler.load if effort <= _QUICK_EFFORT else self._filler.load_or_build_blocks
        for vehicle in vehicles:
            if self._compiled.capacity.obstacle(order, items, vehicle) is None:
                load = pack(goods, vehicle, effort, similar)
                if load is not None:
                    return load
        return None

    def quickly(self, order: Order) -> Division | None:
        """The division of an order that plainly fits one vehicle."""
        items = +Counter(order.items)
        load = self._whole_load(order, items, self._each_vehicle(order), _QUICK_EFFORT)
        return None if load is None else self._finish(Division(), order, items, load)

    def takes(self, part: Part, vehicle: int) -> bool:
        return self._whole_load(part.order, part.items, [vehicle], _QUICK_EFFORT) is not None

    def expected_loads(self, order: Order) -> float:
        """About how many vehicles the order takes, and so how much of the effort it should get."""
        capacity, vehicles = self._compiled.capacity, self._vehicles(order)
        volume = capacity.usage(order, order.items).volume
        return 1 + 1.3 * volume / capacity.volume[vehicles[0]] if vehicles and volume else 0.0

    def thoroughly(self, order: Order, effort: int, before: Sequence[EarlierPart] = ()) -> Division:
        """`effort` is for each load. `before` has the order's parts in an earlier plan."""
        items, vehicles, split = +Counter(order.items), self._vehicles(order), self._compiled.problem.split
        is_small = self._may_make_lots and 1 < items.total() <= self._most_lots
        whole = self._whole_load(order, items, vehicles, effort, before[0].load if len(before) == 1 else NO_LOAD)
        is_settled = whole is not None or (split == "never" and self._may_stay_behind(order))
        if is_settled and not (is_small and split == "optional"):
            return self._finish(Division(), order, items, NO_LOAD if whole is None else whole)
        if split == "never" or items.total() < 2 or not vehicles:
            return Division([Part(order, items)], [NO_LOAD], is_doubtful=True)
        if is_small:  # the search can try every way to divide it
            division, similar = Division(), NO_LOAD if whole is None else whole
            for item, count in items.items():
                load = self._whole_load(order, Counter({item: 1}), vehicles, effort)
                division.is_doubtful |= load is None
                for _ in range(count):
                    division.add(Part(order, Counter({item: 1}), shares_once=split == "forced"), similar)
            return division
        if (same := self._as_before(order, vehicles, before)) is not None:
            return same
        # Vehicles that earlier orders have filled are taken only if nothing else will do.
        division = self._peel(order, vehicles, self._taken, effort)
        return self._peel(order, vehicles, Counter(), effort) if division.leftover and +self._taken else division

    def _as_before(self, order: Order, vehicles: list[int], before: Sequence[EarlierPart]) -> Division | None:
        if len(before) < 2 or sum((part.items for part in before), Counter()) != +Counter(order.items):
            return None
        *full, last = sorted(before, key=lambda part: (part.is_shared, -self._filler.size(_goods(order, part.items))))
        division = Division()
        for part in (*full, last):
            load = self._whole_load(order, part.items, vehicles, _QUICK_EFFORT, part.load)
            if load is None or not part.items:
                return None
            if part is last:
                return self._finish(division, order, part.items, load)
            division.add(Part(order, part.items, rides_alone=self._compiled.problem.split == "forced"), load)
        return None

    def _peel(self, order: Order, vehicles: list[int], taken: Counter[int], effort: int) -> Division:
        """Take full loads off an order until the rest fits one vehicle."""
        problem, division, rest = self._compiled.problem, Division(), +Counter(order.items)
        filled: Counter[int] = Counter()
        while True:
            free = [
                one
                for one in vehicles
                if (count := problem.vehicles[one].count) is None or taken[one] + filled[one] < count
            ]
            load = self._whole_load(order, rest, free, effort) if division.parts else None
            full = None if load is not None else self._full_load(order, rest, free, effort)
            if full is not None and full.items == rest:
                load = full.load
            if load is not None:
                taken.update(filled)
                return self._finish(division, order, rest, load)
            if full is None and self._may_stay_behind(order):
                return self._finish(division, order, rest, NO_LOAD)
            if full is None:
                leftover = rest if filled or not free else Counter()
                return Division([Part(order, +Counter(order.items))], [NO_LOAD], is_doubtful=True, leftover=leftover)
            division.add(Part(order, full.items, rides_alone=problem.split == "forced"), full.load)
            rest = rest - full.items
            filled[full.vehicle] += 1
            if len(division.parts) > MAX_LOADS:
                message = f"order {quoted(order.name)} fills more than the limit of {MAX_LOADS:,} vehicles"
                fix = "check the units of its weights and sizes, and those of the vehicles"
                raise error(Code.LIMIT, message, fix, problem.origin.place("order", order.name))

    def _full_load(self, order: Order, items: Counter[str], vehicles: list[int], effort: int) -> _FullLoad | None:
        """The part that fills a vehicle at the least cost for its size."""
        last = self._last
        if last is not None and last.order is order and last.vehicle in vehicles and last.items <= items:
            return last  # a large order of few types needs no new search for each load
        found = []
        for vehicle in vehicles:
            filled = self._filler.fill(_goods(order, items), vehicle, effort // len(vehicles))
            if filled.goods:
                found.append((self._trip_price(order, vehicle) / filled.size, -filled.size, vehicle, filled))
        if not found:
            return None
        *_, vehicle, filled = min(found, key=lambda one: one[:3])
        part = Counter({item: count for (_, item), count in filled.goods.items()})
        self._last = _FullLoad(order, vehicle, part, filled.load)
        return self._last

    def _trip_price(self, order: Order, number: int) -> float:
        """What a trip for this order alone adds to the first term of the objective."""
        network, problem = self._compiled.network, self._compiled.problem
        vehicle, site = problem.vehicles[number], network.number(order.site)
        legs = ([network.number(vehicle.start), site], [site, network.number(vehicle.finish)])
        distance = float(network.distance[legs].sum())
        minutes = float(network.time[legs].sum()) * network.time_scale + float(order.service)
        cost = vehicle.fixed_cost + vehicle.distance_cost * distance + vehicle.time_cost * minutes
        return {"cost": float(cost), "distance": distance, "duration": minutes}.get(problem.terms[0], 1.0)

    def _finish(self, division: Division, order: Order, items: Counter[str], load: AnyRecords) -> Division:
        """Add the last of an order: whole or, where the search may divide it, in lots."""
        may_divide = self._compiled.problem.split == "optional" or self._may_stay_behind(order)
        for lot in self._lots(order, items) if may_divide else [items]:
            division.add(Part(order, lot), load)
        return division

    def _lots(self, order: Order, items: Counter[str]) -> Iterator[Counter[str]]:
        """Cuts the largest lot again and again. Uneven cuts give lots whose sums make up most quantities."""

        def entry(lot: Counter[str]) -> tuple[bool, float, list[tuple[str, int]]]:
            return lot.total() < 2, -self._filler.size(_goods(order, lot)), list(lot.items())

        lots = [entry(items)]
        while len(lots) < self._most_lots and not lots[0][0]:
            pairs = heapq.heappop(lots)[2]
            if len(pairs) > 1:
                first, second = Counter(dict(pairs[::2])), Counter(dict(pairs[1::2]))
            else:
                ((item, count),) = pairs
                first, second = Counter({item: (count + 2) // 3}), Counter({item: count - (count + 2) // 3})
            heapq.heappush(lots, entry(first))
            heapq.heappush(lots, entry(second))
        return (Counter(dict(pairs)) for *_, pairs in sorted(lots, key=lambda lot: lot[1]))


def _goods(order: Order, items: Counter[str]) -> Goods:
    return Counter({(order.name, item): count for item, count in items.items()})
