"""The exact evaluator of one route. It checks every constraint except the positions of the boxes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.objective import STOPS
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.itinerary import Itinerary, Stops
from haulspec.compiler.tours.route_load import RouteLoad
from haulspec.compiler.violation_codes import RouteViolation, ViolationCode
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Problem
from haulspec.support.records import Floats

# The lexicographic objective: the number of required orders left unserved, and then each term.
# All are minimised, so volume counts negative.
Objectives = tuple[float, ...]


class OrderStop(NamedTuple):
    """A stop for one order, with the items that it delivers or collects."""

    order: int
    items: tuple[tuple[str, int], ...]  # Each item with its count. They are sorted, and no count is zero.

    @classmethod
    def of(cls, order: int, items: Iterable[tuple[str, int]]) -> "OrderStop":
        """Return the stop in its canonical form, so that equal stops compare equal."""
        return cls(order, tuple(sorted((item, count) for item, count in items if count)))


class ExactRoute(NamedTuple):
    """A route as the exact methods see it: a vehicle type and a sequence of stops."""

    vehicle: int
    stops: tuple[OrderStop, ...]

    def named_stops(self, problem: Problem) -> Stops:
        """Return the stops with their orders in place of the orders' numbers."""
        return [(problem.orders[stop.order], Counter(dict(stop.items))) for stop in self.stops]


class RouteEvaluation(NamedTuple):
    """The best departure of a feasible route, and what the route adds to the objective."""

    departure: float
    objectives: Objectives


class RouteAmounts(NamedTuple):
    """The amounts of a route in which every term is linear, or one term's coefficient for each of them."""

    routes: float = 0.0
    distance: float = 0.0  # In km.
    duration: float = 0.0  # In minutes.
    paid_wait: float = 0.0  # In minutes.
    empty_slots: float = 0.0
    volume: float = 0.0  # In m3 carried.


def term_rates(problem: Problem, vehicle: Vehicle) -> Floats:
    """Return what one unit of each amount adds to each level, as [field of `RouteAmounts`, level]."""
    rates = {
        "cost": RouteAmounts(
            routes=float(vehicle.fixed_cost),
            distance=float(vehicle.distance_cost),
            duration=float(vehicle.time_cost),
            paid_wait=float(vehicle.wait_cost),
        ),
        "distance": RouteAmounts(distance=1),
        "duration": RouteAmounts(duration=1),
        "vehicles": RouteAmounts(routes=1),
        "empty_slots": RouteAmounts(empty_slots=1),
        "volume": RouteAmounts(volume=-1),
        STOPS: RouteAmounts(),
    }
    return np.array([RouteAmounts(), *(rates[term] for term in problem.terms)], np.float64).T


def stop_rates(problem: Problem) -> Floats:
    """Return what one stop adds to each level."""
    return np.array([0.0, *(1.0 if str(term) == STOPS else 0.0 for term in problem.terms)])


def skip_objectives(problem: Problem, order: Order) -> Objectives:
    """Return what leaving the order out adds to each level."""
    unserved = 1.0 if problem.is_required(order) else 0.0
    return (unserved, *(float(order.skip_cost or 0) if term == "cost" else 0.0 for term in problem.terms))


def check_route(compiled: CompiledTours, route: ExactRoute) -> RouteEvaluation | RouteViolation:
    """Return the route's evaluation, or the first constraint that it violates."""
    problem = compiled.problem
    vehicle = problem.vehicles[route.vehicle]
    stops = route.named_stops(problem)
    load = RouteLoad.of(compiled, stops)
    violation = _stop_violation(compiled, route.vehicle, stops) or load.violation(compiled, route.vehicle)
    if violation is not None:
        return violation
    timetable = Itinerary(compiled, vehicle, stops).best_timetable()
    if isinstance(timetable, RouteViolation):
        return timetable
    amounts = RouteAmounts(
        routes=1,
        distance=timetable.distance,
        duration=timetable.duration,
        paid_wait=timetable.paid_wait,
        empty_slots=load.empty_slots(compiled, route.vehicle),
        volume=(load.delivered.volume + load.collected.volume) * compiled.cargo.cubic_metres_per_step,
    )
    objectives = np.array(amounts) @ term_rates(problem, vehicle) + len(stops) * stop_rates(problem)
    return RouteEvaluation(timetable.departure, tuple(objectives.tolist()))


def evaluate_route(compiled: CompiledTours, route: ExactRoute) -> RouteEvaluation | None:
    """Return the route's evaluation, or None if it violates a constraint."""
    result = check_route(compiled, route)
    return None if isinstance(result, RouteViolation) else result


def sharing_violation(compiled: CompiledTours, order: str, others: Sequence[str]) -> RouteViolation | None:
    """Return the violation if a rule keeps the order apart from one of the others, which is found by bisection."""
    number = compiled.capacity.order_number

    def may_join(names: Sequence[str]) -> bool:
        return compiled.rules.may_join(number[order], (number[name] for name in names))

    if not compiled.rules.has_incompatible_orders or may_join(others):
        return None
    while len(others) > 1:
        half = len(others) // 2
        others = others[half:] if may_join(others[:half]) else others[:half]
    return RouteViolation(ViolationCode.SHARING, order=order, other_order=others[0])


def _stop_violation(compiled: CompiledTours, vehicle: int, stops: Stops) -> RouteViolation | None:
    """Return the violation of the first stop that may not be on this vehicle, or not after the stops before it."""
    capacity = compiled.capacity
    earlier: list[str] = []
    has_collected = False
    for order, _ in stops:
        if not capacity.permitted[capacity.order_number[order.name], vehicle]:
            return RouteViolation(ViolationCode.VEHICLE_NOT_ALLOWED, order=order.name)
        if has_collected and not order.is_collection:
            return RouteViolation(ViolationCode.PRECEDENCE, order=order.name)
        if violation := sharing_violation(compiled, order.name, earlier):
            return violation
        earlier.append(order.name)
        has_collected = order.is_collection
    return None
