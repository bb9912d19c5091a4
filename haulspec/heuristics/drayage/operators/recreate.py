"""Puts the pending jobs back, each by its best option: a yard, a street turn or a train, with a place for each task."""

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.operators.candidates import estimate_gaps, find_place, gather_gaps
from haulspec.heuristics.drayage.solution import choose, link, mend, parts_of, refresh, take_out
from haulspec.heuristics.drayage.state import TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint, uniform
from haulspec.support.records import EPSILON, NONE, AnyRecord

_MAX_OPTIONS = 8  # that are measured for one job, once one has been found possible
_OPTION_BLINK = 0.03
_DARING = 0.15  # the chance of each way in which a trial looks past the next insertion
_REGRET, _MAX_FOR_REGRET = 0.1, 8


@kernel
def penalty(limit: AnyRecord, load: float) -> float:
    excess = max(limit.lower - load, load - limit.upper)
    return float((limit.price * excess if excess > EPSILON else 0.0) + (limit.opening_cost if load > EPSILON else 0.0))


@kernel
def _rows_delta(option: AnyRecord, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    state, facts, loads, delta = search.state[0], moves.facts[0], search.loads[TRIAL], 0.0
    for task in menu.option_tasks[option.first_task : option.first_task + option.task_count]:
        first = moves.tasks[task].first_entry
        for entry in moves.entries[first : first + moves.tasks[task].entry_count]:
            if facts.first_side <= entry.row < facts.first_link:
                limit, load = menu.limits[entry.row - facts.first_side], loads[entry.row - facts.first_side]
                change = penalty(limit, load + entry.amount) - penalty(limit, load)
                if limit.is_hard_balance:
                    delta += change * state.hard_share
                else:
                    delta += change if change == np.inf else change * state.limit_share
    return delta


@kernel
def _overhead(job: int, option: AnyRecord, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    """What the option adds apart from its tasks, less what the other job of a street turn would have cost alone."""
    state, partner = search.state[0], option.other if job == option.job else option.job
    if partner == NONE:
        return _rows_delta(option, moves, menu, search)
    if search.chosen[TRIAL, partner] != NONE:
        return np.inf
    other = menu.jobs[partner]
    alone = min(other.penalty, other.worth + state.worth_share * other.fixed)
    return _rows_delta(option, moves, menu, search) - float(alone)


@kernel
def _place_tasks(
    option: AnyRecord,
    most: float,
    moves: DrayageArrays,
    menu: JobOptions,
    search: DrayageWorkspace,
    clock: ScheduleLabels,
) -> float:
    """What the tasks add, each at its best place as if the others were not there."""
    delta, fetched = 0.0, -np.inf
    for part in range(option.task_count):
        task, place = menu.option_tasks[option.first_task + part], search.places[0, part]
        bound = most - delta if part == option.task_count - 1 else np.inf
        if not find_place(task, fetched, bound, place, moves, menu, search, clock):
            return np.inf
        delta += place.delta
        fetched = _fetch_time(place, moves.tasks[task], moves)
    return delta


@kernel
def _fetch_time(place: AnyRecord, task: AnyRecord, moves: DrayageArrays) -> float:
    """Strictly after the drop, so that no trucks wait for each other in a ring."""
    if not task.drops:
        return -np.inf
    return float(place.dropped + (0.0 if moves.steps[task.first_step + task.step_count - 1].work > 0 else 1e-3))


@kernel
def best_option(
    job: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> tuple[int, float]:
    """The option, whose places are left in `places[1]`, and by how much the next best is estimated to be worse."""
    state, own = search.state[0], menu.jobs[job]
    numbers = menu.options_of[own.first_option : own.first_option + own.option_count]
    estimates = search.estimates[: own.option_count]
    gather_gaps(job, moves, menu, search)
    for at in range(len(numbers)):
        option = menu.options[numbers[at]]
        is_passed_over = len(numbers) > 1 and bernoulli(state, _OPTION_BLINK * state.blink)
        estimate = np.inf if is_passed_over else _overhead(job, option, moves, menu, search)
        for task in menu.option_tasks[option.first_task : option.first_task + option.task_count]:
            if estimate < np.inf:
                estimate += (
                    estimate_gaps(task, -np.inf, moves, menu, search) - state.drop_bonus * moves.tasks[task].drops
                )
        estimates[at] = estimate
    best, least, second, tried = NONE, np.inf if state.is_generous else own.penalty, own.penalty, 0
    while len(numbers) and (best == NONE or tried < _MAX_OPTIONS):
        at = int(np.argmin(estimates))
        if estimates[at] >= least:
            second = min(second, estimates[at])
            break
        option, estimates[at], tried = menu.options[numbers[at]], np.inf, tried + 1
        overhead = _overhead(job, option, moves, menu, search)
        overhead -= state.drop_bonus * (option.task_count - 1) * moves.tasks[menu.option_tasks[option.first_task]].drops
        delta = overhead + _place_tasks(option, least - overhead, moves, menu, search, clock)
        if delta < least:
            best, least, second = numbers[at], delta, min(second, least)
            for part in range(option.task_count):
                search.places[1, part] = search.places[0, part]
    return best, second - least


@kernel
def insert_option(
    number: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> None:
    """A task is placed anew if an earlier one of the option may have taken its place."""
    option, state, fetched = menu.options[number], search.state[0], -np.inf
    first = option.job * parts_of(search)
    choose(number, moves, menu, search)
    for part in range(option.task_count):
        task, place, is_possible = menu.option_tasks[option.first_task + part], search.places[1, part], True
        is_stale = place.fetched != fetched
        for earlier in range(part):
            is_stale |= search.places[1, earlier].truck == place.truck
        if is_stale:
            gather_gaps(moves.tasks[task].job, moves, menu, search)
            is_possible = find_place(task, fetched, np.inf, place, moves, menu, search, clock)
        if is_possible:
            route = link(first + part, task, place, search)
            is_possible = route == NONE or refresh(route, moves, menu, search, clock)
        if not is_possible:
            pending = state.pending_count
            take_out(option.job, moves, menu, search)
            mend(moves, menu, search, clock)
            state.pending_count = pending
            return
        fetched = _fetch_time(place, moves.tasks[task], moves)


@kernel
def draw_outlook(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """The best single insertion is often not the best for the jobs that follow, so some trials misjudge on purpose."""
    state, scale = search.state[0], menu.scale[0]
    state.fixed_share = uniform(state) if bernoulli(state, _DARING) else 1.0
    state.limit_share = uniform(state) if bernoulli(state, 3 * _DARING) else 1.0
    state.hard_share = 1.0 if bernoulli(state, _DARING) else scale.job / scale.breach * 4 * uniform(state) ** 2
    state.worth_share, state.delay = uniform(state), max(0.0, min(1.0, 3 * uniform(state) - 1.5))
    state.is_generous, state.blink = bernoulli(state, _DARING), 1.0
    has_drops = moves.facts[0].has_handovers and bernoulli(state, 3 * _DARING)
    state.drop_bonus = scale.job * 2 * uniform(state) if has_drops else 0.0


@kernel
def recreate(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels) -> None:
    """In random order, or now and then the job first that would lose most by its second option."""
    state, pending = search.state[0], search.pending
    by_regret = bernoulli(state, _REGRET)
    while state.pending_count:
        at, most = randint(state, state.pending_count), -np.inf
        for other in range(state.pending_count if by_regret and state.pending_count <= _MAX_FOR_REGRET else 0):
            if search.chosen[TRIAL, pending[other]] == NONE:
                regret = best_option(pending[other], moves, menu, search, clock)[1]
                if regret > most:
                    at, most = other, regret
        job = pending[at]
        state.pending_count -= 1
        pending[at] = pending[state.pending_count]
        if search.chosen[TRIAL, job] == NONE:
            number = best_option(job, moves, menu, search, clock)[0]
            if number != NONE:
                insert_option(number, moves, menu, search, clock)
