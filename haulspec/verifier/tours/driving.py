"""The rules of driving a route: its stops, distances and times."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Route, Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.support import text
from haulspec.verifier.tours.routes import ResolvedRoute
from haulspec.verifier.tours.timetable import Timetable, candidate_departures, drive
from haulspec.verifier.violation import Breach, agrees, exceeds


@dataclass(frozen=True)
class Tour:
    distance: float
    timetable: Timetable
    costs: dict[str, float]


def priced(vehicle: Vehicle, distance: float, timetable: Timetable) -> Tour:
    costs = {
        "fixed": float(vehicle.fixed_cost),
        "distance": float(vehicle.distance_cost) * distance,
        "time": float(vehicle.time_cost) * timetable.duration,
        "wait": float(vehicle.wait_cost) * timetable.paid_wait,
    }
    return Tour(distance, timetable, costs)


def _sites(trip: ResolvedRoute) -> list[str]:
    names = [trip.vehicle.start, *(call.order.site for call in trip.calls), trip.vehicle.finish]
    return [name for name in names if name is not None]


def check_stops(catalog: Catalog, roads: Roads, trip: ResolvedRoute) -> Iterator[Breach]:
    vehicle, stops = trip.vehicle, trip.route.stops
    if not catalog.problem.is_pure_loading:
        if not stops or stops[0].order or stops[0].site != vehicle.start:
            yield "start", f"the first stop must be {vehicle.start}, with no order"
        if vehicle.finish is not None and (len(stops) < 2 or stops[-1].order or stops[-1].site != vehicle.finish):
            yield "end", f"the last stop must be {vehicle.finish}, with no order"
        if vehicle.finish is None and len(stops) > 1 and not stops[-1].order:
            yield "end", "an open route ends with its last service"
    for stop in (stop for stop in stops[1:-1] if not stop.order):
        yield "stops", f"the vehicle stops at {stop.site} without a task"
    for call in trip.calls:
        order = call.order
        if call.stop.site != order.site:
            yield "stops", f"order {order.name} is served at {call.stop.site}, but belongs at {order.site}"
        if order.vehicles is not None and vehicle.name not in order.vehicles:
            yield "vehicles", f"order {order.name} does not permit vehicle {vehicle.name}"
        if order.is_collection and vehicle.open_route:
            yield "end", f"an open route takes no collections, such as {order.name}"
    for earlier, later in pairwise(call.order for call in trip.calls):
        if earlier.is_collection and not later.is_collection:
            yield "stops", f"the delivery {later.name} comes after the collection {earlier.name}"
    yield from check_legs(roads, _sites(trip))


def check_legs(roads: Roads, sites: list[str]) -> Iterator[Breach]:
    for origin, destination in pairwise(sites):
        if roads.crosses_regions(origin, destination):
            yield "region", f"{origin} and {destination} lie in different regions"
        elif roads.distance(origin, destination) is None:
            yield "stops", f"the spec has no distance from {origin} to {destination}"


def measure_tour(catalog: Catalog, roads: Roads, trip: ResolvedRoute) -> Tour:
    legs = list(pairwise(_sites(trip)))
    distance = sum(roads.distance(*leg) or 0.0 for leg in legs)
    times = [roads.time(*leg) or 0.0 for leg in legs]
    times += [0.0] * (len(trip.calls) + 1 - len(times))

    def tour(departure: float) -> Tour:
        return priced(trip.vehicle, distance, drive(catalog, trip, times, departure))

    def rank(one: Tour) -> tuple[int, float, float]:
        return (len(list(check_limits(trip, one))), round(sum(one.costs.values()), 7), round(one.timetable.duration, 7))

    if trip.route.departure is not None:
        return tour(trip.route.departure)
    if trip.calls and trip.calls[0].stop.arrival is not None:
        return tour(trip.calls[0].stop.arrival - times[0])
    return min(map(tour, candidate_departures(catalog, trip, times)), key=rank)


def check_limits(trip: ResolvedRoute, tour: Tour) -> Iterator[Breach]:
    timetable = tour.timetable
    for call, start in zip(trip.calls, timetable.starts, strict=True):
        order = call.order
        if order.window is not None and exceeds(start, float(order.window[1])):
            closes = text.clock(order.window[1])
            yield (
                "window",
                f"service of {order.name} starts at {text.clock(start)}, after its window ends at {closes}",
            )
    yield from check_vehicle_limits(trip.vehicle, timetable, tour.distance)


def check_vehicle_limits(vehicle: Vehicle, timetable: Timetable, distance: float) -> Iterator[Breach]:
    if exceeds(vehicle.earliest_departure, timetable.departure):
        first = text.clock(vehicle.earliest_departure)
        yield "shift", f"the vehicle leaves at {text.clock(timetable.departure)}, before {first}"
    if vehicle.shift is not None and exceeds(timetable.end, float(vehicle.shift[1])):
        yield "shift", f"the route ends at {text.clock(timetable.end)}, after {text.clock(vehicle.shift[1])}"
    for rule, value, limit, unit in (
        ("max_duration", timetable.duration, vehicle.max_duration, "min"),
        ("max_distance", distance, vehicle.max_distance, "km"),
    ):
        if limit is not None and exceeds(value, float(limit)):
            yield (
                rule,
                f"the route takes {text.number(value, 3)} {unit}, and the limit is {text.number(limit)} {unit}",
            )


def check_stated_figures(route: Route, calls: list[tuple[str, Stop]], tour: Tour) -> Iterator[Breach]:
    """`calls` has the stops of the timetable, each with what it is for."""
    timetable = tour.timetable
    figures = [
        ("totals", "distance", route.distance, tour.distance),
        ("totals", "duration", route.duration, timetable.duration),
        ("totals", "cost", route.cost, sum(tour.costs.values())),
    ]
    for (name, stop), arrival, start in zip(calls, timetable.arrivals, timetable.starts, strict=True):
        figures.append(("times", f"arrival for {name}", stop.arrival, arrival))
        figures.append(("times", f"start for {name}", stop.start, start))
    if len(route.stops) > 1 and not (route.stops[-1].order or route.stops[-1].action):
        figures.append(("times", "arrival at the end", route.stops[-1].arrival, timetable.end))
    first = route.stops[0] if route.stops else None
    if (
        first
        and not (first.order or first.action)
        and first.arrival is not None
        and exceeds(first.arrival, timetable.departure)
    ):
        yield "times", f"the vehicle leaves at {text.clock(timetable.departure)}, before it is at its start"
    for rule, what, stated, measured in figures:
        if stated is not None and not agrees(stated, measured):
            yield rule, f"the {what} is stated as {text.number(stated)}, but is {text.number(measured)}"
