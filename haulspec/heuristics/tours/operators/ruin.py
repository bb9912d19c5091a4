"""Takes visits out of the trial solution, and decides in what order they go back."""

import math

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import bernoulli, hash64, randint, uniform
from haulspec.heuristics.tours.solution import read_route, set_pending, write_route
from haulspec.heuristics.tours.state import ABSENT, IS_TOUCHED, KEYS, PENDING, SEQUENCE, TRIAL, Search
from haulspec.support.records import NONE

_LONGEST_STRING = 10
_WHOLE_ROUTES = 0.02  # of the iterations, those that empty up to three routes
_LONG_ROUTE = 40  # visits; longer routes are emptied less often, since it takes quadratic time to fill them again
_SWEEPING = 0.05  # of the generous ones, those that retry a whole neighbourhood: many may pay where few do not
_MAX_RETRIED = 12  # absent visits offered a place in one iteration


@kernel
def drop_marked(index: int, size: int, tours: Tours, search: Search) -> None:
    """Rewrite a route, read into SEQUENCE, without its pending visits. If the rest is not legal, it goes too."""
    sequence, vehicle, kept = search.lists[SEQUENCE], search.routes[TRIAL, index].vehicle, 0
    for visit in sequence[:size]:
        if search.nodes[TRIAL, visit].route != NONE:
            sequence[kept] = visit
            kept += 1
    if not write_route(index, kept, vehicle, tours, search):
        for visit in sequence[:kept]:
            set_pending(visit, search)
        write_route(index, 0, vehicle, tours, search)


@kernel
def _remove_string(seed: int, longest: int, tours: Tours, search: Search) -> None:
    """Remove a run of visits around `seed`, sometimes sparing a run in its middle. `longest` 0: the whole route."""
    state, sequence, index = search.state[0], search.lists[SEQUENCE], search.nodes[TRIAL, seed].route
    size = read_route(search.routes[TRIAL, index], search.nodes[TRIAL], sequence)
    position = 0
    while sequence[position] != seed:
        position += 1
    length = 1 + randint(state, min(size, longest)) if longest else size
    spared = 1 + randint(state, size - length) if 1 < length < size and bernoulli(state, 0.5) else 0
    span = length + spared
    start = max(0, position - span + 1)
    start += randint(state, min(position, size - span) - start + 1)
    gap = start + 1 + randint(state, length - 1)
    takes_whole_orders = bernoulli(state, 0.5)
    for at in range(start, start + span):
        if gap <= at < gap + spared or search.nodes[TRIAL, sequence[at]].route == NONE:
            continue
        visit = tours.visits[sequence[at]]
        set_pending(sequence[at], search)
        for part in range(visit.first_part, visit.first_part + visit.part_count * takes_whole_orders):
            if search.nodes[TRIAL, part].route == index:
                set_pending(part, search)
    drop_marked(index, size, tours, search)


@kernel
def _is_pending(visit: int, search: Search) -> bool:
    is_found = False
    for other in search.lists[PENDING, : search.state[0].pending_count]:
        is_found |= other == visit
    return is_found


@kernel
def _retry(index: int, tours: Tours, search: Search) -> None:
    """Offer an absent visit a place again, with the absent parts of its order."""
    visit = tours.visits[index]
    first, count = (index, 1) if visit.may_stay_behind else (visit.first_part, visit.part_count)
    for part in range(first, first + count):
        if search.nodes[TRIAL, part].route == NONE and not _is_pending(part, search):
            set_pending(part, search)


@kernel
def _choose_seed(tours: Tours, search: Search) -> int:
    state = search.state[0]
    if state.absent_count > 0 and bernoulli(state, 0.5):
        return int(search.lists[ABSENT, randint(state, state.absent_count)])
    seed = randint(state, len(tours.visits))
    for _ in range(4):  # little is gained by moving a full load
        seed = randint(state, len(tours.visits)) if tours.visits[seed].rides_alone else seed
    return seed


@kernel
def ruin(tours: Tours, search: Search) -> None:
    """Remove strings from routes near one visit. Absent visits, the near ones first, become pending too."""
    state, nodes = search.state[0], search.nodes[TRIAL]
    seed, count = _choose_seed(tours, search), tours.neighbours.shape[1]
    is_anywhere = not tours.facts[0].has_sequence or bernoulli(state, 0.02)
    for rank in range(-1, count if state.absent_count > 0 else 0):
        visit = seed if rank < 0 else tours.neighbours[seed, rank]
        if nodes[visit].route == NONE and state.pending_count < _MAX_RETRIED and (rank < 0 or bernoulli(state, 0.8)):
            _retry(visit, tours, search)
    if state.is_generous and bernoulli(state, _SWEEPING):
        for rank in range(count):
            if nodes[tours.neighbours[seed, rank]].route == NONE and bernoulli(state, 0.95):
                _retry(tours.neighbours[seed, rank], tours, search)
    for _ in range(min(state.absent_count, 3)):
        _retry(search.lists[ABSENT, randint(state, state.absent_count)], tours, search)
    mean_size = max(1.0, (len(nodes) - state.absent_count) / max(1, state.route_count))
    longest = max(1, min(_LONGEST_STRING, math.ceil(mean_size)))
    wanted = 1 + state.ruin_size * uniform(state)
    strings = 1 + int(uniform(state) * max(2.0, 4 * wanted / (1 + longest) - 1))
    longest = min(longest, 1 + int(wanted))
    if bernoulli(state, _WHOLE_ROUTES * min(1.0, _LONG_ROUTE / mean_size) ** 2):
        strings, longest = 1 + randint(state, 3), 0
    for rank in range(-1, count):
        visit = seed if rank < 0 else randint(state, len(nodes)) if is_anywhere else tours.neighbours[seed, rank]
        route = nodes[visit].route
        if (
            route == NONE
            or search.lists[IS_TOUCHED, route]
            or (rank >= 0 and tours.visits[visit].rides_alone and not is_anywhere)
        ):
            continue
        _remove_string(visit, longest, tours, search)
        if state.touched_count >= strings:
            break


@kernel
def sort_pending(tours: Tours, search: Search) -> None:
    """At random, or the largest, farthest, nearest or most urgent first. Parts of an order stay together."""
    state, pending, keys = search.state[0], search.lists[PENDING], search.lists[KEYS]
    way, depot = uniform(state), tours.vehicles[randint(state, len(tours.vehicles))]
    salt, absent_first = randint(state, 2**30), state.is_hunting and bernoulli(state, 0.5)
    for position in range(state.pending_count):
        index = pending[position]
        visit = tours.visits[index]
        luck = (hash64(salt + visit.order) >> np.uint64(40)) / 2.0**24
        if way < 0.36:
            priority = luck
        elif way < 0.72:
            size = visit.weight / depot.payload + visit.volume / depot.volume if visit.part_count == 1 else luck
            priority = size / (1 + size) if size > 0 and size < math.inf else luck
        else:
            far = min(1e9, tours.distance[depot.start, visit.site])
            priority = (far / (far + 100) if way < 0.91 else 100 / (far + 100)) + 1e-6 * luck
        priority += 2 * visit.is_required + 2 * (absent_first and search.absences[index] > 0)
        key, at = (int(priority * 2**32) << 16) + randint(state, 2**16), position
        while at > 0 and keys[at - 1] < key:
            pending[at], keys[at] = pending[at - 1], keys[at - 1]
            at -= 1
        pending[at], keys[at] = index, key
    state.work += 30 * state.pending_count
