"""Chooses the cheapest listed place for one visit, and the cheapest vehicle for one route."""

import math

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.tours.evaluation import goods_score, path_score
from haulspec.heuristics.tours.load_cache.entries import chance_to_load
from haulspec.heuristics.tours.solution import read_route, reverse, write_route
from haulspec.heuristics.tours.state import SEQUENCE, TRIAL, PackingCache, Search
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Ints

_HOPELESS = 0.02  # with a forecast this far below the bar, no other place on the route will reach it
# Where the bounds say little, every place on a long route would be scored. This many visits are, for one insertion.
_MAX_EVALUATED_VISITS = 40_000


@kernel
def spell_out(index: int, place: AnyRecord, nodes: AnyRecords, routes: AnyRecords, sequence: Ints) -> int:
    """Write the route that results from a place into `sequence`, and return its size."""
    size = 0 if place.route == NONE else read_route(routes[place.route], nodes, sequence)
    position = size
    while position > 0 and sequence[position - 1] != place.after:
        sequence[position] = sequence[position - 1]
        position -= 1
    sequence[position] = index
    if place.is_reversed:
        reverse(sequence, size + 1)
    return size + 1


@kernel
def may_reverse(sequence: Ints, size: int, stays_matter: bool, tours: Tours) -> bool:
    """The other direction is worth a try for a route that does not load."""
    one_kind = tours.visits[sequence[0]].is_collection == tours.visits[sequence[size - 1]].is_collection
    return bool(stays_matter and one_kind and size > 1 and not tours.facts[0].has_windows)


@kernel
def next_place(
    index: int, count: int, budget: float, stays_matter: bool, tours: Tours, search: Search, memory: PackingCache
) -> int:
    """The cheapest listed place that keeps every rule and seems to load, or NONE. Its route is left in SEQUENCE.

    Places are scored exactly only when their bound makes them the cheapest.
    """
    state, places, sequence = search.state[0], search.places, search.lists[SEQUENCE]
    while True:
        cheapest, least = NONE, math.inf
        for at in range(count):
            if places[at].delta + places[at].rank < least and places[at].delta <= budget:
                cheapest, least = at, places[at].delta + places[at].rank
        state.work += 5 + count // 2
        if cheapest == NONE:
            return NONE
        place = places[cheapest]
        if not place.is_exact and place.route != NONE and state.evaluated_visits > _MAX_EVALUATED_VISITS:
            close_routes(places[:count], True)
            continue
        size = spell_out(index, place, search.nodes[TRIAL], search.routes[TRIAL], sequence)
        if not place.is_exact:
            score = goods_score(sequence, size, place.vehicle, tours, search.sums)
            state.work += 10 + (3 * size if tours.facts[0].has_own_rules else size)
            state.evaluated_visits += size
            if score == math.inf:
                _give_up_on_route(place, places[:count])
                continue
            score += path_score(sequence, size, place.vehicle, tours, state)
            bound, place.is_exact = place.delta, True
            place.delta = score - (0.0 if place.route == NONE else search.routes[TRIAL, place.route].score)
            if place.delta > bound + 1e-9 * score or place.delta == math.inf:
                continue
        vehicle = tours.vehicles[place.vehicle]
        state.work += 20 + size * min(size, 8)
        chance = chance_to_load(sequence, size, vehicle, stays_matter, tours, memory.verdicts, memory.weights, state)
        if chance >= state.least_chance:
            return cheapest
        if 0 < chance < _HOPELESS * state.least_chance:
            _give_up_on_route(place, places[:count])
        give_up_on(place, may_reverse(sequence, size, stays_matter, tours))


@kernel
def close_routes(places: AnyRecords, spares_scored: bool) -> None:
    """Give up the places on existing routes, or with `spares_scored` only those that have no exact score."""
    for place in places:
        if place.route != NONE and not (spares_scored and place.is_exact):
            place.delta = math.inf


@kernel
def _give_up_on_route(place: AnyRecord, places: AnyRecords) -> None:
    for other in places:
        if other.route == place.route and other.vehicle == place.vehicle:
            other.delta = math.inf


@kernel
def give_up_on(place: AnyRecord, may_turn: bool) -> None:
    if may_turn and not place.is_reversed:
        place.is_reversed, place.is_exact = True, False
    else:
        place.delta = math.inf


@kernel
def refit(index: int, stays_matter: bool, tours: Tours, search: Search, memory: PackingCache) -> None:
    """Give a route the cheapest free vehicle that seems to take it."""
    state, route, sequence = search.state[0], search.routes[TRIAL, index], search.lists[SEQUENCE]
    size = read_route(route, search.nodes[TRIAL], sequence)
    cheapest, least = route.vehicle, route.score
    for kind in range(len(tours.vehicles) if size > 0 else 0):
        vehicle = tours.vehicles[kind]
        if kind == route.vehicle or search.used[kind] >= vehicle.count or vehicle.per_route >= least:
            continue
        score = goods_score(sequence, size, kind, tours, search.sums)
        score += path_score(sequence, size, kind, tours, state) if score < least else 0.0
        if (
            score < least
            and chance_to_load(sequence, size, vehicle, stays_matter, tours, memory.verdicts, memory.weights, state)
            >= state.least_chance
        ):
            cheapest, least = kind, score
    if cheapest != route.vehicle:
        write_route(index, size, cheapest, tours, search)
