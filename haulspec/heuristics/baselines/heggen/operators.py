"""The kernel of `lns`: the removals, insertions and acceptance of Heggen et al. (2019), sections 4.1 and 4.2."""

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.annealing import judge_trial
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.evaluation.route import measure
from haulspec.heuristics.drayage.operators.recreate import best_option, insert_option
from haulspec.heuristics.drayage.solution import add_pending, list_stops, mend, parts_of, score_of, take_out
from haulspec.heuristics.drayage.state import BEST, TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import randint
from haulspec.support.records import NONE, AnyRecord, Floats

RANDOM, WORST, LINKED = range(3)
_PICKUP, _DELIVERY = 1 << 0, 1 << 2  # bits of a task's stages


@kernel
def _saving(job: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels) -> float:
    """Of leaving out its train and both of its hauls."""
    saving, first = 0.0, job * parts_of(search)
    for node in search.nodes[TRIAL, first : first + parts_of(search)]:
        if node.task != NONE and node.route == NONE:
            saving += menu.rates[0].cost * moves.tasks[node.task].cost
        elif node.task != NONE:
            route, kept = search.routes[TRIAL, node.route], 0
            for at in range(list_stops(node.route, NONE, search.places[0, 0], search)):
                search.stops[kept] = search.stops[at]
                kept += search.stops[at].task != node.task
            if kept == 0:
                saving += route.score
            elif measure(route.truck, search.stops[:kept], False, moves, clock):
                saving += route.score - score_of(clock.state[0], menu)
    return saving


@kernel
def _worst(
    savings: Floats, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> int:
    """A saving is NaN until it is measured, and again once one of the job's routes changes."""
    worst = NONE
    for job in range(len(savings)):
        if search.chosen[TRIAL, job] != NONE:
            savings[job] = _saving(job, moves, menu, search, clock) if np.isnan(savings[job]) else savings[job]
            worst = job if worst == NONE or savings[job] > savings[worst] else worst
    nodes = search.nodes[TRIAL]
    for node in nodes[worst * parts_of(search) : (worst + 1) * parts_of(search)]:
        at = search.routes[TRIAL, node.route].first if node.task != NONE and node.route != NONE else NONE
        while at != NONE:
            savings[at // parts_of(search)], at = np.nan, nodes[at].next
    return worst


@kernel
def _linked_job(node: AnyRecord, moves: DrayageArrays, search: DrayageWorkspace) -> int:
    """The delivery just before a pickup, or the pickup just after a delivery."""
    if node.task == NONE or node.route == NONE:
        return NONE
    is_pickup = moves.tasks[node.task].stages & _PICKUP
    other, wanted = (node.previous, _DELIVERY) if is_pickup else (node.next, _PICKUP)
    is_linked = other != NONE and moves.tasks[search.nodes[TRIAL, other].task].stages & wanted
    return other // parts_of(search) if is_linked else NONE


@kernel
def _remove(
    count: int, savings: Floats, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> None:
    state, chosen, served = search.state[0], search.chosen[TRIAL], 0
    operator = randint(state, 3)
    for job in range(len(chosen)):
        savings[job], served = np.nan, served + (chosen[job] != NONE)
    while state.pending_count < min(count, served):
        job = _worst(savings, moves, menu, search, clock) if operator == WORST else randint(state, len(chosen))
        if chosen[job] == NONE:
            continue
        for part in range(parts_of(search) if operator == LINKED else 0):
            linked = _linked_job(search.nodes[TRIAL, job * parts_of(search) + part], moves, search)
            if linked != NONE and linked != job:
                take_out(linked, moves, menu, search)
        take_out(job, moves, menu, search)
        mend(moves, menu, search, clock)
    for job in range(len(chosen)):
        if chosen[job] == NONE:
            add_pending(job, search)


@kernel
def _reinsert(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels) -> None:
    """In random order, or by the regret between the two best trains."""
    state, pending = search.state[0], search.pending
    by_regret = randint(state, 2)
    while state.pending_count:
        at, most = randint(state, state.pending_count), -np.inf
        for other in range(state.pending_count if by_regret else 0):
            regret = best_option(pending[other], moves, menu, search, clock)[1]
            at, most = (other, regret) if regret > most else (at, most)
        job = pending[at]
        state.pending_count -= 1
        pending[at] = pending[state.pending_count]
        number = best_option(job, moves, menu, search, clock)[0]
        if number != NONE:
            insert_option(number, moves, menu, search, clock)


@kernel
def _road_score(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    """Of the best solution's trucks. Fares and postponement are on their tasks, and do not count."""
    score = 0.0
    for route in search.routes[BEST, : search.state[0].route_count]:
        score += route.score
    for node in search.nodes[BEST]:
        if node.task != NONE and node.route != NONE:
            score -= menu.rates[0].cost * moves.tasks[node.task].cost
    return score


@entry
def lns_step(
    count: int,
    deviation: float,
    savings: Floats,
    moves: DrayageArrays,
    menu: JobOptions,
    search: DrayageWorkspace,
    clock: ScheduleLabels,
) -> None:
    """Removes `count` shipments and puts them back. A step may be worse than the best by a share of its road cost."""
    state = search.state[0]
    state.fixed_share = state.limit_share = state.hard_share = 1.0
    state.blink, state.is_generous = 0.0, False
    _remove(count, savings, moves, menu, search, clock)
    _reinsert(moves, menu, search, clock)
    judge_trial(state.best_score + deviation * _road_score(moves, menu, search), moves, menu, search)
    state.iterations += 1
