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
class MeasuredRoute:
    """The kilometres, the times and the costs by cause of one route."""

    distance: float
    timetable: Timetable
    costs: dict[str, float]


def with_costs(vehicle: Vehicle, distance: float, timetable: Timetable) -> MeasuredRoute:
    """Return a route's distance and timetable together with what they cost on this vehicle."""
    costs = {
        "fixed": float(vehicle.fixed_cost),
        "distance": float(vehicle.distance_cost) * distance,
        "time": float(vehicle.time_cost) * timetable.duration,
        "wait": float(vehicle.wait_cost) * timetable.paid_wait,
    }
    return MeasuredRoute(distance, timetable, costs)


def _sites(route: ResolvedRoute) -> list[str]:
    names = [route.vehicle.start, *(visit.order.site for visit in route.visits), route.vehicle.finish]
    return [name for name in names if name is not None]


def check_stops(catalog: Catalog, roads: Roads, route: ResolvedRoute) -> Iterator[Breach]:
    """Yield the breaches in a route's sequence of stops: its ends, its sites and its orders."""
    vehicle, stops = route.vehicle, route.stated.stops
    if not catalog.problem.is_pure_loading:
        if not stops or stops[0].order or stops[0].site != vehicle.start:
            yield "start", f"the first stop must be {vehicle.start}, with no order"
        if vehicle.finish is not None and (len(stops) < 2 or stops[-1].order or stops[-1].site != vehicle.finish):
            yield "end", f"the last stop must be {vehicle.finish}, with no order"
        if vehicle.finish is None and len(stops) > 1 and not stops[-1].order:
            yield "end", "an open route ends with its last service"
    for stop in stops[1:-1]:
        if not stop.order:
            yield "stops", f"the vehicle stops at {stop.site} without a task"
    for visit in route.visits:
        order = visit.order
        if visit.stop.site != order.site:
            yield "stops", f"order {order.name} is served at {visit.stop.site}, but belongs at {order.site}"
        if order.vehicles is not None and vehicle.name not in order.vehicles:
            yield "vehicles", f"order {order.name} does not permit vehicle {vehicle.name}"
        if order.is_collection and vehicle.open_route:
            yield "end", f"an open route takes no collections, such as {order.name}"
    for earlier, later in pairwise(visit.order for visit in route.visits):
        if earlier.is_collection and not later.is_collection:
            yield "stops", f"the delivery {later.name} comes after the collection {earlier.name}"
    yield from check_legs(roads, _sites(route))


def check_legs(roads: Roads, sites: list[str]) -> Iterator[Breach]:
    """Yield a breach for each leg between these sites that no vehicle can drive."""
    for origin, destination in pairwise(sites):
        if roads.crosses_regions(origin, destination):
            yield "region", f"{origin} and {destination} lie in different regions"
        elif roads.distance(origin, destination) is None:
            yield "stops", f"the spec has no distance from {origin} to {destination}"


def measure_route(catalog: Catalog, roads: Roads, route: ResolvedRoute) -> MeasuredRoute:
    """Return the figures of a route. If the plan states no departure, the best one is taken."""
    legs = list(pairwise(_sites(route)))
    distance = sum(roads.distance(*leg) or 0.0 for leg in legs)
    times = [roads.time(*leg) or 0.0 for leg in legs]
    times += [0.0] * (len(route.visits) + 1 - len(times))

    def leaving_at(departure: float) -> MeasuredRoute:
        return with_costs(route.vehicle, distance, drive(catalog, route, times, departure))

    def rank(measured: MeasuredRoute) -> tuple[int, float, float]:
        breach_count = len(list(check_limits(route, measured)))
        return breach_count, round(sum(measured.costs.values()), 7), round(measured.timetable.duration, 7)

    if route.stated.departure is not None:
        return leaving_at(route.stated.departure)
    if route.visits and route.visits[0].stop.arrival is not None:
        return leaving_at(route.visits[0].stop.arrival - times[0])
    return min(map(leaving_at, candidate_departures(catalog, route, times)), key=rank)


def check_limits(route: ResolvedRoute, measured: MeasuredRoute) -> Iterator[Breach]:
    """Yield the breaches of time windows and of the vehicle's limits."""
    timetable = measured.timetable
    for visit, start in zip(route.visits, timetable.starts, strict=True):
        order = visit.order
        if order.window is not None and exceeds(start, float(order.window[1])):
            closes = text.clock(order.window[1])
            yield (
                "window",
                f"service of {order.name} starts at {text.clock(start)}, after its window ends at {closes}",
            )
    yield from check_vehicle_limits(route.vehicle, timetable, measured.distance)


def check_vehicle_limits(vehicle: Vehicle, timetable: Timetable, distance: float) -> Iterator[Breach]:
    """Yield the breaches of a vehicle's shift, `max_duration` and `max_distance`."""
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


def check_stated_figures(route: Route, tasks: list[tuple[str, Stop]], measured: MeasuredRoute) -> Iterator[Breach]:
    """Yield a breach for each figure that a route misstates. `tasks` has the timetable's stops, each with a name."""
    timetable = measured.timetable
    totals = [
        ("distance", route.distance, measured.distance),
        ("duration", route.duration, timetable.duration),
        ("cost", route.cost, sum(measured.costs.values())),
    ]
    moments = []
    for (name, stop), arrival, start in zip(tasks, timetable.arrivals, timetable.starts, strict=True):
        moments.append((f"arrival for {name}", stop.arrival, arrival))
        moments.append((f"start for {name}", stop.start, start))
    if len(route.stops) > 1 and not _has_task(route.stops[-1]):
        moments.append(("arrival at the end", route.stops[-1].arrival, timetable.end))
    if route.stops and not _has_task(route.stops[0]):
        ready = route.stops[0].arrival
        if ready is not None and exceeds(ready, timetable.departure):
            yield "times", f"the vehicle leaves at {text.clock(timetable.departure)}, before it is at its start"
    for what, stated, actual in totals:
        if stated is not None and not agrees(stated, actual):
            yield "totals", f"the {what} is stated as {text.number(stated)}, but is {text.number(actual)}"
    for what, stated, actual in moments:
        if stated is not None and not agrees(stated, actual):
            yield "times", _misstated_moment(what, stated, actual)


def _misstated_moment(what: str, stated: float, actual: float) -> str:
    """Return the message for a wrong moment in clock times, or in the plan's minutes if both read the same."""
    if text.clock(stated) != text.clock(actual):
        return f"the {what} is stated as {text.clock(stated)}, but is {text.clock(actual)}"
    return f"the {what} is stated as minute {text.number(stated)}, but is minute {text.number(actual)}"


def _has_task(stop: Stop) -> bool:
    return bool(stop.order or stop.action)
