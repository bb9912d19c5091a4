"""The search loop: ruin, recreate, and accept by annealing. Every route that it makes goes to the pool."""

import math

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.evaluation.route import key_of
from haulspec.heuristics.drayage.operators.recreate import draw_outlook, penalty, recreate
from haulspec.heuristics.drayage.operators.ruin import ruin
from haulspec.heuristics.drayage.solution import choose, link, list_stops, mend, refresh
from haulspec.heuristics.drayage.state import BEST, CURRENT, TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import uniform
from haulspec.support.records import NONE, AnyRecords, Ints


@kernel
def _copy(source: int, target: int, search: DrayageWorkspace) -> None:
    for at in range(search.nodes.shape[1]):
        search.nodes[target, at] = search.nodes[source, at]
    for at in range(search.state[0].route_count):
        search.routes[source, at].is_touched = False
        search.routes[target, at] = search.routes[source, at]
    for at in range(search.chosen.shape[1]):
        search.chosen[target, at] = search.chosen[source, at]
    for at in range(search.loads.shape[1]):
        search.loads[target, at] = search.loads[source, at]


@kernel
def _restore(source: int, search: DrayageWorkspace) -> None:
    _copy(source, TRIAL, search)
    search.used[:] = 0
    for route in search.routes[TRIAL, : search.state[0].route_count]:
        search.used[route.truck] += route.task_count > 0


@kernel
def _score(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    score = 0.0
    for route in search.routes[TRIAL, : search.state[0].route_count]:
        score += route.score
    for node in search.nodes[TRIAL]:
        if node.task != NONE and node.route == NONE:
            score += menu.rates[0].cost * moves.tasks[node.task].cost
    for job in range(len(menu.jobs)):
        score += menu.jobs[job].penalty * (search.chosen[TRIAL, job] == NONE)
    for row in range(len(menu.limits)):
        score += penalty(menu.limits[row], search.loads[TRIAL, row])
    return score


@kernel
def _pool_touched(moves: DrayageArrays, search: DrayageWorkspace) -> None:
    state = search.state[0]
    for number in range(state.route_count):
        route = search.routes[TRIAL, number]
        has_room = state.column_count < len(search.heads) and state.pooled_count + route.task_count <= len(
            search.pooled
        )
        if not (route.is_touched and route.task_count > 0 and has_room):
            continue
        stops = search.stops[: list_stops(number, NONE, search.places[0, 0], search)]
        key = key_of(route.truck, stops, moves)
        seen = search.seen[key % np.uint64(len(search.seen))]
        if seen.key != key or route.score < seen.score:
            seen.key, seen.score, head = key, route.score, search.heads[state.column_count]
            head.truck, head.key = route.truck, key
            head.cost, head.distance, head.duration = route.cost, route.distance, route.duration
            for at in range(len(stops)):
                search.pooled[state.pooled_count + at] = stops[at]
            state.column_count += 1
            state.pooled_count += len(stops)
            search.ends[state.column_count] = state.pooled_count


@kernel
def judge_trial(threshold: float, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    state, score = search.state[0], _score(moves, menu, search)
    if score >= threshold:
        _restore(CURRENT, search)
        return
    state.score = score
    _copy(TRIAL, CURRENT, search)
    if score < state.best_score:
        state.best_score = score
        _copy(TRIAL, BEST, search)


@entry
def search_slice(
    iterations: int, work: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> None:
    """Up to these totals. With jobs pending at the start, the first iteration only inserts those."""
    state = search.state[0]
    while state.iterations < iterations and state.work < work:
        is_building = state.pending_count > 0
        draw_outlook(moves, menu, search)
        if is_building:
            state.fixed_share, state.drop_bonus, state.is_generous = 1.0, 0.0, False
        else:
            ruin(moves, menu, search)
            mend(moves, menu, search, clock)
        recreate(moves, menu, search, clock)
        _pool_touched(moves, search)
        allowed = -state.temperature * math.log(1 - uniform(state))
        judge_trial(np.inf if is_building else state.score + allowed, moves, menu, search)
        state.iterations += not is_building
        state.work += 8 + search.nodes.shape[1] // 32


@entry
def install(
    options: Ints,
    heads: AnyRecords,
    stops: AnyRecords,
    bounds: Ints,
    nodes: Ints,
    moves: DrayageArrays,
    menu: JobOptions,
    search: DrayageWorkspace,
    clock: ScheduleLabels,
) -> None:
    """Goes on from these options and routes, if they are possible. `nodes` has the node of each stop."""
    for node in search.nodes[TRIAL]:
        node.task = NONE
    for route in search.routes[TRIAL]:
        route.task_count, route.score = 0, 0.0
    search.chosen[TRIAL], search.loads[TRIAL], search.used[:] = NONE, 0.0, 0
    for option in options:
        choose(option, moves, menu, search)
    place, is_possible = search.places[0, 0], True
    for number in range(len(heads)):
        place.truck, place.route, place.after = heads[number].truck, NONE, NONE
        for at in range(bounds[number], bounds[number + 1]):
            place.fetched, place.dropped = stops[at].fetched, stops[at].dropped
            place.route, place.after = link(nodes[at], stops[at].task, place, search), nodes[at]
        is_possible &= place.route == NONE or refresh(place.route, moves, menu, search, clock)
    judge_trial(np.inf if is_possible else -np.inf, moves, menu, search)
