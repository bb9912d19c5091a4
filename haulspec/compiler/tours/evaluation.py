"""A route as the exact methods see it, and its figures, positions of boxes aside."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from haulspec.compiler.objective import STOPS
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.decoding import Calls, Timetable, drive
from haulspec.ir.model.base import DAY
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Problem
from haulspec.support.records import EPSILON

# What is minimised, in rank order: the required orders left unserved, and then each term. Volume counts negative.
Levels = tuple[float, ...]


class OrderStop(NamedTuple):
    order: int
    items: tuple[tuple[str, int], ...]  # sorted, and none with a count of zero

    @classmethod
    def of(cls, order: int, items: Iterable[tuple[str, int]]) -> "OrderStop":
        return cls(order, tuple(sorted((item, count) for item, count in items if count)))


class ExactRoute(NamedTuple):
    vehicle: int
    calls: tuple[OrderStop, ...]

    def named_calls(self, problem: Problem) -> Calls:
        return [(problem.orders[call.order], Counter(dict(call.items))) for call in self.calls]


class RouteEvaluation(NamedTuple):
    departure: float
    levels: Levels


def term_rates(problem: Problem, vehicle: Vehicle) -> np.ndarray:
    """What each level gains for: a route, a km, a minute, a minute of paid wait, an empty slot, and a m3 carried."""
    rates = {
        "cost": (vehicle.fixed_cost, vehicle.distance_cost, vehicle.time_cost, vehicle.wait_cost, 0, 0),
        "distance": (0, 1, 0, 0, 0, 0),
        "duration": (0, 0, 1, 0, 0, 0),
        "vehicles": (1, 0, 0, 0, 0, 0),
        "empty_slots": (0, 0, 0, 0, 1, 0),
        "volume": (0, 0, 0, 0, 0, -1),
        STOPS: (0, 0, 0, 0, 0, 0),
    }
    return np.array([[0] * 6, *(rates[term] for term in problem.terms)], np.float64).T


def stop_rates(problem: Problem) -> np.ndarray:
    """Return what each level gains for a stop."""
    return np.array([0, *(str(term) == STOPS for term in problem.terms)], np.float64)


def skip_levels(problem: Problem, order: Order) -> Levels:
    """What leaving the order out adds."""
    return (
        float(problem.is_required(order)),
        *(float(order.skip_cost or 0) * (one == "cost") for one in problem.terms),
    )


def evaluate_route(compiled: CompiledTours, trip: ExactRoute) -> RouteEvaluation | None:
    """None if the trip breaks a rule."""
    vehicle, calls = compiled.problem.vehicles[trip.vehicle], trip.named_calls(compiled.problem)
    empty_slots = _empty_slots(compiled, trip.vehicle, calls)
    timetable = None if empty_slots is None else best_timetable(compiled, vehicle, calls)
    if timetable is None:
        return None
    volume = sum(compiled.capacity.usage(*call).volume for call in calls) * compiled.cargo.cubic_metres_per_step
    amounts = [1, timetable.distance, timetable.duration, timetable.paid_wait, empty_slots, volume]
    levels = np.array(amounts) @ term_rates(compiled.problem, vehicle) + len(calls) * stop_rates(compiled.problem)
    return RouteEvaluation(timetable.departure, tuple(levels.tolist()))


def _empty_slots(compiled: CompiledTours, vehicle: int, calls: Calls) -> int | None:
    """None if the vehicle may not take the goods."""
    capacity, names = compiled.capacity, [order.name for order, _ in calls]
    if not all(
        capacity.permitted[capacity.order_number[name], vehicle] and capacity.may_join(name, names) for name in names
    ):
        return None
    kinds = [order.is_collection for order, _ in calls]
    weights, volumes, limits = np.zeros(2), np.zeros(2), np.zeros(len(capacity.limits))
    slots = np.zeros((2, capacity.patterns.shape[1]), np.int64)
    for (order, items), kind in zip(calls, map(int, kinds), strict=True):
        usage = capacity.usage(order, items)
        weights[kind] += usage.weight
        volumes[kind] += usage.volume
        slots[kind] += usage.slots
        limits += usage.limits + capacity.stop_usage(order)
    is_over = weights.max() > capacity.payload[vehicle] or volumes.max() > capacity.volume[vehicle]
    if is_over or kinds != sorted(kinds) or (limits > capacity.bounds[vehicle]).any():
        return None
    left = capacity.patterns[capacity.patterns_of[vehicle]] - slots.max(axis=0)
    return min((int(row.sum()) for row in left if row.min() >= 0), default=None) if len(left) else 0


def best_timetable(compiled: CompiledTours, vehicle: Vehicle, calls: Calls) -> Timetable | None:
    """The cheapest, then the shortest, then the earliest that keeps every limit on time and distance."""
    first = drive(compiled, vehicle, calls, vehicle.earliest_departure)
    too_far = math.inf if vehicle.max_distance is None else float(vehicle.max_distance) + EPSILON
    if not first.distance < too_far or not _is_in_time(vehicle, calls, first):
        return None
    best, best_rank = None, (math.inf, math.inf)
    later = _later_departures(compiled, calls, first) if first.starts != first.arrivals else []
    for one in [first, *(drive(compiled, vehicle, calls, departure) for departure in sorted(set(later)))]:
        if not _is_in_time(vehicle, calls, one):
            break
        cost = float(vehicle.time_cost) * one.duration + float(vehicle.wait_cost) * one.paid_wait
        is_better = cost < best_rank[0] - EPSILON or (
            cost < best_rank[0] + EPSILON and one.duration < best_rank[1] - EPSILON
        )
        if is_better and (vehicle.max_duration is None or one.duration <= float(vehicle.max_duration) + EPSILON):
            best, best_rank = one, (cost, one.duration)
    return best


def _is_in_time(vehicle: Vehicle, calls: Calls, timetable: Timetable) -> bool:
    ends = [(order.window, start) for (order, _), start in zip(calls, timetable.starts, strict=True)]
    return all(not hours or at <= float(hours[1]) + EPSILON for hours, at in [*ends, (vehicle.shift, timetable.end)])


def _later_departures(compiled: CompiledTours, calls: Calls, first: Timetable) -> Iterator[float]:
    """Leaving later shortens waits until some stop is reached, with no wait before it, as it opens or closes."""
    elapsed, ready = 0.0, first.departure
    last = max([first.departure, *(float(order.window[0]) for order, _ in calls if order.window)]) + DAY
    for (order, _), arrival, start in zip(calls, first.arrivals, first.starts, strict=True):
        elapsed += arrival - ready
        departures = [float(end) - elapsed for end in order.window or ()]
        for end in (compiled.catalog.sites[order.site].open or ()) if order.site else ():
            days = range(
                math.ceil((first.departure + elapsed - end) / DAY), math.ceil((last + elapsed - end) / DAY) + 1
            )
            departures += [float(end) + day * DAY - elapsed for day in days]
        yield from (departure for departure in departures if departure > first.departure)
        elapsed, ready = elapsed + float(order.service), start + float(order.service)
