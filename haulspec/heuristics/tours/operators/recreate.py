"""Puts pending visits back into the trial solution, and packs its changed routes."""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.packing.workspace import PackerWorkspace
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.tours.load_cache.entries import chance_to_load
from haulspec.heuristics.tours.load_cache.lookup import find_load
from haulspec.heuristics.tours.operators.candidates import list_further_places, list_places
from haulspec.heuristics.tours.operators.insertion import close_routes, give_up_on, may_reverse, next_place, spell_out
from haulspec.heuristics.tours.partitioning import pool
from haulspec.heuristics.tours.solution import free_route, read_route, reverse, write_route
from haulspec.heuristics.tours.state import (
    SEQUENCE,
    TOUCHED,
    TRIAL,
    PackingCache,
    Search,
)
from haulspec.support.records import NONE, AnyRecord, Ints

# Before a visit opens a route or stays out, this many routes are tried besides those of its neighbours.
_FURTHER_ROUTES, _FURTHER_ROUTES_AT_FIRST = 64, 4096


@kernel
def _take_place(place: AnyRecord, size: int, tours: Tours, search: Search) -> int:
    index = place.route
    if index == NONE:
        index = free_route(search)
        search.routes[TRIAL, index].out_load = search.routes[TRIAL, index].in_load = 0
        search.state[0].must_open = False
    write_route(index, size, place.vehicle, tours, search)
    return int(index)


@kernel
def _find_loads(
    sequence: Ints,
    size: int,
    vehicle: int,
    similar: AnyRecord,
    tours: Tours,
    cargo: Cargo,
    search: Search,
    bench: PackerWorkspace | None,
    memory: PackingCache,
) -> tuple[int, int]:
    state, kind = search.state[0], tours.vehicles[vehicle]
    out_load = find_load(sequence, size, kind, False, similar.out_load, state, tours, cargo, bench, memory)
    if out_load == NONE or not tours.visits[sequence[size - 1]].is_collection:
        return out_load, 0
    return out_load, find_load(sequence, size, kind, True, similar.in_load, state, tours, cargo, bench, memory)


@kernel
def insert(
    visit: int,
    budget: float,
    is_careful: bool,
    tours: Tours,
    cargo: Cargo,
    search: Search,
    bench: PackerWorkspace | None,
    memory: PackingCache,
) -> bool:
    """Put a visit in its cheapest place. With `is_careful`, only in one that has been packed."""
    state, sequence, routes = search.state[0], search.lists[SEQUENCE], search.routes[TRIAL]
    stays_matter, failures = cargo.rules[0].stays_matter, 0
    count = list_places(visit, budget, tours, search)
    if state.has_unlisted_routes and state.shares_costs and tours.visits[visit].is_crowded:
        # At a site with many orders, the route with room may hold none of this one's neighbours.
        count = list_further_places(visit, budget, _FURTHER_ROUTES_AT_FIRST, count, tours, search)
    while True:
        at = next_place(visit, count, budget, stays_matter, tours, search, memory)
        opens_route = at != NONE and search.places[at].route == NONE and not state.must_open
        if state.has_unlisted_routes and (opens_route or (at == NONE and budget == math.inf)):
            limit = search.places[at].delta if opens_route else budget
            routes_tried = _FURTHER_ROUTES if opens_route and not is_careful else _FURTHER_ROUTES_AT_FIRST
            count = list_further_places(visit, limit, routes_tried, count, tours, search)
            continue
        if at == NONE:
            return False
        place = search.places[at]
        size = spell_out(visit, place, search.nodes[TRIAL], routes, sequence)
        if not is_careful:
            _take_place(place, size, tours, search)
            return True
        if failures >= state.most_failures and place.route != NONE:
            close_routes(search.places[:count], False)
            state.has_unlisted_routes = False
            continue
        similar = routes[place.route]  # NONE is the last route, which is always empty
        out_load, in_load = _find_loads(sequence, size, place.vehicle, similar, tours, cargo, search, bench, memory)
        if min(out_load, in_load) != NONE:
            route = routes[_take_place(place, size, tours, search)]
            route.out_load, route.in_load, route.is_loaded = out_load, in_load, True
            return True
        failures += 1
        give_up_on(place, may_reverse(sequence, size, stays_matter, tours))


@kernel
def _is_wish(route: AnyRecord, stays_matter: bool, tours: Tours, search: Search, memory: PackingCache) -> bool:
    """Its load has failed, and only a wishful step would try it again."""
    state, sequence, vehicle = search.state[0], search.lists[SEQUENCE], tours.vehicles[route.vehicle]
    if not state.is_wishful:
        return False
    size, state.is_wishful = read_route(route, search.nodes[TRIAL], sequence), False
    chance = chance_to_load(sequence, size, vehicle, stays_matter, tours, memory.verdicts, memory.weights, state)
    state.is_wishful = True
    return chance == 0


@kernel
def load_touched(
    tours: Tours, cargo: Cargo, search: Search, bench: PackerWorkspace | None, memory: PackingCache
) -> bool:
    """Pack the changed routes, the fullest first, since it is the likeliest to fail. A wish is dear, and comes last."""
    state, sequence, routes = search.state[0], search.lists[SEQUENCE], search.routes[TRIAL]
    while True:
        index, fullest, wishes = NONE, -math.inf, 0
        for other in search.lists[TOUCHED, : state.touched_count]:
            route = routes[other]
            if not route.is_loaded:
                is_wish = _is_wish(route, cargo.rules[0].stays_matter, tours, search, memory)
                fill = max(route.out_volume, route.in_volume) / tours.vehicles[route.vehicle].volume - is_wish
                wishes += is_wish
                if not fill <= fullest:
                    index, fullest = other, fill
        if index == NONE or wishes > 1:
            return index == NONE
        route = routes[index]
        size = read_route(route, search.nodes[TRIAL], sequence)
        for is_reversed in (False, True):
            out_load, in_load = _find_loads(sequence, size, route.vehicle, route, tours, cargo, search, bench, memory)
            if min(out_load, in_load) != NONE:
                break
            if (
                is_reversed
                or state.referred_size > 0
                or not may_reverse(sequence, size, cargo.rules[0].stays_matter, tours)
            ):
                return False
            reverse(sequence, size)
            score = route.score
            if not write_route(index, size, route.vehicle, tours, search) or route.score > score * (1 + 1e-9):
                return False
        route.out_load, route.in_load, route.is_loaded = out_load, in_load, True
        pool.offer(route, search, memory)
