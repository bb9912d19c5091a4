"""Kernels that list routes by reduced cost, one task longer in each round."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels, departure_at, dominates, time_at
from haulspec.heuristics.drayage.evaluation.route import (
    gates_of,
    hands_over,
    keeps_own_rules,
    may_follow,
    measure,
    note_figures,
)
from haulspec.heuristics.drayage.evaluation.schedule import do_task, drive_bare, set_out
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.support.records import EPSILON, NONE, AnyRecord, AnyRecords, Flags, Floats, Int32, Ints, Record


class Label(Record):
    """The beginning of a route, with one piece of its timetables; or a whole route. `parent` is its place in the trail.
    `reduced` and `cost` leave out what depends on time, `so_far` has it, and `bound` adds the least that can follow.
    """

    parent: int
    task: int
    truck: int
    trips: int
    key: np.uint64
    reduced: float
    so_far: float
    bound: float
    cost: float
    distance: float
    duration: float
    has_paid: bool


class LabelLink(Record):
    parent: Int32
    task: Int32


class PricingState(Record):
    """Times from `origin` on fall into buckets of `width`. Nothing above `threshold` is kept; `lost` is the least that
    was not kept for lack of room.
    """

    truck: int
    depth: int
    cursor: int
    count: int
    origin: float
    width: float
    per_km: float
    per_minute: float
    truck_dual: float
    threshold: float
    lost: float
    is_closing: bool
    minds_distance: bool


_MAX_COMPARED = 12


class Prices(NamedTuple):
    state: AnyRecords  # one element
    rates: AnyRecords  # one element
    duals: Floats  # of each task's rows
    least: Floats  # that each task adds, with a gate that it may share
    candidates: Ints  # tasks, by where they begin and then by `hopes`
    hopes: Floats  # of each candidate: the least that it and all after it add
    group_starts: Ints  # of the candidates that begin at one site
    onward: Floats  # [site, bucket]: the least that can follow a task


class Layer(NamedTuple):
    labels: AnyRecords
    pieces: AnyRecords


@kernel
def _bucket(time: float, state: AnyRecord, buckets: int) -> int:
    return int(min(max((time - state.origin) / state.width, 0.0), buckets - 1.0))


@kernel
def _leg_price(here: int, there: int, state: AnyRecord, moves: DrayageArrays) -> float:
    km = moves.distance[here, there]
    return float(km if km == np.inf else state.per_km * km + state.per_minute * moves.time[here, there])


@entry
def look_ahead(after: Floats, arriving: Floats, ends: Ints, prices: Prices, moves: DrayageArrays) -> None:
    """Fills `onward` with the least that one more task adds, and then `after`. Tasks may repeat, and waits are free."""
    state, buckets, starts = prices.state[0], after.shape[1], prices.group_starts
    arriving[:], prices.onward[:] = np.inf, np.inf
    for group in range(len(starts) - 1):
        for number in prices.candidates[starts[group] : starts[group + 1]]:
            task = moves.tasks[number]
            for bucket in range(_bucket(task.due + EPSILON, state, buckets) + 1):
                end = max(state.origin + bucket * state.width + task.busy, task.ready)
                added = prices.least[number] + after[task.end, _bucket(end - EPSILON, state, buckets)]
                arriving[group, bucket] = min(arriving[group, bucket], added)
        begin = moves.tasks[prices.candidates[starts[group]]].begin
        for end in ends:
            price = _leg_price(end, begin, state, moves)
            shift = _bucket(state.origin + moves.time[end, begin] - EPSILON, state, buckets)
            for bucket in range(buckets if price < np.inf else 0):
                added = price + arriving[group, min(bucket + shift, buckets - 1)]
                prices.onward[end, bucket] = min(prices.onward[end, bucket], added)


@kernel
def _mark(stops: AnyRecords, is_set: bool, stages: Ints, moves: DrayageArrays) -> None:
    for stop in stops:
        task = moves.tasks[stop.task]
        stages[task.job] = stages[task.job] | task.stages if is_set else 0
        if task.other != NONE:
            stages[task.other] = stages[task.other] | task.other_stages if is_set else 0


@kernel
def _is_in_order(done: int, stages: int) -> bool:
    """Return whether the lowest bit of `stages` lies above every bit of `done`."""
    return done < (stages & -stages)


@kernel
def _may_append(label: AnyRecord, task: AnyRecord, truck: AnyRecord, stages: Ints, moves: DrayageArrays) -> bool:
    """Return whether the task may follow the label's route.

    A route does the stages of a job in their order, so it never fetches a container that it drops only later.
    Fetching a container straight after dropping it is dominated by staying with it, unless the truck may rest between.
    """
    if not _is_in_order(stages[task.job], task.stages):
        return False
    if task.other != NONE and not _is_in_order(stages[task.other], task.other_stages):
        return False
    if label.task == NONE:
        return not task.needs_previous
    last = moves.tasks[label.task]
    if hands_over(last, task) and not moves.facts[0].has_rests:
        return False
    is_swap = last.drops and task.fetches
    return bool(may_follow(last, task) and label.trips + (not is_swap) <= truck.max_trips)


@kernel
def _new_label(parent: int, number: int, bound: float, prices: Prices, grown: Layer) -> int:
    """Its place, or NONE if there is no room."""
    state = prices.state[0]
    if state.count == len(grown.labels):
        state.lost = min(state.lost, bound)
        return NONE
    label = grown.labels[state.count]
    label.parent, label.task, label.truck, label.bound = parent, number, state.truck, bound
    state.count += 1
    return int(state.count - 1)


@kernel
def _close(
    parent: int, stops: AnyRecords, prices: Prices, grown: Layer, moves: DrayageArrays, clock: ScheduleLabels
) -> None:
    state, rates, figures = prices.state[0], prices.rates[0], clock.state[0]
    if measure(state.truck, stops, True, moves, clock):
        reduced = rates.cost * figures.cost + rates.distance * figures.distance + rates.duration * figures.duration
        reduced += rates.vehicles - state.truck_dual
        for stop in stops:
            reduced -= prices.duals[stop.task]
        at = _new_label(parent, stops[-1].task, reduced, prices, grown) if reduced <= state.threshold else NONE
        if at != NONE:
            note_figures(grown.labels[at], stops, moves, clock)


@kernel
def _extend(
    label: AnyRecord,
    piece: AnyRecord,
    parent: int,
    stops: AnyRecords,
    prices: Prices,
    grown: Layer,
    moves: DrayageArrays,
    clock: ScheduleLabels,
) -> None:
    state, rates, facts, timing = prices.state[0], prices.rates[0], moves.facts[0], clock.state[0]
    number, truck = stops[-1].task, moves.trucks[state.truck]
    task, here = moves.tasks[number], truck.start if label.task == NONE else moves.tasks[label.task].end
    km = moves.distance[here, task.begin] + task.distance
    if label.distance + km > truck.max_distance + EPSILON:
        return
    if facts.has_rules and not keeps_own_rules(state.truck, stops, False, moves):
        return
    # With handovers the waits are not known yet.
    timing.per_wait, timing.ignores_storage = truck.per_wait * (not facts.has_handovers), facts.has_handovers
    timing.last_moment, timing.minds_departure = facts.last_moment, facts.ranks_duration or truck.max_duration < np.inf
    set_out(clock, truck)
    if label.task != NONE:
        clock.pieces[0, 0] = piece
    drive_bare(clock, here, task.begin, task.due, state.depth, truck, moves)
    do_task(clock, task, -np.inf, np.inf, task.due, truck, moves)
    gates, has_paid = gates_of(task, here, label.has_paid)
    cost = task.cost + gates + truck.per_km * km
    reduced = label.reduced + rates.cost * cost + rates.distance * km - prices.duals[number]
    for part in clock.pieces[timing.side, : timing.count]:
        so_far = np.inf
        for t in (part.low, part.high):
            now = time_at(part, t)
            timing_cost = part.cost + part.slope * t + truck.per_minute * now
            so_far = min(so_far, reduced + rates.cost * timing_cost + rates.duration * (now - departure_at(part, t)))
        bucket = _bucket(time_at(part, part.low) - EPSILON, state, prices.onward.shape[1])
        bound = so_far + prices.onward[task.end, bucket]
        at = _new_label(parent, number, bound, prices, grown) if bound <= state.threshold else NONE
        if at != NONE:
            child, grown.pieces[at] = grown.labels[at], part
            child.reduced, child.so_far, child.has_paid, child.key = reduced, so_far, has_paid, label.key + task.key
            child.cost, child.distance = label.cost + cost, label.distance + km
            child.trips = label.trips + (not (label.task != NONE and moves.tasks[label.task].drops and task.fetches))


@entry
def grow(
    layer: Layer,
    until: int,
    enough: int,
    trail: AnyRecords,
    stops: AnyRecords,
    stages: Ints,
    prices: Prices,
    grown: Layer,
    moves: DrayageArrays,
    clock: ScheduleLabels,
) -> None:
    """Appends a task to each label from the cursor on, until `enough` have grown. The layer ends the trail."""
    state, starts = prices.state[0], prices.group_starts
    truck, stops = moves.trucks[state.truck], stops[: state.depth + 1]
    while state.cursor < until and state.count < enough:
        label, piece = layer.labels[state.cursor], layer.pieces[state.cursor]
        parent = at = len(trail) - len(layer.labels) + state.cursor
        for position in range(state.depth - 1, -1, -1):
            stops[position].task, at = trail[at].task, trail[at].parent
        _mark(stops[:-1], True, stages, moves)
        here = truck.start if label.task == NONE else moves.tasks[label.task].end
        now = truck.earliest if label.task == NONE else time_at(piece, piece.low)
        for group in range(len(starts) - 1):
            begin = moves.tasks[prices.candidates[starts[group]]].begin
            so_far, arrival = label.so_far + _leg_price(here, begin, state, moves), now + moves.time[here, begin]
            for place in range(starts[group], starts[group + 1] if so_far < np.inf else 0):
                if so_far + prices.hopes[place] > state.threshold:
                    break
                number = prices.candidates[place]
                task = moves.tasks[number]
                if arrival > task.due + EPSILON or not _may_append(label, task, truck, stages, moves):
                    continue
                bucket = _bucket(max(arrival + task.busy, task.ready) - EPSILON, state, prices.onward.shape[1])
                bound = so_far + prices.least[number] + prices.onward[task.end, bucket]
                if bound > state.threshold or bound == np.inf:
                    continue
                stops[-1].task = number
                if state.is_closing:
                    _close(parent, stops, prices, grown, moves, clock)
                else:
                    _extend(label, piece, parent, stops, prices, grown, moves, clock)
        _mark(stops[:-1], False, stages, moves)
        state.cursor += 1


@entry
def mark_needed(layer: Layer, kinds: Ints, is_needed: Flags, prices: Prices, moves: DrayageArrays) -> None:
    """Labels of one kind are in a row, the most promising first. They have done the same jobs and stand alike."""
    state, facts, first = prices.state[0], moves.facts[0], 0
    truck = moves.trucks[state.truck]
    minds_departure = facts.ranks_duration or truck.max_duration < np.inf
    for at in range(len(kinds)):
        first, compared, label = first if kinds[at] == kinds[first] else at, 0, layer.labels[at]
        is_needed[at] = True
        for earlier in range(first, at):
            rival = layer.labels[earlier]
            compared += is_needed[earlier]
            if compared > _MAX_COMPARED:
                break
            if not is_needed[earlier] or (state.minds_distance and rival.distance > label.distance + EPSILON):
                continue
            if dominates(
                layer.pieces[earlier], layer.pieces[at], label.cost - rival.cost, truck, facts, minds_departure
            ):
                is_needed[at] = False
                break
