"""From a solver's routes back to a `Plan`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from haulspec.compiler.loading.loading_order import placements
from haulspec.compiler.route_statistics import once_open, rounded, vehicle_costs
from haulspec.compiler.tours.compiled import CompiledTours, Part, is_timed
from haulspec.compiler.tours.routes import RouteSet
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.plan import Placement, Plan, Route, Stop, Totals, Unserved

Calls = list[tuple[Order, Counter[str]]]


class LoadedRoute(NamedTuple):
    vehicle: int
    calls: Calls
    departure: float
    load: tuple[Placement, ...]  # in loading order


class Timetable(NamedTuple):
    departure: float
    arrivals: list[float]
    starts: list[float]
    end: float
    paid_wait: float
    distance: float

    @property
    def duration(self) -> float:
        return self.end - self.departure


def stays_of(calls: Calls) -> dict[str, int]:
    """Larger for an order that is on board longer."""
    return {order.name: -at if order.is_collection else at for at, (order, _) in enumerate(calls)}


def loaded_routes(compiled: CompiledTours, parts: list[Part], solution: RouteSet) -> Iterator[LoadedRoute]:
    heads, problem = solution.heads, compiled.problem
    has_sequence = is_timed(problem) or not problem.is_pure_loading
    for number in sorted(range(len(solution)), key=lambda at: (heads["vehicle"][at], solution.visits.row(at).min())):
        calls = calls_of(parts, solution, number)
        if not has_sequence:  # the sequence is then the spec's, and not a trace of the search
            calls.sort(key=lambda call: compiled.capacity.order_number[call[0].name])
        loads = (solution.out_loads.row(number), solution.in_loads.row(number))
        load = tuple(one for load in loads for one in placements(load, stays_of(calls), compiled.cargo))
        yield LoadedRoute(int(heads["vehicle"][number]), calls, float(heads["departure"][number]), load)


def calls_of(parts: list[Part], solution: RouteSet, number: int) -> Calls:
    """The stops of a route. Parts of one order that follow each other share a stop."""
    groups = groupby((parts[visit] for visit in solution.visits.row(number)), key=lambda part: part.order.name)
    return [(group[0].order, sum((part.items for part in group), Counter())) for group in (list(g) for _, g in groups)]


def service_start(compiled: CompiledTours, order: Order, arrival: float) -> float:
    start = max(arrival, float(order.window[0])) if order.window else arrival
    hours = compiled.catalog.sites[order.site].open if order.site else None
    return once_open(hours, start)


def drive(compiled: CompiledTours, vehicle: Vehicle, calls: Calls, departure: float) -> Timetable:
    network, now, arrivals, starts = compiled.network, departure, [], []
    here, distance, paid_wait = network.number(vehicle.start), 0.0, 0.0
    for order, _ in calls:
        there = network.number(order.site)
        distance += float(network.distance[here, there])
        arrivals.append(now + float(network.time[here, there]) * network.time_scale)
        starts.append(service_start(compiled, order, arrivals[-1]) if arrivals[-1] < math.inf else math.inf)
        paid_wait += max(0.0, starts[-1] - arrivals[-1] - float(vehicle.free_wait))
        here, now = there, starts[-1] + float(order.service)
    there = network.number(vehicle.finish)
    end = now + float(network.time[here, there]) * network.time_scale
    return Timetable(departure, arrivals, starts, end, paid_wait, distance + float(network.distance[here, there]))


def _stops(vehicle: Vehicle, calls: Calls, timetable: Timetable) -> Iterator[Stop]:
    if vehicle.start is not None:
        yield Stop(site=vehicle.start)
    for (order, items), arrival, start in zip(calls, timetable.arrivals, timetable.starts, strict=True):
        part = None if items == Counter(order.items) else dict(items)
        arrival, start = rounded(arrival), rounded(start)
        yield Stop(site=order.site, order=order.name, items=part, arrival=arrival, start=start)
    if vehicle.finish is not None:
        yield Stop(site=vehicle.finish, arrival=rounded(timetable.end))


class _Tally:
    def __init__(self, compiled: CompiledTours) -> None:
        self._compiled = compiled
        self.costs = dict.fromkeys(("fixed", "distance", "time", "wait", "skip"), 0.0)
        self.empty_slots, self.volume = 0, 0.0
        self._used: Counter[str] = Counter()

    def route(self, route: LoadedRoute) -> Route:
        compiled, calls = self._compiled, route.calls
        vehicle = compiled.problem.vehicles[route.vehicle]
        timetable = drive(compiled, vehicle, calls, route.departure)
        costs = vehicle_costs(vehicle, timetable.distance, timetable.duration, timetable.paid_wait)
        for cause, cost in costs.items():
            self.costs[cause] += cost
        self.volume += float(sum(compiled.catalog.volume(items) for _, items in calls)) / 1e9
        self._used[vehicle.name] += 1
        return Route(
            id=f"{vehicle.name}-{self._used[vehicle.name]}",
            vehicle=vehicle.name,
            departure=rounded(route.departure),
            distance=rounded(timetable.distance),
            duration=rounded(timetable.duration),
            cost=rounded(sum(costs.values())),
            pattern=self._pattern(calls, route.vehicle),
            stops=tuple(_stops(vehicle, calls, timetable)),
            load=route.load,
        )

    def _pattern(self, calls: Calls, vehicle: int) -> str | None:
        capacity = self._compiled.capacity
        if not capacity.patterns_of[vehicle]:
            return None
        phases = [0 * capacity.patterns[0], 0 * capacity.patterns[0]]
        for order, items in calls:
            phases[order.is_collection] += capacity.usage(order, items).slots
        left = {at: capacity.patterns[at] - phases[0].clip(min=phases[1]) for at in capacity.patterns_of[vehicle]}
        empty, smallest = min((int(slots.sum()), at) for at, slots in left.items() if slots.min() >= 0)
        self.empty_slots += empty
        return capacity.pattern_names[smallest]


def to_plan(compiled: CompiledTours, loaded: Iterable[LoadedRoute], reasons: Mapping[str, str]) -> Plan:
    """`reasons` has an entry for each order that is not served in full."""
    problem, tally = compiled.problem, _Tally(compiled)
    routes = tuple(map(tally.route, loaded))
    left_out = [order for order in problem.orders if order.name in reasons]
    tally.costs["skip"] = float(sum(order.skip_cost or 0 for order in left_out))
    is_partial = "volume" not in problem.terms and any(order.skip_cost is None for order in left_out)
    totals = Totals(
        cost=rounded(sum(tally.costs.values())),
        distance=rounded(sum(route.distance or 0.0 for route in routes)),
        duration=rounded(sum(route.duration or 0.0 for route in routes)),
        vehicles=len(routes),
        empty_slots=tally.empty_slots,
        volume=rounded(tally.volume),
    )
    return Plan(
        status="partial" if is_partial else "feasible",
        totals=totals,
        costs={cause: rounded(cost) for cause, cost in tally.costs.items()},
        routes=routes,
        unserved=tuple(Unserved(order=order.name, reason=reasons[order.name]) for order in left_out),
    )
