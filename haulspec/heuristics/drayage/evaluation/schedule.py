"""Takes a route's timetables through its drives, steps and rests. Nothing that could be the best one is lost."""

import math

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import (
    ScheduleLabels,
    departure_at,
    emit,
    narrow,
    prune,
    time_at,
    turn_over,
)
from haulspec.heuristics.runtime.jit import kernel
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, NONE, AnyRecord

_JUST_AFTER = 1e-5  # minutes: the least by which a truck misses the closing time


@kernel
def set_out(clock: ScheduleLabels, truck: AnyRecord) -> None:
    """Leaving later than a day after everything has opened only repeats an earlier day."""
    state, piece = clock.state[0], clock.pieces[0, 0]
    state.side, state.count, state.written, state.morning_count = 0, 1, 0, 0
    piece.low, piece.high = truck.earliest, max(truck.earliest, state.last_moment) + DAY
    piece.now, piece.cost, piece.slope, piece.departure, piece.day_end = 0.0, 0.0, -truck.per_minute, 0.0, np.inf
    piece.moves, piece.departs, piece.is_fresh, piece.morning = True, True, True, NONE


@kernel
def _begin_day(clock: ScheduleLabels, facts: AnyRecord, latest: float) -> None:
    """Fresh pieces start to work, by `latest` and within the driving hours."""
    state = clock.state[0]
    for at in range(state.count):
        piece = clock.pieces[state.side, at]
        if not (piece.is_fresh and facts.has_hours):
            emit(clock, piece, piece.low, piece.high).is_fresh = False
            continue
        day, high = math.ceil((piece.low - facts.closes - EPSILON) / DAY) * DAY, min(piece.high, latest)
        while day + facts.opens <= high + EPSILON:
            begun = emit(clock, piece, max(piece.low, day + facts.opens), min(high, day + facts.closes))
            begun.is_fresh, begun.day_end = False, day + facts.closes
            day += DAY
    turn_over(clock)


@kernel
def _pass_time(clock: ScheduleLabels, minutes: float, latest: float, truck: AnyRecord, facts: AnyRecord) -> None:
    """Keeps what then ends by `latest`, and within the limits of the day and of the truck."""
    state = clock.state[0]
    pieces, kept = clock.pieces[state.side], 0
    for at in range(state.count):
        piece = pieces[at]
        piece.now += minutes
        moves = 1 if piece.moves else 0
        narrow(piece, piece.now, moves, min(latest, piece.day_end, truck.latest))
        if facts.day_limit < np.inf and piece.low <= piece.high:
            narrow(piece, piece.now, moves - 1, facts.day_limit)
        if truck.max_duration < np.inf and piece.low <= piece.high:
            narrow(piece, piece.now - piece.departure, moves - (1 if piece.departs else 0), truck.max_duration)
        if piece.low <= piece.high:
            pieces[kept] = piece
            kept += 1
    state.count = kept


@kernel
def once_open(step: AnyRecord, time: float) -> tuple[float, float]:
    """The first moment from `time` on within the step's daily hours, and when they next end."""
    if not step.has_hours:
        return time, np.inf
    day = math.ceil((time - step.closes - EPSILON) / DAY) * DAY
    return max(time, step.opens + day), step.closes + day


@kernel
def _emit_wait(
    clock: ScheduleLabels, piece: AnyRecord, low: float, high: float, start: float, truck: AnyRecord
) -> None:
    """From `low` to `high` the truck is there before `start`. The wait is paid up to `free_from`, and then free."""
    rate, arrival = clock.state[0].per_wait, piece.now + truck.free_wait
    free_from = start - arrival if piece.moves else (np.inf if start > arrival else -np.inf)
    if low < free_from:
        paid = emit(clock, piece, low, min(high, free_from))
        paid.cost += rate * (start - arrival)
        paid.slope -= rate * piece.moves
        paid.now, paid.moves = start, False
    if high > free_from or low >= free_from:
        free = emit(clock, piece, max(low, free_from), high)
        free.now, free.moves = start, False


@kernel
def _wait_for(clock: ScheduleLabels, step: AnyRecord, earliest: float, latest: float, truck: AnyRecord) -> None:
    state = clock.state[0]
    for at in range(state.count):
        piece = clock.pieces[state.side, at]
        t = piece.low
        while t <= piece.high:
            arrival = time_at(piece, t)
            start, closes = once_open(step, max(arrival, earliest))
            if start > min(latest, piece.day_end) + EPSILON:
                break
            on_time = t + start - arrival if piece.moves else (t if start == arrival else np.inf)
            if piece.slope > 0 and on_time > t:
                _emit_wait(clock, piece, t, min(on_time, piece.high), start, truck)
            elif on_time > piece.high:  # to start the day later is as good in every way
                _emit_wait(clock, piece, piece.high, piece.high, start, truck)
            if on_time > piece.high:
                break
            t = on_time + max(0.0, min(latest, closes) - start) if piece.moves else piece.high
            emit(clock, piece, on_time, min(t, piece.high))
            t += _JUST_AFTER
    turn_over(clock)


@kernel
def _charge(clock: ScheduleLabels, moment: float, rate: float) -> None:
    """Adds `rate` times the minutes past `moment`, where that is positive: a negative rate prices being early."""
    state = clock.state[0]
    for at in range(state.count):
        piece = clock.pieces[state.side, at]
        turn = min(max(moment - piece.now, piece.low), piece.high) if piece.moves else piece.high
        for side, (low, high) in enumerate(((piece.low, turn), (turn, piece.high))):
            if low < high or (piece.low == piece.high and side == 0):
                part = emit(clock, piece, low, high)
                if rate * (time_at(piece, (low + high) / 2) - moment) > 0:
                    part.cost += rate * (piece.now - moment)
                    part.slope += rate * piece.moves
    turn_over(clock)


@kernel
def _note_morning(
    clock: ScheduleLabels, piece: AnyRecord, began: float, is_tight: bool, position: int, is_first: bool
) -> int:
    state = clock.state[0]
    if state.morning_count == len(clock.mornings):
        return NONE
    morning = clock.mornings[state.morning_count]
    morning.earlier, morning.position, morning.began = piece.morning, position, began
    morning.is_before_drive, morning.is_tight = is_first, is_tight
    state.morning_count += 1
    return int(state.morning_count - 1)


@kernel
def _rest_from(
    clock: ScheduleLabels, piece: AnyRecord, t: float, facts: AnyRecord, position: int, is_first: bool
) -> None:
    """A rest of any length after the one day that began at `t`."""
    ready = time_at(piece, t) + facts.rest
    fresh = emit(clock, piece, ready, max(ready, clock.state[0].last_moment) + DAY)
    fresh.cost, fresh.slope, fresh.departure = piece.cost + piece.slope * t, 0.0, departure_at(piece, t)
    fresh.now, fresh.day_end, fresh.moves, fresh.departs, fresh.is_fresh = 0.0, np.inf, True, False, True
    fresh.morning = _note_morning(clock, piece, t, False, position, is_first)


@kernel
def _may_rest(clock: ScheduleLabels, truck: AnyRecord, facts: AnyRecord, position: int, is_first: bool) -> None:
    """A day that is better when late is followed by the shortest rest, or is as late as can be."""
    state = clock.state[0]
    for at in range(state.count):
        piece = clock.pieces[state.side, at]
        emit(clock, piece, piece.low, piece.high)
        if piece.is_fresh:
            continue
        likes_late = piece.slope < 0 or (state.minds_departure and piece.departs)
        if piece.slope > 0 or not likes_late:
            _rest_from(clock, piece, piece.low, facts, position, is_first)
        if likes_late:
            _rest_from(clock, piece, piece.high, facts, position, is_first)
        if likes_late and piece.moves and piece.low < piece.high:
            shift = piece.now + facts.rest
            fresh = emit(clock, piece, piece.low + shift, piece.high + shift)
            fresh.cost, fresh.departure = piece.cost - piece.slope * shift, departure_at(piece, -shift)
            fresh.now, fresh.day_end, fresh.is_fresh = 0.0, np.inf, True
            fresh.morning = _note_morning(clock, piece, -shift, True, position, is_first)
    turn_over(clock)
    prune(clock, truck, facts)


@kernel
def drive_bare(
    clock: ScheduleLabels, here: int, there: int, due: float, position: int, truck: AnyRecord, moves: DrayageArrays
) -> None:
    """With no container, to be there by `due`. `position` counts the tasks done, and is NONE on the way home."""
    facts, nowhere = moves.facts[0], len(moves.time) - 1
    if facts.has_rests and there != nowhere and (here != there or position >= 0):
        _may_rest(clock, truck, facts, position, True)
    if here != there and here != nowhere and there != nowhere:
        minutes = moves.time[here, there]
        _begin_day(clock, facts, due - minutes)
        _pass_time(clock, minutes, due, truck, facts)
        if facts.has_rests and position >= 0:
            _may_rest(clock, truck, facts, position, False)


@kernel
def do_task(
    clock: ScheduleLabels,
    task: AnyRecord,
    fetched: float,
    dropped: float,
    due: float,
    truck: AnyRecord,
    moves: DrayageArrays,
) -> None:
    """It must begin by `due`."""
    state, facts = clock.state[0], moves.facts[0]
    _begin_day(clock, facts, due)
    for at in range(task.first_step, task.first_step + task.step_count):
        step = moves.steps[at]
        earliest = max(step.earliest, fetched + step.work) if step.is_fetch else step.earliest
        latest = min(step.latest, dropped) if step.is_drop else step.latest
        if step.has_hours or earliest > -np.inf or latest < np.inf:
            _wait_for(clock, step, earliest, latest, truck)
        if step.late_rate > 0:
            _charge(clock, step.late_after, step.late_rate)
        if step.storage_rate > 0 and not state.ignores_storage:
            _charge(clock, step.stored_before, -step.storage_rate)
        minutes = 0.0 if step.is_drop or step.is_fetch else step.work
        if at + 1 < task.first_step + task.step_count:
            minutes += moves.time[step.site, moves.steps[at + 1].site]
        _pass_time(clock, minutes, np.inf, truck, facts)
    prune(clock, truck, facts)


@kernel
def finish(clock: ScheduleLabels, truck: AnyRecord) -> None:
    """Picks the cheapest timetable, then the shortest, then the earliest."""
    state = clock.state[0]
    state.timing_cost = state.duration = state.least_duration = state.departure = np.inf
    for at in range(state.count):
        piece = clock.pieces[state.side, at]
        for t in (piece.low, piece.high):
            end, departure = time_at(piece, t), departure_at(piece, t)
            cost, duration = piece.cost + piece.slope * t + truck.per_minute * end, end - departure
            state.least_duration = min(state.least_duration, duration)
            if abs(cost - state.timing_cost) > EPSILON:
                is_better = cost < state.timing_cost
            elif abs(duration - state.duration) > EPSILON:
                is_better = duration < state.duration
            else:
                is_better = departure < state.departure
            if is_better:
                state.timing_cost, state.duration, state.departure = cost, duration, departure
                state.day_start, state.best_morning = t, piece.morning
