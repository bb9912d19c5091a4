"""Edits to the trial solution, which are then either kept or undone."""

import math

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.tours.evaluation import goods_score, path_score
from haulspec.heuristics.tours.state import ABSENT, BEST, CURRENT, IS_TOUCHED, PENDING, SEQUENCE, TOUCHED, TRIAL, Search
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Ints


@kernel
def read_route(route: AnyRecord, nodes: AnyRecords, sequence: Ints) -> int:
    visit = route.first
    for position in range(route.visit_count):
        sequence[position] = visit
        visit = nodes[visit].next
    return int(route.visit_count)


@kernel
def reverse(sequence: Ints, size: int) -> None:
    for position in range(size // 2):
        sequence[position], sequence[size - 1 - position] = sequence[size - 1 - position], sequence[position]


@kernel
def _set_time_bounds(sequence: Ints, size: int, vehicle: AnyRecord, nodes: AnyRecords, tours: Tours) -> None:
    """Daily hours are left out, so these bounds rule out places quickly and never wrongly."""
    scale, moment, site, order = tours.facts[0].time_scale, vehicle.leaves, vehicle.start, NONE
    for index in sequence[:size]:
        visit = tours.visits[index]
        if visit.order != order:
            moment = max(moment + tours.time[site, visit.site] * scale, visit.earliest) + visit.service
        nodes[index].ready, site, order = moment, visit.site, visit.order
    moment, site, order = vehicle.returns, vehicle.end, NONE
    for position in range(size - 1, -1, -1):
        visit = tours.visits[sequence[position]]
        if visit.order != order:
            moment = min(moment - tours.time[visit.site, site] * scale - visit.service, visit.latest)
        nodes[sequence[position]].due, site, order = moment, visit.site, visit.order


@kernel
def write_route(index: int, size: int, vehicle: int, tours: Tours, search: Search) -> bool:
    """Make a route drive the first `size` visits of SEQUENCE. False, and nothing changed, if it may not."""
    state, lists, nodes, route = (search.state[0], search.lists, search.nodes[TRIAL], search.routes[TRIAL, index])
    sequence, score = lists[SEQUENCE], 0.0
    if size > 0:
        score = goods_score(sequence, size, vehicle, tours, search.sums)
        score += path_score(sequence, size, vehicle, tours, state) if score < math.inf else 0.0
    if score == math.inf:
        return False
    if not lists[IS_TOUCHED, index]:
        lists[IS_TOUCHED, index], lists[TOUCHED, state.touched_count] = True, index
        state.touched_count += 1
    _count(route, -1, state, search.used)
    route.visit_count, route.vehicle, route.score, route.is_loaded = size, vehicle, score, size == 0
    route.distance, route.busy, route.departure = state.distance, state.busy, state.departure
    _count(route, 1, state, search.used)
    route.first, route.last = sequence[0], sequence[max(0, size - 1)]
    route.out_weight = route.in_weight = route.out_volume = route.in_volume = 0.0
    route.stops, order = 0, NONE
    for position in range(size):
        node, visit = nodes[sequence[position]], tours.visits[sequence[position]]
        if visit.order != order:
            route.stops, order = route.stops + 1, visit.order
        node.route, route.rides_alone = index, visit.rides_alone
        node.next = sequence[position + 1] if position + 1 < size else NONE
        if visit.is_collection:
            route.in_weight, route.in_volume = route.in_weight + visit.weight, route.in_volume + visit.volume
        else:
            route.out_weight, route.out_volume = (route.out_weight + visit.weight, route.out_volume + visit.volume)
    if tours.facts[0].has_windows:
        _set_time_bounds(sequence, size, tours.vehicles[vehicle], nodes, tours)
    state.work += 20 + 3 * size
    return True


@kernel
def _count(route: AnyRecord, sign: int, state: AnyRecord, used: Ints) -> None:
    if route.visit_count > 0:
        used[route.vehicle] += sign
        state.route_count += sign
        state.score += sign * route.score


@kernel
def free_route(search: Search) -> int:
    state = search.state[0]
    for index in range(state.route_slots):
        if search.routes[TRIAL, index].visit_count == 0:
            return index
    state.route_slots += 1
    return int(state.route_slots - 1)


@kernel
def set_pending(visit: int, search: Search) -> None:
    """Mark a visit as waiting for a place."""
    state = search.state[0]
    search.nodes[TRIAL, visit].route = NONE
    search.lists[PENDING, state.pending_count] = visit
    state.pending_count += 1


@kernel
def end_trial(is_kept: bool, is_building: bool, search: Search) -> None:
    """Keep the trial or undo it. While the first solution is built, the list of absent visits is not kept up."""
    state, lists, nodes, routes = search.state[0], search.lists, search.nodes, search.routes
    source, target = (TRIAL, CURRENT) if is_kept else (CURRENT, TRIAL)
    if is_kept and not is_building:
        _update_absent(search)
    for visit in lists[PENDING, : state.pending_count]:
        nodes[target, visit] = nodes[source, visit]
    for index in lists[TOUCHED, : state.touched_count]:
        if not is_kept:
            _count(routes[TRIAL, index], -1, state, search.used)
            _count(routes[CURRENT, index], 1, state, search.used)
        routes[target, index] = routes[source, index]
        visit = routes[source, index].first
        for _ in range(routes[source, index].visit_count):
            nodes[target, visit] = nodes[source, visit]
            visit = nodes[source, visit].next
        lists[IS_TOUCHED, index] = False
    state.touched_count = state.pending_count = 0


@kernel
def _update_absent(search: Search) -> None:
    state, lists, nodes = search.state[0], search.lists, search.nodes
    count = 0
    for visit in lists[ABSENT, : state.absent_count]:
        if nodes[TRIAL, visit].route == NONE:
            lists[ABSENT, count] = visit
            count += 1
    for visit in lists[PENDING, : state.pending_count]:
        if nodes[TRIAL, visit].route == NONE and nodes[CURRENT, visit].route != NONE:
            nodes[CURRENT, visit].route = NONE  # so that a visit pending twice is listed once
            lists[ABSENT, count] = visit
            count += 1
    state.absent_count = count


@kernel
def list_absent(search: Search) -> None:
    """List the absent visits afresh."""
    state = search.state[0]
    state.absent_count = 0
    for visit in range(search.nodes.shape[1]):
        if search.nodes[CURRENT, visit].route == NONE:
            search.lists[ABSENT, state.absent_count] = visit
            state.absent_count += 1


@kernel
def is_partly_served(visit: AnyRecord, nodes: AnyRecords) -> bool:
    """For a visit that is left out: another part of its order is not, and they must go together."""
    for part in range(visit.first_part, visit.first_part + visit.part_count):
        if nodes[part].route != NONE and not visit.may_stay_behind:
            return True
    return False


@kernel
def note_if_best(tours: Tours, search: Search) -> None:
    """Sums are taken afresh here, so that rounding does not build up over the iterations."""
    state, nodes, routes = search.state[0], search.nodes, search.routes
    state.score = state.penalty = 0.0
    is_whole = True
    for index in range(state.route_slots):
        state.score += routes[CURRENT, index].score
    for visit in search.lists[ABSENT, : state.absent_count]:
        state.penalty += tours.visits[visit].penalty
        is_whole &= not is_partly_served(tours.visits[visit], nodes[CURRENT])
    state.work += state.route_slots + state.absent_count
    gain = (state.best_penalty - state.penalty) + (state.best_score - state.score)
    if is_whole and gain > 1e-14 * state.score:
        state.best_score, state.best_penalty = state.score, state.penalty
        for visit in range(nodes.shape[1]):
            nodes[BEST, visit] = nodes[CURRENT, visit]
        for index in range(state.route_slots):
            routes[BEST, index] = routes[CURRENT, index]
        state.work += nodes.shape[1]
