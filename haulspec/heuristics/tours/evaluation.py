"""Whether a vehicle may drive a sequence of visits, positions of boxes aside, and at what score."""

import math

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, NONE, AnyRecord, Floats, Ints

_JUST_AFTER = 1e-3
_MAX_DEPARTURES = 200
# The rows of the scratch space after those for the slots of deliveries and collections. `_IN_CLASS` counts the
# route's orders in each second class, and is all zero between calls.
_LIMIT_SUMS, _TESTED, _IN_CLASS = 2, 3, 4


def new_sums(tours: Tours) -> Floats:
    """Return the scratch space of `goods_score`."""
    return np.zeros((5, max(tours.slots.shape[1], tours.bounds.shape[1], *tours.rivals.shape)))


@kernel
def _keeps_limits(sequence: Ints, size: int, vehicle: int, tours: Tours, sums: Floats) -> bool:
    used, previous = sums[_LIMIT_SUMS, : tours.bounds.shape[1]], NONE
    for limit in range(len(used)):
        used[limit] = 0.0
    for index in sequence[:size]:
        visit = tours.visits[index]
        for use in tours.uses[visit.first_use : visit.first_use + visit.use_count]:
            used[use.limit] += use.by_goods + (use.by_stop if visit.order != previous else 0.0)
        previous = visit.order
    for limit in range(len(used)):
        if used[limit] > tours.bounds[vehicle, limit]:
            return False
    return True


@kernel
def _meets_rival(visit: AnyRecord, sequence: Ints, tours: Tours, orders_in_class: Floats) -> bool:
    """Return whether the route has another order that this visit's excludes."""
    if visit.rival_count == NONE or visit.rival_count > len(sequence):
        for index in sequence:
            other = tours.visits[index]
            if other.order != visit.order and tours.rivals[visit.first_class, other.second_class]:
                return True
        return False
    for rival in tours.rival_lists[visit.first_rival : visit.first_rival + visit.rival_count]:
        if orders_in_class[rival] > (1 if rival == visit.second_class else 0):
            return True
    return False


@kernel
def _has_rivals(sequence: Ints, tours: Tours, sums: Floats) -> bool:
    """Return whether two of the orders may not share a route.

    Two orders of each first class are tested: any other order's rival is a rival of one of those two.
    """
    for index in sequence:
        sums[_TESTED, tours.visits[index].first_class] = 0.0
    previous, is_found = NONE, False
    for index in sequence:
        visit = tours.visits[index]
        if visit.order != previous:
            sums[_IN_CLASS, visit.second_class] += 1
        previous = visit.order
    previous = NONE
    for index in sequence:
        visit = tours.visits[index]
        if visit.order != previous and visit.rival_count != 0 and sums[_TESTED, visit.first_class] < 2:
            sums[_TESTED, visit.first_class] += 1
            if _meets_rival(visit, sequence, tours, sums[_IN_CLASS]):
                is_found = True
                break
        previous = visit.order
    for index in sequence:
        sums[_IN_CLASS, tours.visits[index].second_class] = 0.0
    return is_found


@kernel
def _empty_slots(sequence: Ints, size: int, vehicle: AnyRecord, tours: Tours, sums: Floats) -> float:
    """In the smallest pattern that covers the route; infinite if none does."""
    items = tours.slots.shape[1]
    for item in range(items):
        sums[0, item] = sums[1, item] = 0
        for visit in sequence[:size]:
            sums[int(tours.visits[visit].is_collection), item] += tours.slots[visit, item]
    fewest = math.inf
    for pattern in range(vehicle.first_pattern, vehicle.first_pattern + vehicle.pattern_count):
        empty = 0.0
        for item in range(items):
            left = tours.patterns[pattern, item] - max(sums[0, item], sums[1, item])
            empty += left if left >= 0 else math.inf
        fewest = min(fewest, empty)
    return fewest


@kernel
def goods_score(sequence: Ints, size: int, vehicle_index: int, tours: Tours, sums: Floats) -> float:
    """The part of the score that does not depend on the sequence; infinite if the vehicle may not take them."""
    vehicle, facts = tours.vehicles[vehicle_index], tours.facts[0]
    out_weight = in_weight = out_volume = in_volume = 0.0
    stops, previous = 0, NONE
    for index in sequence[:size]:
        visit = tours.visits[index]
        if not tours.allowed[index, vehicle_index] or (visit.rides_alone and size > 1):
            return math.inf
        if visit.order != previous:
            stops, previous = stops + 1, visit.order
        if visit.is_collection:
            in_weight, in_volume = in_weight + visit.weight, in_volume + visit.volume
        else:
            out_weight, out_volume = out_weight + visit.weight, out_volume + visit.volume
    if max(out_weight, in_weight) > vehicle.payload or max(out_volume, in_volume) > vehicle.volume:
        return math.inf
    if facts.has_own_rules and not _keeps_limits(sequence, size, vehicle_index, tours, sums):
        return math.inf
    if facts.has_rivals and _has_rivals(sequence[:size], tours, sums):
        return math.inf
    empty = _empty_slots(sequence, size, vehicle, tours, sums) if vehicle.pattern_count else 0.0
    if empty == math.inf:
        return math.inf
    return float(vehicle.per_route + facts.per_empty_slot * empty + facts.per_stop * stops)


@kernel
def _drive(sequence: Ints, size: int, vehicle: AnyRecord, departure: float, tours: Tours, out: AnyRecord) -> bool:
    """Leaves in `out` the duration and waits, and how much later the vehicle could leave: `slack` before it
    misses a window or its shift, and `hours_slack` before it finds a site closed."""
    scale, now, site, order = tours.facts[0].time_scale, departure, vehicle.start, NONE
    out.waited = out.paid_wait = 0.0
    out.slack = out.hours_slack = math.inf
    for index in sequence[:size]:
        visit = tours.visits[index]
        if visit.order == order:
            continue
        arrival = now + tours.time[site, visit.site] * scale
        start, closes = max(arrival, visit.earliest), math.inf
        if visit.has_hours:
            day = math.floor((start - visit.opens) / DAY) * DAY
            day += DAY if start > visit.closes + day + EPSILON else 0
            start, closes = max(start, visit.opens + day), visit.closes + day
        if start > visit.latest + EPSILON:
            return False
        out.waited += start - arrival
        out.paid_wait += max(0.0, start - arrival - vehicle.free_wait)
        out.slack = min(out.slack, out.waited + visit.latest - start)
        out.hours_slack = min(out.hours_slack, out.waited + closes - start)
        now, site, order = start + visit.service, visit.site, visit.order
    now += tours.time[site, vehicle.end] * scale
    out.slack = min(out.slack, out.waited + vehicle.returns - now)
    out.duration = now - departure
    return bool(now <= vehicle.returns + EPSILON)


@kernel
def _time_score(sequence: Ints, size: int, vehicle: AnyRecord, tours: Tours, out: AnyRecord) -> float:
    """Chooses the departure: the cheapest, then the shortest, then the earliest.

    Leaving later only shortens waits, until some site has closed; then the next stretch of departures begins.
    """
    departure, last_opening = vehicle.leaves, vehicle.leaves
    for index in sequence[:size]:
        last_opening = max(last_opening, tours.visits[index].earliest)
    score = least_cost = least_duration = math.inf
    for _ in range(_MAX_DEPARTURES):
        if departure > last_opening + DAY or not _drive(sequence, size, vehicle, departure, tours, out):
            break
        delay = max(0.0, min(out.waited, out.slack, out.hours_slack))
        is_last = out.hours_slack >= min(out.waited, out.slack)
        departure += delay
        if delay > 0:
            _drive(sequence, size, vehicle, departure, tours, out)
        cost = vehicle.time_cost * out.duration + vehicle.wait_cost * out.paid_wait
        is_better = cost < least_cost - EPSILON or (
            cost <= least_cost + EPSILON and out.duration < least_duration - EPSILON
        )
        if is_better and out.duration <= vehicle.max_duration + EPSILON:
            least_cost, least_duration, out.departure = cost, out.duration, departure
            out.busy = out.duration - out.waited
            score = vehicle.per_minute * out.duration + vehicle.per_wait * out.paid_wait
        if is_last:
            break
        departure += _JUST_AFTER
    return score


@kernel
def path_score(sequence: Ints, size: int, vehicle_index: int, tours: Tours, out: AnyRecord) -> float:
    """The part of the score that depends on the sequence. Leaves `distance`, `busy` and `departure` in `out`."""
    vehicle = tours.vehicles[vehicle_index]
    distance, site, order = 0.0, vehicle.start, NONE
    for index in sequence[:size]:
        visit = tours.visits[index]
        if visit.order != order:
            distance += tours.distance[site, visit.site]
            site, order = visit.site, visit.order
    distance += tours.distance[site, vehicle.end]
    out.distance, out.busy, out.departure = distance, 0.0, 0.0
    out.work += 10 + size
    if distance == math.inf or distance > vehicle.max_distance + EPSILON:
        return math.inf
    if not tours.facts[0].is_timed:
        return float(vehicle.per_km * distance)
    out.work += 4 * size
    return float(vehicle.per_km * distance + _time_score(sequence, size, vehicle, tours, out))
