"""All the timetables of a route so far, as a few linear pieces.

Once a working day has begun, at time `t`, nothing is left to choose until the next rest. A piece holds the timetables
for `t` from `low` to `high`, over which the time reached, the cost and the route's departure are all linear in `t`.
"""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.runtime.jit import kernel
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, AnyRecord, AnyRecords, Int32, Record


class Segment(Record):
    """The time is `now + t` if it `moves`, else `now`; so is `departure` if it `departs`. The cost is `cost +
    slope * t`,
    and leaves out the truck's rate on the time reached. A piece `is_fresh` until its day has begun.
    """

    low: float
    high: float
    now: float
    cost: float
    slope: float
    departure: float
    day_end: float
    morning: Int32
    moves: bool
    departs: bool
    is_fresh: bool


class RestRecord(Record):
    """A rest before the task at `position`, or before the drive to it. The day before began at `began`, or at
    `began + t`.
    """

    earlier: int
    position: int
    began: float
    is_before_drive: bool
    is_tight: bool


class ScheduleState(Record):
    """Pieces are read from the row `side`, and written to the other. The last fields are the result for a whole
    route.
    """

    side: int
    count: int
    written: int
    morning_count: int
    best_morning: int
    last_moment: float
    per_wait: float
    cost: float
    distance: float
    duration: float
    least_duration: float
    departure: float
    day_start: float
    timing_cost: float
    minds_departure: bool
    ignores_storage: bool
    has_overflowed: bool


_MAX_PIECES = 4096


class ScheduleLabels(NamedTuple):
    state: AnyRecords  # one element
    pieces: AnyRecords  # [side, piece]
    mornings: AnyRecords


def new_clock(moves: DrayageArrays, keeps_rests: bool = False) -> ScheduleLabels:
    """Only with `keeps_rests` can the rests of the best timetable be read back."""
    days = int(moves.facts[0].last_moment // DAY) + 2
    pieces = Segment.zero_matrix(2, min(128 + 64 * days, _MAX_PIECES))
    return ScheduleLabels(ScheduleState.zeros(1), pieces, RestRecord.zeros(200_000 if keeps_rests else 0))


@kernel
def time_at(piece: AnyRecord, t: float) -> float:
    return float(piece.now + t * piece.moves)


@kernel
def departure_at(piece: AnyRecord, t: float) -> float:
    return float(piece.departure + t * piece.departs)


@kernel
def emit(clock: ScheduleLabels, piece: AnyRecord, low: float, high: float) -> AnyRecord:
    """A copy of a part of the piece, to be changed."""
    state = clock.state[0]
    if state.written == clock.pieces.shape[1]:
        state.has_overflowed = True
        state.written -= 1
    clock.pieces[1 - state.side, state.written] = piece
    copy = clock.pieces[1 - state.side, state.written]
    copy.low, copy.high = low, max(low, high)
    state.written += 1
    return copy


@kernel
def turn_over(clock: ScheduleLabels) -> None:
    """What was emitted becomes the pieces."""
    state = clock.state[0]
    state.side, state.count, state.written = 1 - state.side, state.written, 0


@kernel
def narrow(piece: AnyRecord, base: float, rate: int, most: float) -> None:
    """To where `base + rate * t` is at most `most`. The piece ends up with `low > high` if that is nowhere."""
    room = most - base
    if rate * (piece.low if rate > 0 else piece.high) > room + EPSILON:
        piece.low, piece.high = np.inf, -np.inf
    elif rate > 0:
        piece.high = max(piece.low, min(piece.high, room))
    elif rate < 0:
        piece.low = min(piece.high, max(piece.low, -room))


@kernel
def dominates(
    one: AnyRecord, other: AnyRecord, lead: float, truck: AnyRecord, facts: AnyRecord, minds_departure: bool
) -> bool:
    """Whether `one`, with its cost lowered by `lead`, can match each timetable of `other` on all that follows."""
    if facts.has_rests and not one.is_fresh and (other.is_fresh or one.day_end < other.day_end):
        return False
    for other_t in (other.low, other.high):
        now = time_at(other, other_t)
        t = min(one.high, now - one.now) if one.moves else one.high
        early = now - time_at(one, t)
        if t < one.low - EPSILON or early < -EPSILON:
            return False
        cost = one.cost + one.slope * t - lead
        if early > EPSILON:
            if one.is_fresh or one.slope > truck.early_rate:
                return False
            cost += early * truck.early_rate
        if cost > other.cost + other.slope * other_t + EPSILON:
            return False
        if facts.day_limit < np.inf and t < other_t - EPSILON:
            return False
        if minds_departure and departure_at(one, t) < departure_at(other, other_t) - EPSILON:
            return False
    return True


@kernel
def prune(clock: ScheduleLabels, truck: AnyRecord, facts: AnyRecord) -> None:
    state = clock.state[0]
    pieces, at = clock.pieces[state.side], state.count - 1
    while at >= 0 and state.count > 1:
        for rival in range(state.count):
            if rival != at and dominates(pieces[rival], pieces[at], 0.0, truck, facts, state.minds_departure):
                state.count -= 1
                pieces[at] = pieces[state.count]
                break
        at -= 1
