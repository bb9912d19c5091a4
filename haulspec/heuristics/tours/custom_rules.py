"""The evaluator's checks of `limit` rules, `forbid sharing` rules and loading patterns on one route."""

import math
from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.compiled import Tours, VehicleType, Visit
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import NONE, Floats, Ints


class RuleScratch(NamedTuple):
    """The scratch space of these checks."""

    limit_sums: Floats  # for each `limit` rule
    peak_items: Ints  # for each item of the patterns, the largest count on board
    tested: Ints  # for each first class, the orders that have been tested
    orders_in_class: Ints  # For each second class, the route's orders in it. It is all zero between calls.


def new_rule_scratch(tours: Tours) -> RuleScratch:
    """Return the scratch space for this problem's rules."""
    first_classes, second_classes = tours.incompatible.shape
    return RuleScratch(
        limit_sums=np.zeros(tours.limit_bounds.shape[1]),
        peak_items=np.zeros(tours.slots.shape[1], np.int64),
        tested=np.zeros(first_classes, np.int64),
        orders_in_class=np.zeros(second_classes, np.int64),
    )


@kernel
def keeps_limits(sequence: Ints, vehicle_index: int, tours: Tours, scratch: RuleScratch) -> bool:
    """Return whether the route's sum for each `limit` rule is within the vehicle's bound."""
    sums = scratch.limit_sums
    for rule in range(len(sums)):
        sums[rule] = 0.0
    previous_order = NONE
    for index in sequence:
        visit = tours.visits[index]
        for use in tours.uses[visit.first_use : visit.first_use + visit.use_count]:
            by_stop = use.by_stop if visit.order != previous_order else 0.0
            sums[use.limit] += use.by_goods + by_stop
        previous_order = visit.order
    for rule in range(len(sums)):
        if sums[rule] > tours.limit_bounds[vehicle_index, rule]:
            return False
    return True


@kernel
def has_incompatible_orders(sequence: Ints, tours: Tours, scratch: RuleScratch) -> bool:
    """Return whether two of the route's orders may not share a route."""
    previous_order = NONE
    for index in sequence:
        visit = tours.visits[index]
        scratch.tested[visit.first_class] = 0
        if visit.order != previous_order:
            scratch.orders_in_class[visit.second_class] += 1
        previous_order = visit.order
    is_found = _any_order_excludes(sequence, tours, scratch)
    for index in sequence:
        scratch.orders_in_class[tours.visits[index].second_class] = 0
    return is_found


@kernel
def _any_order_excludes(sequence: Ints, tours: Tours, scratch: RuleScratch) -> bool:
    """Return whether any order excludes another one on the route.

    It is enough to test two orders of each first class: what a third one excludes, one of those two excludes as well.
    """
    previous_order = NONE
    for index in sequence:
        visit = tours.visits[index]
        if visit.order != previous_order and visit.incompatible_count != 0 and scratch.tested[visit.first_class] < 2:
            scratch.tested[visit.first_class] += 1
            if _excludes_another(visit, sequence, tours, scratch.orders_in_class):
                return True
        previous_order = visit.order
    return False


@kernel
def _excludes_another(visit: Visit, sequence: Ints, tours: Tours, orders_in_class: Ints) -> bool:
    """Return whether this visit's order excludes another, by a scan of the route or of its shorter list."""
    if visit.incompatible_count == NONE or visit.incompatible_count > len(sequence):
        for index in sequence:
            fellow = tours.visits[index]
            if fellow.order != visit.order and tours.incompatible[visit.first_class, fellow.second_class]:
                return True
        return False
    first = visit.first_incompatible
    for excluded_class in tours.incompatible_lists[first : first + visit.incompatible_count]:
        other_orders = orders_in_class[excluded_class]
        if excluded_class == visit.second_class:
            other_orders -= 1
        if other_orders > 0:
            return True
    return False


@kernel
def min_empty_slots(sequence: Ints, vehicle: VehicleType, tours: Tours, scratch: RuleScratch) -> float:
    """Return the fewest empty slots in a pattern of the vehicle that covers the route, or infinity if none does.

    demand[i] is the peak count of item i on board. A pattern p covers it if demand[i] <= p[i] for all i
    (Hu et al. 2015), and then has sum(p) - sum(demand) empty slots.
    """
    demand = scratch.peak_items
    _count_peak_items(sequence, tours, demand)
    fewest = math.inf
    for pattern in range(vehicle.first_pattern, vehicle.first_pattern + vehicle.pattern_count):
        fewest = min(fewest, _empty_slots(tours.patterns[pattern], demand))
    return fewest


@kernel
def _count_peak_items(sequence: Ints, tours: Tours, demand: Ints) -> None:
    """Set `demand` to the count of each item in the deliveries or in the collections, whichever is larger."""
    for item in range(len(demand)):
        delivered = collected = 0
        for index in sequence:
            if tours.visits[index].is_collection:
                collected += tours.slots[index, item]
            else:
                delivered += tours.slots[index, item]
        demand[item] = max(delivered, collected)


@kernel
def _empty_slots(pattern: Ints, demand: Ints) -> float:
    """Return the slots that the demand leaves empty, or infinity if the pattern does not cover it."""
    empty = 0.0
    for item in range(len(demand)):
        if demand[item] > pattern[item]:
            return math.inf
        empty += pattern[item] - demand[item]
    return empty
