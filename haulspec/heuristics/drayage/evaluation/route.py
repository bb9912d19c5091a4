"""Whether a truck can do a sequence of tasks, and its figures."""

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.evaluation.schedule import do_task, drive_bare, finish, set_out
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import hash64
from haulspec.support.records import EPSILON, NONE, AnyRecord, AnyRecords, Flags, Ints


@kernel
def may_follow(earlier: AnyRecord, later: AnyRecord) -> bool:
    """An empty goes to another yard than its own only where the next trip begins, or the last one ended."""
    return bool(earlier.end == later.begin or not (earlier.needs_next or later.needs_previous))


@kernel
def hands_over(earlier: AnyRecord, later: AnyRecord) -> bool:
    """Return whether the later task fetches the container that the earlier one drops, at the same customer."""
    job, stages = earlier.job, earlier.stages
    if earlier.other != NONE:
        job, stages = earlier.other, earlier.other_stages
    fetch_stage = later.stages & -later.stages
    return bool(earlier.drops and later.fetches and later.job == job and stages & (fetch_stage >> 1) != 0)


@kernel
def gates_of(task: AnyRecord, here: int, has_paid: bool) -> tuple[float, bool]:
    """What the task's gates cost, and whether the visit at which it ends is paid."""
    is_same_visit = has_paid and here == task.begin
    return task.gates - task.first_gate * is_same_visit, task.ends_with_gate or (task.is_one_visit and is_same_visit)


@kernel
def _is_first_of_job(job: int, stops: AnyRecords, at: int, moves: DrayageArrays) -> bool:
    for earlier in range(at):
        task = moves.tasks[stops[earlier].task]
        if job == task.job or job == task.other:
            return False
    return job != NONE


@kernel
def _are_rivals(one: int, other: int, moves: DrayageArrays) -> bool:
    return other != NONE and one != other and moves.rivals[moves.rival_class[one], moves.rival_class[other]]


@kernel
def keeps_own_rules(truck: int, stops: AnyRecords, is_whole: bool, moves: DrayageArrays) -> bool:
    """A route that is not whole may still come back within a limit that has negative amounts."""
    for at in range(len(stops)):
        task = moves.tasks[stops[at].task]
        for job in (task.job, task.other):
            for earlier in range(at + 1 if job != NONE else 0):
                before = moves.tasks[stops[earlier].task]
                if _are_rivals(job, before.job, moves) or _are_rivals(job, before.other, moves):
                    return False
    for limit in range(moves.amounts.shape[1]):
        used = 0.0 if is_whole else moves.least_amounts[limit]
        for at in range(len(stops)):
            task = moves.tasks[stops[at].task]
            for job in (task.job, task.other):
                if _is_first_of_job(job, stops, at, moves):
                    used += moves.amounts[job, limit]
        if used > moves.bounds[truck, limit]:
            return False
    return True


@kernel
def _drives(truck: AnyRecord, stops: AnyRecords, moves: DrayageArrays, clock: ScheduleLabels) -> bool:
    """The rules and figures that need no times."""
    state = clock.state[0]
    here, has_paid, trips, distance, cost = truck.start, False, len(stops), 0.0, truck.fixed
    state.last_moment = 0.0
    for at in range(len(stops)):
        task = moves.tasks[stops[at].task]
        if at:
            before = moves.tasks[stops[at - 1].task]
            trips -= before.drops and task.fetches
            if not may_follow(before, task):
                return False
        gates, has_paid = gates_of(task, here, has_paid)
        distance += moves.distance[here, task.begin] + task.distance
        cost += gates + task.cost
        here = task.end
        state.last_moment = max(state.last_moment, task.last_moment, stops[at].fetched + task.fetch_wait)
    state.distance = distance + moves.distance[here, truck.end]
    state.cost = cost + truck.per_km * state.distance
    has_loose_end = moves.tasks[stops[0].task].needs_previous or moves.tasks[stops[-1].task].needs_next
    is_in_range = state.distance < np.inf and state.distance <= truck.max_distance + EPSILON
    return bool(is_in_range and trips <= truck.max_trips and not has_loose_end)


@kernel
def _wait_for_own_drops(stops: AnyRecords, moves: DrayageArrays) -> float:
    """Return a lower bound on the time that a truck stands idle until a container that it dropped itself is ready.

    For one container this is its service time less the driving and work between its drop and its fetch.
    """
    longest = 0.0
    for at in range(len(stops)):
        fetching = moves.tasks[stops[at].task]
        if not fetching.fetches:
            continue
        between, there = 0.0, fetching.begin
        for earlier in range(at - 1, -1, -1):
            task = moves.tasks[stops[earlier].task]
            between += moves.time[task.end, there]
            if hands_over(task, fetching):
                longest = max(longest, fetching.fetch_wait - between)
                break
            between += task.busy
            there = task.begin
    return longest


@kernel
def _count_own_waits(truck: AnyRecord, stops: AnyRecords, moves: DrayageArrays, clock: ScheduleLabels) -> None:
    """Raises the figures to what the route takes at least, given that it waits for its own drops."""
    state, idle = clock.state[0], _wait_for_own_drops(stops, moves)
    if idle <= 0:
        return
    busy, here, steps = 0.0, truck.start, 0
    for stop in stops:
        task = moves.tasks[stop.task]
        busy += moves.time[here, task.begin] + task.busy
        steps += task.step_count
        here = task.end
    busy += moves.time[here, truck.end]
    paid_wait = 0.0 if moves.facts[0].has_rests else max(0.0, idle - steps * truck.free_wait)
    state.duration = max(state.duration, busy + idle)
    state.timing_cost = max(state.timing_cost, truck.per_minute * state.duration + truck.per_wait * paid_wait)


@kernel
def _loosen(truck: AnyRecord, stops: AnyRecords, moves: DrayageArrays, clock: ScheduleLabels) -> None:
    """Lowers the figures to what holds whenever the route's containers are dropped.

    A later drop, like a closed gate, can move a paid wait to where it is free.
    """
    state, fetches, drops, chances, has_storage = clock.state[0], False, False, 0, False
    for stop in stops:
        task = moves.tasks[stop.task]
        fetches, drops = fetches or task.fetches, drops or task.drops
        for step in moves.steps[task.first_step : task.first_step + task.step_count]:
            chances += step.is_fetch or step.has_hours
            has_storage |= step.storage_rate > 0
    if fetches or drops:
        state.duration = state.least_duration
    if fetches:
        saving = np.inf if has_storage else chances * truck.free_wait * truck.per_wait
        state.timing_cost = max(state.timing_cost - saving, truck.per_minute * state.least_duration)
        _count_own_waits(truck, stops, moves, clock)


@kernel
def measure(number: int, stops: AnyRecords, is_loose: bool, moves: DrayageArrays, clock: ScheduleLabels) -> bool:
    """Leaves the figures in the clock. With `is_loose` they hold for any times of the handovers."""
    state, truck, facts = clock.state[0], moves.trucks[number], moves.facts[0]
    if not _drives(truck, stops, moves, clock) or (facts.has_rules and not keeps_own_rules(number, stops, True, moves)):
        return False
    state.minds_departure = facts.ranks_duration or truck.max_duration < np.inf or len(clock.mornings) > 0
    state.per_wait, state.ignores_storage, here = truck.per_wait, False, truck.start
    set_out(clock, truck)
    for at in range(len(stops)):
        stop, task = stops[at], moves.tasks[stops[at].task]
        drive_bare(clock, here, task.begin, task.due, at, truck, moves)
        do_task(clock, task, stop.fetched, stop.dropped, task.due, truck, moves)
        here = task.end
        if state.count == 0:
            return False
    drive_bare(clock, here, truck.end, truck.latest, NONE, truck, moves)
    finish(clock, truck)
    if is_loose and state.count > 0:
        _loosen(truck, stops, moves, clock)
    state.cost += state.timing_cost
    return bool(state.count > 0)


@kernel
def key_of(truck: int, stops: AnyRecords, moves: DrayageArrays) -> np.uint64:
    """Where there are handovers the sequence and their times matter too."""
    key = hash64(truck + 1)
    for stop in stops:
        key += moves.tasks[stop.task].key
        if moves.facts[0].has_handovers:
            key = hash64(key + np.uint64(stop.task))
            for moment in (stop.fetched, stop.dropped):
                key = hash64(key + np.uint64(np.int64(1000 * moment if abs(moment) < np.inf else -1.0)))
    return key


@kernel
def note_figures(head: AnyRecord, stops: AnyRecords, moves: DrayageArrays, clock: ScheduleLabels) -> None:
    state = clock.state[0]
    head.cost, head.distance, head.duration = state.cost, state.distance, state.duration
    head.key = key_of(head.truck, stops, moves)


@entry
def measure_all(
    heads: AnyRecords,
    stops: AnyRecords,
    bounds: Ints,
    is_loose: bool,
    possible: Flags,
    moves: DrayageArrays,
    clock: ScheduleLabels,
) -> None:
    state = clock.state[0]
    for number in range(len(heads)):
        head, own = heads[number], stops[bounds[number] : bounds[number + 1]]
        if head.truck == NONE:
            state.cost, state.distance, state.duration = moves.tasks[own[0].task].cost, 0.0, 0.0
        possible[number] = head.truck == NONE or measure(head.truck, own, is_loose, moves, clock)
        note_figures(head, own, moves, clock)
