"""Visits that are left out: what they count for, and that an order is served whole or not at all."""

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.tours.operators.ruin import drop_marked
from haulspec.heuristics.tours.solution import is_partly_served, read_route, set_pending
from haulspec.heuristics.tours.state import (
    ABSENT,
    COUNTED_AT,
    CURRENT,
    PENDING,
    SEQUENCE,
    TRIAL,
    Search,
)
from haulspec.support.records import NONE

_PRESSURE = 0.05


@kernel
def unassigned_penalty(visit: int, tours: Tours, search: Search) -> float:
    """What leaving a visit out counts for. While hunting, it grows the longer the visit stays out."""
    state = search.state[0]
    if state.is_hunting and tours.visits[visit].is_required:
        return float(state.edge * (4 + _PRESSURE * search.absences[visit]))
    return float(tours.visits[visit].penalty)


@kernel
def price_change(tours: Tours, search: Search) -> float:
    state, nodes, change = search.state[0], search.nodes, 0.0
    state.clock += 1
    for visit in search.lists[PENDING, : state.pending_count]:
        is_out, was_out = nodes[TRIAL, visit].route == NONE, nodes[CURRENT, visit].route == NONE
        if is_out != was_out and search.lists[COUNTED_AT, visit] != state.clock:
            search.lists[COUNTED_AT, visit] = state.clock
            change += unassigned_penalty(visit, tours, search) if is_out else -unassigned_penalty(visit, tours, search)
    return change


@kernel
def price_of_absent(tours: Tours, search: Search) -> float:
    """What the trial gains if it places all the pending visits that were absent."""
    total = 0.0
    for visit in search.lists[PENDING, : search.state[0].pending_count]:
        total += unassigned_penalty(visit, tours, search) if search.nodes[CURRENT, visit].route == NONE else 0.0
    return total


@kernel
def count_absences(tours: Tours, search: Search) -> bool:
    """False once no required visit is absent."""
    is_any = False
    for visit in search.lists[ABSENT, : search.state[0].absent_count]:
        search.absences[visit] += 1
        is_any |= tours.visits[visit].is_required
    return is_any


@kernel
def drop_partly_served(tours: Tours, search: Search) -> None:
    """An order is served whole or not at all. Only a hunt may place a required one part by part."""
    state, nodes, position = search.state[0], search.nodes[TRIAL], 0
    while position < state.pending_count:
        index = search.lists[PENDING, position]
        visit = tours.visits[index]
        position += 1
        if visit.part_count == 1 or nodes[index].route != NONE or not is_partly_served(visit, nodes):
            continue
        if state.is_hunting and visit.is_required:
            continue
        for part in range(visit.first_part, visit.first_part + visit.part_count):
            route = nodes[part].route
            if route != NONE:
                size = read_route(search.routes[TRIAL, route], nodes, search.lists[SEQUENCE])
                set_pending(part, search)
                drop_marked(route, size, tours, search)
