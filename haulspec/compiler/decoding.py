"""From the engine's routes back to a `Plan`."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import groupby

from haulspec.compiler.columns import Columns
from haulspec.compiler.loading_order import placements
from haulspec.compiler.tours import SLIVER, Compiled, Part
from haulspec.ir.base import DAY
from haulspec.ir.fleet import Vehicle
from haulspec.ir.goods import Order
from haulspec.ir.plan import BoxType, Plan, Route, Stop, Totals, Unserved

_DECIMALS = 9  # hides the noise of floats, far inside the verifier's tolerance

Calls = list[tuple[Order, Counter[str]]]


def calls_of(parts: list[Part], solution: Columns, number: int) -> Calls:
    """The stops of a route. Parts of one order that follow each other share a stop."""
    groups = groupby((parts[visit] for visit in solution.visits.row(number)), key=lambda part: part.order.name)
    return [(group[0].order, sum((part.items for part in group), Counter())) for group in (list(g) for _, g in groups)]


def service_start(compiled: Compiled, order: Order, arrival: float) -> float:
    start = max(arrival, float(order.window[0])) if order.window else arrival
    hours = compiled.catalog.sites[order.site].open if order.site else None
    if hours is None:
        return start
    day = math.floor((start - hours[0]) / DAY) * DAY
    return max(start, float(hours[0]) + day + (DAY if start > hours[1] + day + SLIVER else 0))


class _Tally:
    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled
        self.costs = dict.fromkeys(("fixed", "distance", "time", "wait", "skip"), 0.0)
        self.empty_slots, self.volume = 0, 0.0
        self._used: Counter[str] = Counter()

    def route(self, calls: Calls, solution: Columns, number: int) -> Route:
        compiled, head = self._compiled, solution.heads[number]
        vehicle, departure = compiled.problem.vehicles[head["vehicle"]], float(head["departure"])
        stops, distance, end, paid_wait = self._drive(vehicle, calls, departure)
        costs = {
            "fixed": float(vehicle.fixed_cost),
            "distance": float(vehicle.distance_cost) * distance,
            "time": float(vehicle.time_cost) * (end - departure),
            "wait": float(vehicle.wait_cost) * paid_wait,
        }
        for cause, cost in costs.items():
            self.costs[cause] += cost
        self.volume += float(sum(compiled.catalog.volume(items) for _, items in calls)) / 1e9
        self._used[vehicle.name] += 1
        stays = {order.name: -at if order.is_collection else at for at, (order, _) in enumerate(calls)}
        loads = (solution.out_loads.row(number), solution.in_loads.row(number))
        return Route(
            id=f"{vehicle.name}-{self._used[vehicle.name]}",
            vehicle=vehicle.name,
            departure=round(departure, _DECIMALS),
            distance=round(distance, _DECIMALS),
            duration=round(end - departure, _DECIMALS),
            cost=round(sum(costs.values()), _DECIMALS),
            pattern=self._pattern(calls, head["vehicle"]),
            stops=tuple(stops),
            load=tuple(one for load in loads for one in placements(load, stays, compiled.cargo)),
        )

    def _drive(self, vehicle: Vehicle, calls: Calls, now: float) -> tuple[list[Stop], float, float, float]:
        network = self._compiled.network
        stops = [] if vehicle.start is None else [Stop(site=vehicle.start)]
        here, distance, paid_wait = network.number(vehicle.start), 0.0, 0.0
        for order, items in calls:
            there = network.number(order.site)
            distance += float(network.distance[here, there])
            arrival = now + float(network.time[here, there]) * network.time_scale
            start = service_start(self._compiled, order, arrival)
            paid_wait += max(0.0, start - arrival - float(vehicle.free_wait))
            part = None if items == Counter(order.items) else dict(items)
            times = {"arrival": round(arrival, _DECIMALS), "start": round(start, _DECIMALS)}
            stops.append(Stop(site=order.site, order=order.name, items=part, **times))
            here, now = there, start + float(order.service)
        if vehicle.finish is not None:
            there = network.number(vehicle.finish)
            distance += float(network.distance[here, there])
            now += float(network.time[here, there]) * network.time_scale
            stops.append(Stop(site=vehicle.finish, arrival=round(now, _DECIMALS)))
        return stops, distance, now, paid_wait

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


def to_plan(compiled: Compiled, parts: list[Part], solution: Columns, reasons: Mapping[str, str]) -> Plan:
    """`reasons` has an entry for each order that is not served in full."""
    problem, tally = compiled.problem, _Tally(compiled)
    numbers = sorted(
        range(len(solution)), key=lambda at: (solution.heads["vehicle"][at], solution.visits.row(at).min())
    )
    routes = tuple(tally.route(calls_of(parts, solution, number), solution, number) for number in numbers)
    left_out = [order for order in problem.orders if order.name in reasons]
    tally.costs["skip"] = float(sum(order.skip_cost or 0 for order in left_out))
    is_partial = "volume" not in problem.terms and any(order.skip_cost is None for order in left_out)
    totals = Totals(
        cost=round(sum(tally.costs.values()), _DECIMALS),
        distance=round(sum(route.distance or 0.0 for route in routes), _DECIMALS),
        duration=round(sum(route.duration or 0.0 for route in routes), _DECIMALS),
        vehicles=len(routes),
        empty_slots=tally.empty_slots,
        volume=round(tally.volume, _DECIMALS),
    )
    return Plan(
        status="partial" if is_partial else "feasible",
        totals=totals,
        costs={cause: round(cost, _DECIMALS) for cause, cost in tally.costs.items()},
        routes=routes,
        unserved=tuple(Unserved(order=order.name, reason=reasons[order.name]) for order in left_out),
        boxes=tuple(
            BoxType(name=box.name, size=box.size, weight=float(box.weight), fragile=box.fragile)
            for box in problem.boxes
        ),
    )
