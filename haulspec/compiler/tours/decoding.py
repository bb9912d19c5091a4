"""Decodes a solver's routes into a `Plan`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, cast

from haulspec.compiler.loading.loading_order import placements
from haulspec.compiler.route_statistics import rounded, vehicle_costs
from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.flags import is_timed
from haulspec.compiler.tours.itinerary import Itinerary, Stops, Timetable
from haulspec.compiler.tours.route_load import RouteLoad
from haulspec.compiler.tours.routes import RouteSet, StowedBlock
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Placement, Plan, Route, Stop, Totals, Unserved
from haulspec.support.records import RecordArray


class LoadedRoute(NamedTuple):
    """A route with its departure and the positions of its boxes."""

    vehicle: int
    stops: Stops
    departure: float
    load: tuple[Placement, ...]  # In loading order.


def ranks_of(stops: Stops) -> dict[str, int]:
    """Return each order's unloading rank, which is larger for an order that is on board longer."""
    return {order.name: -position if order.is_collection else position for position, (order, _) in enumerate(stops)}


def loaded_routes(compiled: CompiledTours, parts: list[Part], solution: RouteSet) -> Iterator[LoadedRoute]:
    """Yield the routes of a heuristic's solution, by vehicle type and then by their first order in the spec."""
    heads, problem = solution.headers, compiled.problem
    has_sequence = is_timed(problem) or not problem.is_pure_loading

    def sort_key(route: int) -> tuple[int, int]:
        return heads["vehicle"][route], solution.visits.row(route).min()

    for route in sorted(range(len(solution)), key=sort_key):
        stops = calls_of(parts, solution, route)
        if not has_sequence:  # The stops then follow the spec, and show no trace of the search.
            stops.sort(key=lambda stop: compiled.capacity.order_number[stop[0].name])
        ranks = ranks_of(stops)
        delivered = placements(cast(RecordArray[StowedBlock], solution.out_loads.row(route)), ranks, compiled.cargo)
        collected = placements(cast(RecordArray[StowedBlock], solution.in_loads.row(route)), ranks, compiled.cargo)
        yield LoadedRoute(
            int(heads["vehicle"][route]), stops, float(heads["departure"][route]), (*delivered, *collected)
        )


def calls_of(parts: list[Part], solution: RouteSet, route: int) -> Stops:
    """Return the stops of a route. Consecutive parts of one order share a stop."""
    visited = (parts[visit] for visit in solution.visits.row(route))
    groups = (list(group) for _, group in groupby(visited, key=lambda part: part.order.name))
    return [(group[0].order, sum((part.items for part in group), Counter())) for group in groups]


def _stops(vehicle: Vehicle, stops: Stops, timetable: Timetable) -> Iterator[Stop]:
    if vehicle.start is not None:
        yield Stop(site=vehicle.start)
    for (order, items), arrival, start in zip(stops, timetable.arrivals, timetable.starts, strict=True):
        part = None if items == Counter(order.items) else dict(items)
        yield Stop(site=order.site, order=order.name, items=part, arrival=rounded(arrival), start=rounded(start))
    if vehicle.finish is not None:
        yield Stop(site=vehicle.finish, arrival=rounded(timetable.end))


class _RouteDecoder:
    """Decodes routes one by one, and sums what the plan's totals need."""

    def __init__(self, compiled: CompiledTours) -> None:
        self._compiled = compiled
        self.costs = dict.fromkeys(("fixed", "distance", "time", "wait", "skip"), 0.0)
        self.empty_slots = 0
        self.volume = 0.0  # In m3.
        self._used: Counter[str] = Counter()

    def decode(self, route: LoadedRoute) -> Route:
        """Return the route as a plan has it, and add it to the sums."""
        compiled, stops = self._compiled, route.stops
        vehicle = compiled.problem.vehicles[route.vehicle]
        timetable = Itinerary(compiled, vehicle, stops).drive(route.departure)
        costs = vehicle_costs(vehicle, timetable.distance, timetable.duration, timetable.paid_wait)
        for cause, cost in costs.items():
            self.costs[cause] += cost
        self.volume += float(sum(compiled.catalog.volume(items) for _, items in stops)) / 1e9
        self._used[vehicle.name] += 1
        return Route(
            id=f"{vehicle.name}-{self._used[vehicle.name]}",
            vehicle=vehicle.name,
            departure=rounded(route.departure),
            distance=rounded(timetable.distance),
            duration=rounded(timetable.duration),
            cost=rounded(sum(costs.values())),
            pattern=self._pattern(stops, route.vehicle),
            stops=tuple(_stops(vehicle, stops, timetable)),
            load=route.load,
        )

    def _pattern(self, stops: Stops, vehicle: int) -> str | None:
        capacity = self._compiled.capacity
        if not capacity.patterns_of[vehicle]:
            return None
        pattern = RouteLoad.of(self._compiled, stops).smallest_pattern(self._compiled, vehicle)
        assert pattern is not None
        self.empty_slots += pattern.empty_slots
        return capacity.pattern_names[pattern.number]


def to_plan(compiled: CompiledTours, loaded: Iterable[LoadedRoute], reasons: Mapping[str, str]) -> Plan:
    """Return the plan of these routes. `reasons` has an entry for each order that they do not serve in full."""
    problem = compiled.problem
    decoder = _RouteDecoder(compiled)
    routes = tuple(map(decoder.decode, loaded))
    left_out = [order for order in problem.orders if order.name in reasons]
    decoder.costs["skip"] = float(sum(order.skip_cost or 0 for order in left_out))
    is_partial = "volume" not in problem.terms and any(order.skip_cost is None for order in left_out)
    totals = Totals(
        cost=rounded(sum(decoder.costs.values())),
        distance=rounded(sum(route.distance or 0.0 for route in routes)),
        duration=rounded(sum(route.duration or 0.0 for route in routes)),
        vehicles=len(routes),
        empty_slots=decoder.empty_slots,
        volume=rounded(decoder.volume),
    )
    return Plan(
        status="partial" if is_partial else "feasible",
        totals=totals,
        costs={cause: rounded(cost) for cause, cost in decoder.costs.items()},
        routes=routes,
        unserved=tuple(Unserved(order=order.name, reason=reasons[order.name]) for order in left_out),
    )
