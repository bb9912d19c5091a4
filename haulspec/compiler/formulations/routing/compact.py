"""The whole problem as one model: slots, their routes and, if asked, the positions of the boxes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.loading.placing import assign
from haulspec.compiler.formulations.loading.stowing import Stowing
from haulspec.compiler.formulations.routing.sequencing import Routing
from haulspec.compiler.formulations.routing.slots import Slot, Slots
from haulspec.compiler.loading.loads import Loads, NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Levels, OrderStop
from haulspec.ir.plan import Placement
from haulspec.mip.builder import MipBuilder
from haulspec.mip.linear import NO, Linear

Reading = Callable[[int], float]


class Compact:
    def __init__(self, model: MipBuilder, demand: Demand, fleet: Sequence[int], has_positions: bool) -> None:
        self.model, self._demand, self._loads = model, demand, Loads(demand.compiled)
        self._slots = Slots(model, demand, fleet)
        self._routing = Routing(self._slots)
        first = len(model.row_names)
        self._stowing = Stowing(self._slots, self._routing) if has_positions else None
        self.position_rows = range(first, len(model.row_names))
        self.levels = self._slots.levels()
        self.steps = self._stowing.steps if self._stowing else []  # of positions, in mm; none if there are no boxes

    def read(self, value_of: Reading) -> Iterator[tuple[ExactRoute, list[Placement]]]:
        depot = len(self._demand.needs)
        for slot in self._slots.slots:
            orders = [order for order, visit in slot.visits.items() if visit.value(value_of) > 0.5]
            if self._routing.has_sequence and orders:
                after = dict(pair for pair, arc in self._routing.arcs[slot].items() if arc.value(value_of) > 0.5)
                orders = [after[depot]]
                while after[orders[-1]] != depot:
                    orders.append(after[orders[-1]])
            if calls := tuple(self._call(slot, order, value_of) for order in orders):
                yield ExactRoute(slot.vehicle, calls), self._stowing.placements(slot, value_of) if self._stowing else []

    def _call(self, slot: Slot, order: int, value_of: Reading) -> OrderStop:
        items = self._demand.needs[order].whole.items
        return OrderStop.of(order, ((item, round(slot.counts[order, item].value(value_of))) for item, _ in items))

    def settings(self, routes: Iterable[tuple[ExactRoute, Sequence[Placement]]]) -> dict[int, float]:
        """The values of the variables that decide these routes."""
        waiting = sorted(routes, key=lambda route: min(call.order for call in route[0].calls))
        settings: dict[int, float] = {}
        taken: dict[Slot, tuple[ExactRoute, Sequence[Placement]]] = {}
        for slot in self._slots.slots:
            if route := next((route for route in waiting if route[0].vehicle == slot.vehicle), None):
                waiting.remove(route)
                taken[slot] = route
            self._set_slot(settings, slot, {call.order: dict(call.items) for call in route[0].calls} if route else {})
        return settings | (self._stowing.settings(taken) if self._stowing else {})

    def _set_slot(self, settings: dict[int, float], slot: Slot, calls: Mapping[int, Mapping[str, int]]) -> None:
        depot = len(self._demand.needs)
        driven = set(pairwise([depot, *calls, depot]))
        for order, visit in slot.visits.items():
            assign(settings, visit, order in calls)
        for (order, item), count in slot.counts.items():
            assign(settings, count, calls.get(order, {}).get(item, 0))
        for pair, arc in self._routing.arcs[slot].items():
            assign(settings, arc, pair in driven)

    def exclude(self, trip: ExactRoute, ban: NoGoodCut | None) -> None:
        """In each slot that the ban applies to, something must differ."""
        needs, calls = self._demand.needs, trip.calls if ban is None else ban.load.calls
        is_collection = needs[calls[0].order].order.is_collection
        for slot in self._slots.slots:
            applies = (
                slot.vehicle == trip.vehicle if ban is None else self._loads.hold_of[slot.vehicle] == ban.load.hold
            )
            if not applies or any(call.order not in slot.visits for call in calls):
                continue
            goods = {(call.order, item): count for call in calls for item, count in call.items}
            ways = [~slot.visits[call.order] for call in calls]
            ways += [
                self._differs(slot.counts[key] * -1 + count)
                for key, count in goods.items()
                if needs[key[0]].is_divisible
            ]
            if ban is None:
                ways += [visit for order, visit in slot.visits.items() if order not in dict(calls)]
            for key, count in slot.counts.items() if ban is None or not ban.with_more else ():
                is_in_load = key[1] in self._loads.boxed_items and needs[key[0]].order.is_collection == is_collection
                ways.append(self._differs(count - goods.get(key, 0)) if ban is None or is_in_load else NO)
            if self._routing.has_sequence and not (ban and ban.in_any_order):
                ranks = [self._routing.rank(call.order, slot) for call in calls]
                ways += [
                    self._differs(one - other)
                    for one, other in pairwise(ranks[::-1] if ban and is_collection else ranks)
                ]
            self.model.any_of(("excluded",), ways)

    def _differs(self, excess: Linear) -> Linear:
        return self.model.flag_for(("differs",), excess >= 1)

    def confirm(self, trip: ExactRoute, levels: Levels) -> bool:
        return False  # the model has every cost
