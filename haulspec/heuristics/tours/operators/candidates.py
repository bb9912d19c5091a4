"""Lists the places where a visit could go, each with a lower bound on what it adds to the score."""

import math

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint
from haulspec.heuristics.tours.evaluation import goods_score
from haulspec.heuristics.tours.solution import read_route
from haulspec.heuristics.tours.state import SEEN_AT, SEQUENCE, TOUCHED, TRIAL, Search
from haulspec.support.records import EPSILON, NONE, AnyRecord, AnyRecords, Ints

_BLINK = 0.01  # the share of places that the search overlooks on purpose
_OTHER_VEHICLES = 4  # tried for a route that is full
_FEW_ROUTES = 24  # with more, only those of the nearest visits are tried at first
_BEST_FIT = 1e-11  # as a share of the score of serving a visit alone: of equally cheap places, the fullest wins


@kernel
def _fill_with(route: AnyRecord, visit: AnyRecord, vehicle: AnyRecord) -> float:
    """The share of the vehicle's space that the route takes with this visit; infinite past the payload."""
    weight = visit.weight + (route.in_weight if visit.is_collection else route.out_weight)
    volume = visit.volume + (route.in_volume if visit.is_collection else route.out_volume)
    return math.inf if weight > vehicle.payload else float(volume / vehicle.volume)


@kernel
def note_site_demand(queue: Ints, tours: Tours, search: Search) -> None:
    """Sum for each visit its own goods and those of the visits before it in `queue` that go to the same site."""
    at_sites = search.demand[len(tours.visits) :]
    for index in queue:
        at_sites[tours.visits[index].site].weight = at_sites[tours.visits[index].site].volume = 0.0
    for index in queue:
        visit = tours.visits[index]
        total = at_sites[visit.site]
        if not visit.rides_alone:
            total.weight += visit.weight
            total.volume += visit.volume
        search.demand[index] = total


@kernel
def _cost_share(visit: AnyRecord, demand: AnyRecord, free_weight: float, free_volume: float) -> float:
    """Return the visit's share of the cost of a stop, if those that follow it to the site fill the free room."""
    if visit.weight >= demand.weight and visit.volume >= demand.volume:
        return 1.0
    own = max(visit.weight / free_weight, visit.volume / free_volume)
    taken = max(demand.weight / free_weight, demand.volume / free_volume)
    return min(1.0, float(own / min(1.0, taken))) if own > 0 else 1.0


@kernel
def _add_place(places: AnyRecords, count: int, route: int, after: int, vehicle: int, delta: float) -> int:
    place = places[count]
    place.route, place.after, place.vehicle, place.delta, place.rank = route, after, vehicle, delta, 0.0
    place.is_exact = place.is_reversed = False
    return count + 1


@kernel
def _last_sibling(visit: AnyRecord, route: int, nodes: AnyRecords, visits: AnyRecords) -> int:
    for part in range(visit.first_part, visit.first_part + visit.part_count):
        after = nodes[part].next
        if nodes[part].route == route and (after == NONE or visits[after].order != visit.order):
            return part
    return NONE


@kernel
def _list_places(
    index: int, route_index: int, vehicle_index: int, budget: float, count: int, tours: Tours, search: Search
) -> int:
    """Add the places on one route, each with a lower bound on what it adds to the score."""
    state, nodes, visits, facts = search.state[0], search.nodes[TRIAL], tours.visits, tours.facts[0]
    route, visit, vehicle = search.routes[TRIAL, route_index], visits[index], tours.vehicles[vehicle_index]
    distance, time, scale, site = tours.distance, tours.time, facts.time_scale, visit.site
    is_same = vehicle_index == route.vehicle
    length, busy = route.distance, route.busy
    if not is_same:
        old, first, last = tours.vehicles[route.vehicle], visits[route.first].site, visits[route.last].site
        length += distance[vehicle.start, first] - distance[old.start, first]
        length += distance[last, vehicle.end] - distance[last, old.end]
        busy = 0.0
    base = vehicle.per_route + vehicle.per_km * length + vehicle.per_minute * busy - route.score
    sibling = _last_sibling(visit, route_index, nodes, visits) if visit.part_count > 1 else NONE
    base += facts.per_stop * (route.stops + 1 if sibling == NONE else route.stops)
    if sibling != NONE or not facts.has_sequence:
        after = route.last if sibling == NONE else sibling
        return _add_place(search.places, count, route_index, after, vehicle_index, base) if base <= budget else count
    after, before, origin = NONE, route.first, vehicle.start
    state.work += 5 + 2 * route.visit_count
    while True:
        target = vehicle.end if before == NONE else visits[before].site
        detour = distance[origin, site] + distance[site, target] - distance[origin, target]
        delta = base + vehicle.per_km * detour
        is_open = after == NONE or before == NONE or visits[after].order != visits[before].order
        if visit.is_collection:
            is_open &= before == NONE or visits[before].is_collection
        else:
            is_open &= after == NONE or not visits[after].is_collection
        if is_open and facts.is_timed and is_same:
            added = (time[origin, site] + time[site, target] - time[origin, target]) * scale + visit.service
            delta += vehicle.per_minute * added
            is_open = busy + added <= vehicle.max_duration + EPSILON
            if is_open and facts.has_windows:
                ready = vehicle.leaves if after == NONE else nodes[after].ready
                start = max(ready + time[origin, site] * scale, visit.earliest)
                due = vehicle.returns if before == NONE else nodes[before].due
                is_open = (
                    start <= visit.latest + EPSILON
                    and start + visit.service + time[site, target] * scale <= due + EPSILON
                )
        if (
            is_open
            and delta <= budget
            and length + detour <= vehicle.max_distance + EPSILON
            and (state.is_building or not bernoulli(state, _BLINK))
        ):
            count = _add_place(search.places, count, route_index, after, vehicle_index, delta)
        if before == NONE:
            return count
        after, before, origin = before, nodes[before].next, target


@kernel
def _is_shared(route: AnyRecord, visits: AnyRecords) -> bool:
    return bool(visits[route.first].order != visits[route.last].order)


@kernel
def _may_share(visit: AnyRecord, route_index: int, nodes: AnyRecords, routes: AnyRecords, visits: AnyRecords) -> bool:
    """Under `forced`: no other route has both this visit's order and another."""
    for part in range(visit.first_part, visit.first_part + visit.part_count * visit.shares_once):
        other = nodes[part].route
        if other != NONE and other != route_index and _is_shared(routes[other], visits):
            return False
    return True


@kernel
def _list_ranked(
    index: int, route_index: int, vehicle_index: int, budget: float, first: int, tours: Tours, search: Search
) -> int:
    """Add the places on one route with their ranks, and return the new count.

    Of equally cheap places, those with room for the whole order come first, and then the best fit. Under
    `avoids_splits`, even a new route comes before a place without such room.
    """
    count = _list_places(index, route_index, vehicle_index, budget, first, tours, search)
    if count == first:
        return count
    state, route = search.state[0], search.routes[TRIAL, route_index]
    visit, vehicle = tours.visits[index], tours.vehicles[vehicle_index]
    weight = route.in_weight if visit.is_collection else route.out_weight
    volume = route.in_volume if visit.is_collection else route.out_volume
    free_weight, free_volume = vehicle.payload - weight, vehicle.volume - volume
    alone = vehicle.per_route + vehicle.per_km * min(tours.distance[vehicle.start, visit.site], route.distance)
    tie_break = -_BEST_FIT * alone * max(weight / max(vehicle.payload, EPSILON), volume / vehicle.volume)
    if state.unplaced_weight > free_weight or state.unplaced_volume > free_volume:
        tie_break += tours.facts[0].per_stop
        if state.avoids_splits:
            tie_break += 2 * alone + vehicle.per_km * route.distance
    share = _cost_share(visit, search.demand[index], free_weight, free_volume) if state.shares_costs else 1.0
    for place in search.places[first:count]:
        place.rank = tie_break + (share - 1) * max(0.0, place.delta)
    return count


@kernel
def _list_route(index: int, route_index: int, budget: float, count: int, tours: Tours, search: Search) -> int:
    """Add the places on one route, in its own vehicle and, if that is full, in others."""
    state, route, visit = search.state[0], search.routes[TRIAL, route_index], tours.visits[index]
    state.work += 3
    if route.visit_count == 0 or route.rides_alone:
        return count
    if tours.facts[0].has_shares_once:
        nodes, routes, resident = search.nodes[TRIAL], search.routes[TRIAL], tours.visits[route.first]
        if (resident.order != visit.order or _is_shared(route, tours.visits)) and not (
            _may_share(visit, route_index, nodes, routes, tours.visits)
            and _may_share(resident, route_index, nodes, routes, tours.visits)
        ):
            return count
    kinds, own = len(tours.vehicles), tours.vehicles[route.vehicle]
    fill = _fill_with(route, visit, own) if tours.allowed[index, route.vehicle] else math.inf
    if fill <= 1:
        count = _list_ranked(index, route_index, route.vehicle, budget, count, tours, search)
    if kinds == 1 or (fill < 0.5 and (state.favoured != NONE or bernoulli(state, 0.8))):
        return count
    offset, tried = randint(state, kinds), 0
    for step in range(kinds):
        other = (offset + step) % kinds
        is_free = other != route.vehicle and search.used[other] < tours.vehicles[other].count
        if is_free and tours.allowed[index, other] and _fill_with(route, visit, tours.vehicles[other]) <= 1:
            count = _list_ranked(index, route_index, other, budget, count, tours, search)
            tried += 1
            if tried == _OTHER_VEHICLES:
                break
    return count


@kernel
def _list_new_routes(index: int, budget: float, count: int, tours: Tours, search: Search) -> int:
    state, site = search.state[0], tours.visits[index].site
    first, favoured_delta = count, -math.inf
    for kind in range(len(tours.vehicles) if state.route_count < state.route_cap else 0):
        vehicle = tours.vehicles[kind]
        if tours.allowed[index, kind] and search.used[kind] < vehicle.count:
            length = tours.distance[vehicle.start, site] + tours.distance[site, vehicle.end]
            delta = vehicle.per_route + vehicle.per_km * length + tours.facts[0].per_stop
            if length < math.inf and delta <= budget:
                count = _add_place(search.places, count, NONE, NONE, kind, delta)
                favoured_delta = delta if kind == state.favoured else favoured_delta
    for place in search.places[first:count]:
        vehicle = tours.vehicles[place.vehicle]
        share = 1.0
        if state.shares_costs:
            share = _cost_share(tours.visits[index], search.demand[index], vehicle.payload, vehicle.volume)
        if place.vehicle == state.favoured and state.must_open:
            place.rank = -math.inf
        elif share < 1:
            place.rank = (share - 1) * place.delta
        elif place.vehicle != state.favoured and favoured_delta > place.delta:
            place.rank = 2 * favoured_delta - place.delta + tours.vehicles[state.favoured].per_minute * 1e6
    return count


@kernel
def _only_route(visit: AnyRecord, nodes: AnyRecords, tours: Tours) -> int:
    """The route that this part must join, where its order may not be split."""
    if tours.facts[0].keeps_orders_together and not (visit.rides_alone or visit.shares_once):
        for part in range(visit.first_part, visit.first_part + visit.part_count):
            if nodes[part].route != NONE and not tours.visits[part].rides_alone:
                return int(nodes[part].route)
    return NONE


@kernel
def _note_unplaced(visit: AnyRecord, nodes: AnyRecords, visits: AnyRecords, state: AnyRecord) -> None:
    """Sum up the parts of the visit's order that have no place yet."""
    state.unplaced_weight = state.unplaced_volume = 0.0
    for part in range(visit.first_part, visit.first_part + visit.part_count):
        if nodes[part].route == NONE:
            state.unplaced_weight += visits[part].weight
            state.unplaced_volume += visits[part].volume


@kernel
def list_places(index: int, budget: float, tours: Tours, search: Search) -> int:
    """Fill `search.places` with the places for a visit that may add no more than `budget`, and return their count.

    Of many routes it takes those of the visit's neighbours and those that the trial has changed, and then sets
    `has_unlisted_routes`.
    """
    state, visit, nodes = search.state[0], tours.visits[index], search.nodes[TRIAL]
    state.has_unlisted_routes, state.evaluated_visits = False, 0
    if tours.facts[0].per_stop > 0 and not visit.rides_alone:
        _note_unplaced(visit, nodes, tours.visits, state)
    only = _only_route(visit, nodes, tours)
    if only != NONE:
        return _list_route(index, only, budget, 0, tours, search)
    count = _list_new_routes(index, budget, 0, tours, search)
    if visit.rides_alone:
        return count
    if state.route_count <= _FEW_ROUTES or not tours.facts[0].has_sequence:
        for route in range(state.route_slots):
            count = _list_route(index, route, budget, count, tours, search)
        return count
    state.has_unlisted_routes = True
    state.clock += 1
    state.work += tours.neighbours.shape[1]
    for neighbour in tours.neighbours[index]:
        route = nodes[neighbour].route
        if route != NONE and search.lists[SEEN_AT, route] != state.clock:
            search.lists[SEEN_AT, route] = state.clock
            count = _list_route(index, route, budget, count, tours, search)
    for route in search.lists[TOUCHED, : state.touched_count]:
        if search.lists[SEEN_AT, route] != state.clock:
            search.lists[SEEN_AT, route] = state.clock
            count = _list_route(index, route, budget, count, tours, search)
    return count


@kernel
def _drop_forbidden(index: int, first: int, count: int, tours: Tours, search: Search) -> int:
    """Keep of one route's places, from `first` on, those whose vehicle may take the goods. Return the new count.

    Where a rule fills the vehicles, this is far quicker than to find that out place by place.
    """
    places, sequence = search.places, search.lists[SEQUENCE]
    size = read_route(search.routes[TRIAL, places[first].route], search.nodes[TRIAL], sequence)
    sequence[size] = index
    kept, vehicle, is_allowed = first, NONE, False
    for at in range(first, count):
        if places[at].vehicle != vehicle:
            vehicle = places[at].vehicle
            is_allowed = goods_score(sequence, size + 1, vehicle, tours, search.sums) < math.inf
            search.state[0].work += 10 + 2 * size
        if is_allowed:
            places[kept] = places[at]
            kept += 1
    return kept


@kernel
def list_further_places(index: int, budget: float, max_routes: int, count: int, tours: Tours, search: Search) -> int:
    """Add the places on up to `max_routes` of the routes that `list_places` left out, and return the new count.

    For the first solution these are the latest routes, which are the likeliest to have room. Later they are random.
    """
    state = search.state[0]
    state.has_unlisted_routes = False
    last = state.route_slots - 1 if state.is_building else randint(state, state.route_slots)
    for step in range(min(max_routes, state.route_slots)):
        route = last - step if step <= last else last - step + state.route_slots
        if search.lists[SEEN_AT, route] == state.clock:
            continue
        first, count = count, _list_route(index, route, budget, count, tours, search)
        if count > first and tours.facts[0].has_own_rules and tours.visits[index].part_count == 1:
            count = _drop_forbidden(index, first, count, tours, search)
    return count
