"""Finds the best place for a task. Estimates rank the gaps, and only the most promising are measured."""

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.evaluation.route import measure
from haulspec.heuristics.drayage.evaluation.schedule import once_open
from haulspec.heuristics.drayage.solution import list_stops, score_of
from haulspec.heuristics.drayage.state import TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint
from haulspec.support.records import EPSILON, NONE, AnyRecord

_MAX_MEASURED = 12  # gaps of routes that are out, for one task
_BLINK = 0.01  # the chance that a route is passed over (Christiaens and Vanden Berghe 2020)
_LONGEST_DELAY = 240.0  # minutes by which a drop may be put off, to leave its truck more room


@kernel
def _add_gap(
    route: int, after: int, before: int, truck: int, job: AnyRecord, moves: DrayageArrays, search: DrayageWorkspace
) -> None:
    state, nodes, own = search.state[0], search.nodes[TRIAL], moves.trucks[truck]
    ready = own.earliest if after == NONE else nodes[after].ready
    due = own.latest if before == NONE else nodes[before].due
    if ready <= job.due + EPSILON and due >= job.ready - EPSILON:
        gap = search.gaps[state.gap_count]
        gap.route, gap.after, gap.truck, gap.ready, gap.due = route, after, truck, ready, due
        gap.here = own.start if after == NONE else moves.tasks[nodes[after].task].end
        gap.there = own.end if before == NONE else moves.tasks[nodes[before].task].begin
        state.gap_count += 1


@kernel
def gather_gaps(number: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """Where any task of the job could go. Past `most_gaps`, only routes that this trial has changed are added."""
    state, job, facts = search.state[0], menu.jobs[number], moves.facts[0]
    state.gap_count = 0
    for truck in range(len(moves.trucks)):
        if search.used[truck] < moves.trucks[truck].count and menu.may_serve[number, truck]:
            _add_gap(NONE, NONE, NONE, truck, job, moves, search)
    first = randint(state, state.route_count)
    for offset in range(state.route_count):
        at = first + offset - (state.route_count if first + offset >= state.route_count else 0)
        route = search.routes[TRIAL, at]
        if route.task_count == 0 or not menu.may_serve[number, route.truck]:
            continue
        is_full = route.task_count >= moves.trucks[route.truck].max_trips and not facts.has_handovers
        if (
            is_full
            or (state.gap_count >= state.most_gaps and not route.is_touched)
            or bernoulli(state, _BLINK * state.blink)
        ):
            continue
        after, before = NONE, route.first
        while True:
            _add_gap(at, after, before, route.truck, job, moves, search)
            if before == NONE:
                break
            after, before = before, search.nodes[TRIAL, before].next


@kernel
def fixed_saving(truck: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    """Now and then a new truck counts for less, since later jobs may share its cost."""
    rates = menu.rates[0]
    return float((1 - search.state[0].fixed_share) * (rates.vehicles + rates.cost * moves.trucks[truck].fixed))


@kernel
def estimate_gaps(
    number: int, fetched: float, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace
) -> float:
    """Gives each gap about the least that the task adds there, and returns the least of all."""
    state, task, rates, least = search.state[0], moves.tasks[number], menu.rates[0], np.inf
    if task.step_count == 0:
        return float(rates.cost * task.cost)
    ready, permitted = max(task.ready, fetched + task.fetch_wait + task.busy), moves.permitted[number]
    state.work += state.gap_count // 32
    for gap in search.gaps[: state.gap_count]:
        gap.estimate = np.inf
        if not permitted[gap.truck] or gap.ready > task.due + EPSILON or gap.due < ready - EPSILON:
            continue
        to_task, onward = moves.time[gap.here, task.begin], moves.time[task.end, gap.there]
        arrival = gap.ready + to_task
        if arrival > task.due + EPSILON or max(arrival + task.busy, ready) + onward > gap.due + EPSILON:
            continue
        if (task.needs_previous and gap.here != task.begin) or (task.needs_next and gap.there != task.end):
            continue
        truck, minutes, cost = moves.trucks[gap.truck], to_task + task.busy + onward, task.cost + task.gates
        km = moves.distance[gap.here, task.begin] + task.distance + moves.distance[task.end, gap.there]
        if gap.route == NONE:
            extra = rates.vehicles + rates.cost * truck.fixed - fixed_saving(gap.truck, moves, menu, search)
        else:
            km, minutes = km - moves.distance[gap.here, gap.there], minutes - moves.time[gap.here, gap.there]
            cost -= task.first_gate * (gap.here == task.begin) + moves.gates[task.end] * (gap.there == task.end)
            extra = -search.routes[TRIAL, gap.route].slack
        cost += truck.per_km * km + truck.per_minute * minutes
        gap.estimate = extra + rates.cost * cost + rates.distance * km + rates.duration * minutes
        least = min(least, gap.estimate)
    return least


@kernel
def _drop_time(
    task: AnyRecord, gap: AnyRecord, fetched: float, moves: DrayageArrays, search: DrayageWorkspace
) -> float:
    """The time by which the truck promises to drop its container."""
    step = moves.steps[task.first_step + task.step_count - 1]
    arrival = max(gap.ready + moves.time[gap.here, task.begin], fetched + task.fetch_wait)
    earliest = once_open(step, max(arrival + task.busy, task.ready))[0]
    latest = min(step.latest, gap.due - moves.time[task.end, gap.there], earliest + _LONGEST_DELAY)
    return float(earliest + search.state[0].delay * max(0.0, latest - earliest))


@kernel
def find_place(
    number: int,
    fetched: float,
    below_delta: float,
    best: AnyRecord,
    moves: DrayageArrays,
    menu: JobOptions,
    search: DrayageWorkspace,
    clock: ScheduleLabels,
) -> bool:
    """Fills in `best`, if the task can add less than `below_delta` somewhere."""
    state, task, tried = search.state[0], moves.tasks[number], search.places[2, 0]
    least = estimate_gaps(number, fetched, moves, menu, search)
    best.truck, best.route, best.fetched, best.dropped, best.delta = NONE, NONE, fetched, np.inf, below_delta
    if task.step_count == 0:
        best.delta = least
        return bool(least < below_delta)
    measured = 0
    while least < best.delta:
        gap, least = search.gaps[0], np.inf
        for other in search.gaps[: state.gap_count]:
            if other.estimate < least and (measured < _MAX_MEASURED or other.route == NONE):
                gap, least = other, other.estimate
        if least >= best.delta:
            break
        gap.estimate, measured = np.inf, measured + 1
        tried.route, tried.after, tried.truck, tried.fetched = gap.route, gap.after, gap.truck, fetched
        tried.dropped = _drop_time(task, gap, fetched, moves, search) if task.drops else np.inf
        stops = search.stops[: list_stops(gap.route, number, tried, search)]
        state.work += len(stops)
        if measure(gap.truck, stops, False, moves, clock):
            is_new = gap.route == NONE
            before = fixed_saving(gap.truck, moves, menu, search) if is_new else search.routes[TRIAL, gap.route].score
            delta = score_of(clock.state[0], menu) - before
            if delta < best.delta:
                best.route, best.after, best.truck, best.dropped = gap.route, gap.after, gap.truck, tried.dropped
                best.delta = delta
    return bool(best.truck != NONE)
