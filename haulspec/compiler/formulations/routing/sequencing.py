"""The routing half of the three-index vehicle-flow formulation: each vehicle's arcs, and each stop's rank and time.

Ranks and start times grow along the driven arcs, as in the constraints of Miller, Tucker and Zemlin (1960).
"""

import math
from collections import defaultdict
from typing import NamedTuple

from haulspec.compiler.formulations.routing.assignment import Assignment, VehicleCopy
from haulspec.compiler.formulations.routing.legs import Arc, Legs, minutes_of_driven_arc
from haulspec.compiler.tours.flags import is_timed
from haulspec.ir.model.base import DAY
from haulspec.mip.linear import Linear, total
from haulspec.mip.model import Name

_FIRST_DAY = -2  # Opening hours that run past midnight may have begun before day 0.


class _Stop(NamedTuple):
    """An order's stop. All vehicles share its variables, unless the order may be split over several of them."""

    order: int
    copy: VehicleCopy | None
    label: Name


class Sequencing:
    """The arcs and ranks of the vehicles of an assignment, and their times if the problem has any."""

    def __init__(self, assignment: Assignment) -> None:
        self._model = assignment.model
        self._demand = assignment.demand
        problem, copies = assignment.demand.problem, assignment.copies
        self.legs = {vehicle: Legs(self._demand, vehicle) for vehicle in {copy.vehicle for copy in copies}}
        self.arcs: dict[VehicleCopy, dict[Arc, Linear]] = {copy: {} for copy in copies}
        self.visits: dict[_Stop, list[Linear]] = defaultdict(list)
        # For two stops, each vehicle's flag that it drives from the first to the second, and its minutes for that.
        self.successions: dict[tuple[_Stop, _Stop], list[tuple[Linear, float]]] = defaultdict(list)
        self._ranks: dict[_Stop, Linear] = {}
        self.has_sequence = is_timed(problem) or not problem.is_pure_loading
        if self.has_sequence:
            for copy in copies:
                self._add_arcs(copy)
            self._add_ranks()
        if is_timed(problem) and copies:
            _Schedule(assignment, self).add_rows()

    def stop(self, order: int, copy: VehicleCopy) -> _Stop:
        """Return the stop that this vehicle would make for the order."""
        need = self._demand.needs[order]
        if need.may_split:
            return _Stop(order, copy, (need.order.name, copy.label))
        return _Stop(order, None, (need.order.name,))

    def rank(self, order: int, copy: VehicleCopy) -> Linear:
        """Return a number that grows from each stop of a route to the next."""
        return self._ranks[self.stop(order, copy)]

    def _add_arcs(self, copy: VehicleCopy) -> None:
        """Add a vehicle's arcs, of which one enters and one leaves each node that it visits."""
        model, legs, arcs = self._model, self.legs[copy.vehicle], self.arcs[copy]
        is_visited = copy.visits | {legs.depot: copy.is_used}
        names = {order: self._demand.needs[order].order.name for order in copy.visits}
        leaving, entering = defaultdict(list), defaultdict(list)
        for arc in legs.arcs():
            origin, destination = arc
            if origin not in is_visited or destination not in is_visited:
                continue
            flag = arcs[arc] = model.flag(
                ("leg", names.get(origin, "start"), names.get(destination, "end"), copy.label)
            )
            leaving[origin].append(flag)
            entering[destination].append(flag)
            if legs.depot not in arc:
                stops = self.stop(origin, copy), self.stop(destination, copy)
                self.successions[stops].append((flag, legs.busy_minutes(arc)))
        for node, flag in is_visited.items():
            label = names.get(node, "depot"), copy.label
            model.require(("leave", *label), total(leaving[node]).equals(flag))
            model.require(("arrive", *label), total(entering[node]).equals(flag))
        for order, visit in copy.visits.items():
            self.visits[self.stop(order, copy)].append(visit)
        copy.distance = total(flag * legs.distance.item(arc) for arc, flag in arcs.items())
        if math.isfinite(legs.max_distance):
            model.require(("max_distance", copy.label), copy.distance <= copy.is_used * legs.max_distance)

    def _add_ranks(self) -> None:
        """Add rank[j] >= rank[i] + 1 for each driven arc (i, j), which rules out subtours."""
        for stop in self.visits:
            self._ranks[stop] = self._model.variable(("rank", *stop.label), 1, len(self._demand.needs))
        for (first, second), choices in self.successions.items():
            is_driven = total(flag for flag, _ in choices)
            grows = self._ranks[second] >= self._ranks[first] + 1
            self._model.require(("rank", *first.label, *second.label), grows, is_driven)


class _Schedule:
    """The start times of the stops, and the departure, end and waits of each vehicle.

    A longer wait than is needed gains nothing, so a start need only follow the arrival. The exception is a vehicle
    with a `free_wait`, which could spread its waits. Each wait is then a variable that must have a cause.
    """

    def __init__(self, assignment: Assignment, sequencing: Sequencing) -> None:
        self._model = assignment.model
        self._copies = assignment.copies
        self._vehicles = assignment.demand.problem.vehicles
        self._sequencing = sequencing
        self._windows = next(iter(sequencing.legs.values()))  # The windows and hours are the same for every type.
        self._horizon = max(legs.horizon for legs in sequencing.legs.values())
        self._has_exact_waits = any(vehicle.wait_cost and vehicle.free_wait for vehicle in self._vehicles)
        self._starts: dict[_Stop, Linear] = {}
        self._waits: dict[_Stop, Linear] = {}

    def add_rows(self) -> None:
        """Add the times to the model, and set each vehicle's duration and paid wait."""
        for stop in self._sequencing.visits:
            self._add_start(stop)
        for (first, second), choices in self._sequencing.successions.items():
            arrival = self._starts[first] + minutes_of_driven_arc(choices)
            self._add_arrival(second, arrival, total(flag for flag, _ in choices), first.label)
        for copy in self._copies:
            self._add_route_times(copy)
            vehicle = self._vehicles[copy.vehicle]
            if vehicle.wait_cost and vehicle.free_wait:
                self._add_paid_waits(copy, float(vehicle.free_wait))

    def _add_start(self, stop: _Stop) -> None:
        earliest = self._windows.earliest.item(stop.order)
        latest = min(self._horizon, self._windows.latest.item(stop.order))
        self._starts[stop] = self._model.variable(("start", *stop.label), earliest, max(earliest, latest))
        opening = self._add_opening_hours(stop)
        if self._has_exact_waits:
            self._waits[stop] = self._add_wait(stop, opening)

    def _add_arrival(self, stop: _Stop, arrival: Linear, is_driven: Linear, origin: Name) -> None:
        start = self._starts[stop]
        follows = start.equals(arrival + self._waits[stop]) if self._has_exact_waits else start >= arrival
        self._model.require(("time", *origin, *stop.label), follows, is_driven)

    def _add_route_times(self, copy: VehicleCopy) -> None:
        model, sequencing = self._model, self._sequencing
        legs, arcs = sequencing.legs[copy.vehicle], sequencing.arcs[copy]
        last_moment = max(legs.leaves, min(self._horizon, legs.returns))
        departure = model.variable(("departure", copy.label), legs.leaves, last_moment)
        end = model.variable(("end", copy.label), legs.leaves, last_moment)
        copy.paid_wait = model.variable(("waits", copy.label), 0, last_moment - legs.leaves)
        copy.duration = total(flag * legs.busy_minutes(arc) for arc, flag in arcs.items()) + copy.paid_wait
        for arc, flag in arcs.items():
            origin, destination = arc
            if origin == legs.depot:
                arrival = departure + legs.time.item(arc)
                self._add_arrival(sequencing.stop(destination, copy), arrival, flag, (copy.label,))
            elif destination == legs.depot:
                stop = sequencing.stop(origin, copy)
                returns = end >= self._starts[stop] + legs.busy_minutes(arc)
                model.require(("return", *stop.label, copy.label), returns, flag)
        model.require(("duration", copy.label), (departure + copy.duration).equals(end))
        if math.isfinite(legs.returns):
            model.require(("shift", copy.label), end <= legs.returns, copy.is_used)
        if math.isfinite(legs.max_duration):
            model.require(("max_duration", copy.label), copy.duration <= copy.is_used * legs.max_duration)

    def _add_paid_waits(self, copy: VehicleCopy, free_wait: float) -> None:
        """Make the vehicle's paid wait the sum of what each of its waits exceeds the free minutes by."""
        stops = {order: self._sequencing.stop(order, copy) for order in copy.visits}
        names = {order: ("paid_wait", stop.label[0], copy.label) for order, stop in stops.items()}
        paid = {order: self._model.variable(name, 0, self._horizon) for order, name in names.items()}
        for order, visit in copy.visits.items():
            self._model.require(names[order], paid[order] >= self._waits[stops[order]] - free_wait, visit)
        copy.paid_wait = total(paid.values())

    def _add_opening_hours(self, stop: _Stop) -> Linear | None:
        """Keep the start within the site's daily hours, and return when it opened on that day. Without any, None."""
        hours = self._windows.hours[stop.order]
        if hours is None:
            return None
        model, start = self._model, self._starts[stop]
        is_visited = total(self._sequencing.visits[stop])
        day = model.variable(("day", *stop.label), _FIRST_DAY, math.ceil(self._horizon / DAY), is_integer=True)
        model.require(("open", *stop.label), start >= day * DAY + hours[0], is_visited)
        model.require(("open", *stop.label), start <= day * DAY + hours[1], is_visited)
        return day * DAY + hours[0]

    def _add_wait(self, stop: _Stop, opening: Linear | None) -> Linear:
        """Return the wait at a stop. A vehicle waits only for the window to begin, or for a closed site to open."""
        model, start = self._model, self._starts[stop]
        name = ("wait", *stop.label)
        earliest = self._windows.earliest.item(stop.order)
        wait = model.variable(name, 0, self._horizon)
        causes = [model.flag_for((*name, "none"), wait <= 0), model.flag_for((*name, "window"), start <= earliest)]
        hours = self._windows.hours[stop.order]
        if opening is not None and hours is not None:
            previous_closing = opening + (hours[1] - hours[0] - DAY)
            waits_for_opening = model.flag_for((*name, "closed"), start <= opening)
            arrives_after_closing = model.flag_for((*name, "late", 0), previous_closing <= start - wait)
            window_begins_after_closing = model.flag_for((*name, "late", 1), previous_closing <= earliest)
            model.any_of(name, [arrives_after_closing, window_begins_after_closing], waits_for_opening)
            causes.append(waits_for_opening)
        model.any_of(name, causes)
        return wait
