"""The search loop. A trial is routed first, on what is known of its loads, and packed only if it would be kept."""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.packing.workspace import PackerWorkspace
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import bernoulli, hash64, randint, uniform
from haulspec.heuristics.tours.load_cache.lookup import has_room
from haulspec.heuristics.tours.operators.candidates import note_site_demand
from haulspec.heuristics.tours.operators.insertion import refit
from haulspec.heuristics.tours.operators.recreate import insert, load_touched
from haulspec.heuristics.tours.operators.ruin import ruin, sort_pending
from haulspec.heuristics.tours.operators.unassigned import (
    count_absences,
    drop_partly_served,
    price_change,
    price_of_absent,
    unassigned_penalty,
)
from haulspec.heuristics.tours.partitioning import pool
from haulspec.heuristics.tours.solution import end_trial, list_absent, note_if_best, set_pending, write_route
from haulspec.heuristics.tours.state import (
    CURRENT,
    PENDING,
    SEQUENCE,
    TOUCHED,
    TRIAL,
    WAITING,
    PackingCache,
    Search,
)
from haulspec.support.records import NONE, AnyRecord, Ints

_LOWEST_BAR, _HIGHEST_BAR = 0.02, 0.5  # for the forecast of a load, before daring lowers them
_RECKLESS = 0.01  # of the iterations, those that ignore the forecast, so that it can unlearn
_WISHFUL = 0.1  # those that are kept only as a new best, and may then have a failed load tried again


@kernel
def _choose_mood(tours: Tours, search: Search) -> None:
    """How this iteration leans: how daring with full loads, towards which vehicle, how kind to optional orders."""
    state, kinds = search.state[0], len(tours.vehicles)
    lowest, highest = _LOWEST_BAR / state.daring, _HIGHEST_BAR / math.sqrt(state.daring)
    state.least_chance = 1e-12 if bernoulli(state, _RECKLESS) else lowest * (highest / lowest) ** uniform(state)
    state.favoured = randint(state, kinds) if bernoulli(state, 0.2 if kinds > 1 else 0.02) else NONE
    state.must_open = state.favoured != NONE and bernoulli(state, 0.5)
    state.is_generous = bernoulli(state, 0.5)
    state.is_wishful = state.failures > 0 and not state.is_hunting and bernoulli(state, _WISHFUL)
    state.wish_salt = hash64(state.iterations)


@entry
def search_slice(
    most_work: int,
    most_iterations: int,
    tours: Tours,
    cargo: Cargo,
    search: Search,
    bench: PackerWorkspace | None,
    memory: PackingCache,
) -> None:
    """Search until a budget is spent, the memory is full, a load is referred, or a hunt has placed all it must.

    While visits are `waiting`, each step gives one of them its first place, and counts as no iteration.
    """
    state, facts, lists = search.state[0], tours.facts[0], search.lists
    stays_matter, is_mixed = cargo.rules[0].stays_matter, len(tours.vehicles) > 1
    # Otherwise a later step can lower the score, so a trial cannot be given up early.
    only_rises = not is_mixed and facts.per_empty_slot == 0
    if state.waiting_count > 0 and state.shares_costs:
        note_site_demand(lists[WAITING, : state.waiting_count], tours, search)
    last_work, last_iteration = state.work + most_work, state.iterations + most_iterations
    while state.work < last_work and has_room(state, memory) and not pool.is_full(state, memory):
        is_building = state.is_building = state.waiting_count > 0
        if not is_building and state.iterations >= last_iteration:
            return
        chance_before = state.random
        allowed, score_before = -state.temperature * math.log(1 - uniform(state)), state.score
        if is_building:
            allowed = math.inf
            _next_waiting(tours, search)
        else:
            state.iterations += 1
            _choose_mood(tours, search)
            if state.is_wishful:
                allowed = (state.best_penalty - state.penalty) + (state.best_score - state.score) - 1e-9 * state.score
            ruin(tours, search)
            sort_pending(tours, search)
            for index in lists[TOUCHED, : state.touched_count if is_mixed and bernoulli(state, 0.5) else 0]:
                refit(index, stays_matter, tours, search, memory)
        hope = allowed + price_of_absent(tours, search)
        for visit in lists[PENDING, : state.pending_count]:
            penalty = unassigned_penalty(visit, tours, search)
            budget = hope - (state.score - score_before) if only_rises else math.inf
            if not (tours.visits[visit].is_required or state.is_generous):
                budget = min(budget, penalty * tours.visits[visit].part_count)
            if not insert(visit, budget, is_building, tours, cargo, search, bench, memory):
                hope -= penalty
                if hope < (state.score - score_before if only_rises else -score_before):
                    break
        drop_partly_served(tours, search)
        for index in lists[TOUCHED, : state.touched_count if is_mixed and not is_building else 0]:
            refit(index, stays_matter, tours, search, memory)
        is_kept = state.score - score_before + price_change(tours, search) <= allowed
        is_kept = is_kept and load_touched(tours, cargo, search, bench, memory)
        end_trial(is_kept, is_building, search)
        state.work += 100
        if not is_kept:
            state.score = score_before
        if is_building and state.waiting_count == 0:
            state.shares_costs = False
            list_absent(search)
            note_if_best(tours, search)
        elif is_kept and not is_building:
            note_if_best(tours, search)
        if state.referred_size > 0:  # the same step is taken again once the load is decided
            state.random, state.iterations = chance_before, state.iterations - 1
            return
        if state.is_hunting and not count_absences(tours, search):
            return


@kernel
def _next_waiting(tours: Tours, search: Search) -> None:
    """Make the next order of the first solution pending."""
    state = search.state[0]
    state.waiting_count -= 1
    visit = tours.visits[search.lists[WAITING, state.waiting_count]]
    for part in range(visit.first_part, visit.first_part + visit.part_count):
        set_pending(part, search)


@entry
def install(sequences: Ints, columns: AnyRecord, tours: Tours, search: Search) -> None:
    """Make these loaded routes the current solution. All other visits are absent."""
    state = search.state[0]
    for index in range(state.route_slots):
        write_route(index, 0, 0, tours, search)
    for visit in range(len(tours.visits)):
        search.nodes[TRIAL, visit].route, search.nodes[CURRENT, visit].route = NONE, 0
        set_pending(visit, search)
    state.absent_count, state.route_slots = 0, max(state.route_slots, len(columns))
    for index in range(len(columns)):
        column, route = columns[index], search.routes[TRIAL, index]
        for position in range(column.visit_count):
            search.lists[SEQUENCE, position] = sequences[column.first + position]
        write_route(index, column.visit_count, column.vehicle, tours, search)
        route.out_load, route.in_load, route.is_loaded = column.out_load, column.in_load, True
    end_trial(True, False, search)
    note_if_best(tours, search)
