"""The route of each slot: its legs, the rank of each stop, and the times."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.formulations.routing.slots import Slot, Slots
from haulspec.compiler.tours.compiled import is_timed
from haulspec.ir.model.base import DAY
from haulspec.mip.linear import Linear, total
from haulspec.mip.model import Name

# An order, with its slot if it may be on several routes.
Stop = tuple[int, Slot | None]


class Routing:
    def __init__(self, slots: Slots) -> None:
        self._model, self._demand = slots.model, slots.demand
        problem = slots.demand.problem
        self._legs = {number: Legs(slots.demand, number) for number in {slot.vehicle for slot in slots.slots}}
        self.arcs: dict[Slot, dict[tuple[int, int], Linear]] = {slot: {} for slot in slots.slots}
        self._visits: dict[Stop, list[Linear]] = defaultdict(list)
        self._follows: dict[tuple[Stop, Stop], list[Linear]] = defaultdict(list)
        self._times: dict[tuple[Stop, Stop], float] = {}
        self._ranks: dict[Stop, Linear] = {}
        self.has_sequence = is_timed(problem) or not problem.is_pure_loading
        for slot in slots.slots if self.has_sequence else ():
            self._drive(slot)
        for stop in self._visits:
            self._ranks[stop] = self._model.variable(("rank", *self._label(stop)), 1, len(problem.orders))
        for (one, other), arcs in self._follows.items():
            name = ("rank", *self._label(one), *self._label(other))
            self._model.require(name, self._ranks[other] >= self._ranks[one] + 1, total(arcs))
        if is_timed(problem) and slots.slots:
            self._keep_time(slots.slots)

    def _stop(self, order: int, slot: Slot) -> Stop:
        return order, slot if self._demand.needs[order].may_split else None

    def _label(self, stop: Stop) -> Name:
        return (self._demand.needs[stop[0]].order.name, *([] if stop[1] is None else [stop[1].label]))

    def rank(self, order: int, slot: Slot) -> Linear:
        return self._ranks[self._stop(order, slot)]

    def _drive(self, slot: Slot) -> None:
        model, legs, arcs = self._model, self._legs[slot.vehicle], self.arcs[slot]
        nodes = slot.visits | {legs.depot: slot.is_used}
        names = {order: self._demand.needs[order].order.name for order in slot.visits}
        flows: dict[tuple[str, int], list[Linear]] = defaultdict(list)
        for one, other in legs.pairs():
            if one in nodes and other in nodes:
                arc = arcs[one, other] = model.flag(
                    ("leg", names.get(one, "start"), names.get(other, "end"), slot.label)
                )
                flows["leave", one].append(arc)
                flows["arrive", other].append(arc)
                if legs.depot not in (one, other):
                    stops = self._stop(one, slot), self._stop(other, slot)
                    self._follows[stops].append(arc)
                    self._times[stops] = legs.service.item(one) + legs.time.item(one, other)
        for node, flag in nodes.items():
            for way in ("leave", "arrive"):
                model.require((way, names.get(node, "depot"), slot.label), total(flows[way, node]).equals(flag))
        for order, visit in slot.visits.items():
            self._visits[self._stop(order, slot)].append(visit)
        slot.distance = total(arc * legs.distance.item(pair) for pair, arc in arcs.items())
        if math.isfinite(legs.max_distance):
            model.require(("max_distance", slot.label), slot.distance <= slot.is_used * legs.max_distance)

    def _keep_time(self, slots: Iterable[Slot]) -> None:
        """A wait longer than it need be gains nothing, except where part of each wait is free."""
        model, any_legs = self._model, next(iter(self._legs.values()))
        horizon, vehicles = max(legs.horizon for legs in self._legs.values()), self._demand.problem.vehicles
        counts_waits = any(vehicle.wait_cost and vehicle.free_wait for vehicle in vehicles)
        starts, waits = {}, {}
        for stop in self._visits:
            earliest, latest = any_legs.earliest.item(stop[0]), min(horizon, any_legs.latest.item(stop[0]))
            starts[stop] = model.variable(("start", *self._label(stop)), earliest, max(earliest, latest))
            opening = self._open_hours(stop, starts[stop], horizon, any_legs)
            if counts_waits:
                waits[stop] = self._wait(stop, starts[stop], opening, horizon, any_legs)

        def reach(stop: Stop, arrival: Linear, arc: Linear, origin: Name) -> None:
            met = starts[stop].equals(arrival + waits[stop]) if counts_waits else starts[stop] >= arrival
            model.require(("time", *origin, *self._label(stop)), met, arc)

        for (one, other), arcs in self._follows.items():
            reach(other, starts[one] + self._times[one, other], total(arcs), self._label(one))
        for slot in slots:
            self._time_route(slot, starts, reach, horizon)
            vehicle = vehicles[slot.vehicle]
            if vehicle.wait_cost and vehicle.free_wait:
                paid = {
                    order: model.variable(("paid_wait", *self._label((order, slot))), 0, horizon)
                    for order in slot.visits
                }
                for order, visit in slot.visits.items():
                    beyond = waits[self._stop(order, slot)] - float(vehicle.free_wait)
                    model.require(("paid_wait", *self._label((order, slot))), paid[order] >= beyond, visit)
                slot.paid_wait = total(paid.values())

    def _time_route(
        self,
        slot: Slot,
        starts: dict[Stop, Linear],
        reach: Callable[[Stop, Linear, Linear, Name], None],
        horizon: float,
    ) -> None:
        model, legs, arcs = self._model, self._legs[slot.vehicle], self.arcs[slot]
        last = max(legs.leaves, min(horizon, legs.returns))
        departure, end = (model.variable((name, slot.label), legs.leaves, last) for name in ("departure", "end"))
        slot.paid_wait = model.variable(("waits", slot.label), 0, last - legs.leaves)
        busy = total(arc * (legs.service.item(pair[0]) + legs.time.item(pair)) for pair, arc in arcs.items())
        slot.duration = busy + slot.paid_wait
        for (one, other), arc in arcs.items():
            if one == legs.depot:
                reach(self._stop(other, slot), departure + legs.time.item(one, other), arc, (slot.label,))
            elif other == legs.depot:
                stop, drive = self._stop(one, slot), legs.service.item(one) + legs.time.item(one, other)
                model.require(("return", *self._label(stop), slot.label), end >= starts[stop] + drive, arc)
        model.require(("duration", slot.label), (departure + slot.duration).equals(end))
        if math.isfinite(legs.returns):
            model.require(("shift", slot.label), end <= legs.returns, slot.is_used)
        if math.isfinite(legs.max_duration):
            model.require(("max_duration", slot.label), slot.duration <= slot.is_used * legs.max_duration)

    def _open_hours(self, stop: Stop, start: Linear, horizon: float, legs: Legs) -> Linear | None:
        """When the site opened on the day of the service."""
        if not (hours := legs.hours[stop[0]]):
            return None
        model, name, is_visited = self._model, ("open", *self._label(stop)), total(self._visits[stop])
        day = model.variable(("day", *self._label(stop)), -2, math.ceil(horizon / DAY), is_integer=True)
        model.require(name, start >= day * DAY + hours[0], is_visited)
        model.require(name, start <= day * DAY + hours[1], is_visited)
        return day * DAY + hours[0]

    def _wait(self, stop: Stop, start: Linear, opening: Linear | None, horizon: float, legs: Legs) -> Linear:
        """A vehicle waits only for the window to open, or for a site that it would otherwise find closed."""
        model, name, earliest = self._model, ("wait", *self._label(stop)), legs.earliest.item(stop[0])
        wait = model.variable(name, 0, horizon)
        reasons = [model.flag_for((*name, "none"), wait <= 0), model.flag_for((*name, "window"), start <= earliest)]
        if opening is not None and (hours := legs.hours[stop[0]]):
            closing, is_closed = (
                opening + (hours[1] - hours[0] - DAY),
                model.flag_for((*name, "closed"), start <= opening),
            )
            too_late = [
                model.flag_for((*name, "late", at), closing <= one) for at, one in enumerate((start - wait, earliest))
            ]
            model.any_of(name, too_late, is_closed)
            reasons.append(is_closed)
        model.any_of(name, reasons)
        return wait
