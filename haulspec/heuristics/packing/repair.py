"""Packs a load by taking part of it out and building it again, until nothing is left over.

It starts from whatever is on the bench, so the load of a similar route is repaired and not packed afresh.
Its constants are fitted to how fast the routes of published plans are loaded again.
"""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.balance import settle
from haulspec.heuristics.packing.blocks import (
    FULL_GROWTHS,
    NO_GROWTH,
    PROBE,
    SPOT,
    append,
    begin_trial,
    describe,
    grow,
    keep_trial,
    stow_trial,
)
from haulspec.heuristics.packing.grid import stow_in_grid
from haulspec.heuristics.packing.positions import find_spot
from haulspec.heuristics.packing.rules import fits, has_support
from haulspec.heuristics.packing.sliding import open_gap
from haulspec.heuristics.packing.workspace import LEFT_OUT, MAX_BLOCKS, OVERRUN, TURNS, PackerWorkspace
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint, uniform
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Ints

_BY_STOP = 0.28  # of the trials, those that take out the first stops' boxes and not a region
_TO_THE_DOOR = 0.44  # of the regions
_STRAYS = 0.9  # about how many blocks go besides, from anywhere
_OUT_OF_TURN = 0.45  # of the trials, those that do not place the last stop's boxes first
_SLIDING = 0.25  # of the trials after the first, those that slide the load apart where boxes are lacking
_URGENCY_STEP = 0.08
_TEMPERATURE = 0.13  # in volumes of a mean box


@kernel
def _adopt(similar: AnyRecords, cargo: Cargo, bench: PackerWorkspace) -> None:
    """Start the trial with what can stay in place of an earlier load."""
    state, block = bench.state[0], bench.trial[PROBE]
    state.has_max_load, state.block_count = False, 0
    for index in range(state.line_count):
        bench.lines[index].urgency = 1.0
        state.has_max_load |= cargo.pieces[bench.lines[index].piece].max_load < math.inf
    for old in similar:
        index = 0
        while index < state.line_count and bench.lines[index].piece != old.piece:
            index += 1
        if index == state.line_count:
            continue
        line = bench.lines[index]
        describe(block, index, line, cargo.pieces[old.piece], old.orientation, cargo.shapes[old.orientation])
        block.x1, block.y1, block.z1, block.x2, block.y2, block.z2 = (old.x1, old.y1, old.z1, old.x2, old.y2, old.z2)
        stacks = (old.x2 - old.x1) // block.length * ((old.y2 - old.y1) // block.width)
        block.count = stacks * ((old.z2 - old.z1) // block.height)
        is_wanted = block.count <= line.left and (stacks == 1 or not state.has_max_load)
        if is_wanted and fits(block, bench.trial, state.trial_count, cargo, state, bench.lines, bench.passed_down):
            append(block, cargo, bench)


@kernel
def _choose_style(state: AnyRecord, hold: AnyRecord, is_first: bool) -> None:
    """Random weights for what makes a good position: deep, low, to one side, touching much."""
    state.depth_weight = 1.8 * uniform(state) / hold.length
    if not is_first and bernoulli(state, 0.03):
        state.depth_weight = -state.depth_weight
    state.height_weight = 0.45 * (uniform(state) - 0.16) / hold.height
    state.side_weight = 0.67 * uniform(state) ** 2 / hold.width
    state.contact_weight = 1.5 * uniform(state)
    state.noise = 0.18 * uniform(state) ** 2
    state.fit_weight = uniform(state)
    state.is_mirrored = bernoulli(state, 0.5)
    state.growth = randint(state, FULL_GROWTHS if is_first else NO_GROWTH + 1)


@kernel
def _choose_region(seed: AnyRecord, hold: AnyRecord, state: AnyRecord) -> tuple[int, int, int, int, int]:
    """What to clear, as x1, x2, y1, y2 and a height: all from a block to the door, or what lies around it."""
    if bernoulli(state, _TO_THE_DOOR):
        return seed.x2 - 1, hold.length, 0, hold.width, 0
    along, across = randint(state, seed.length), randint(state, seed.width)
    return seed.x1 - along, seed.x2 + along, seed.y1 - across, seed.y2 + across, randint(state, seed.z2)


@kernel
def _take_out(cargo: Cargo, bench: PackerWorkspace) -> None:
    """Start a trial with the load less a random part, and less what rested on that part."""
    state, blocks, rules = bench.state[0], bench.blocks, cargo.rules[0]
    count, on_one_box = state.block_count, rules.walls or not rules.bridging
    begin_trial(bench)
    state.work += 50 + 10 * count
    if count == 0:
        return
    seed, by_stop = blocks[randint(state, count)], bernoulli(state, _BY_STOP)
    x1, x2, y1, y2, z1 = _choose_region(seed, cargo.holds[state.hold], state)
    for index in range(count):
        block, kept = blocks[index], state.trial_count
        if by_stop:
            goes = block.stay < seed.stay or (block.stay == seed.stay and bernoulli(state, 0.7))
        else:
            goes = block.x2 > x1 and block.x1 < x2 and block.y2 > y1 and block.y1 < y2 and block.z2 > z1
        if goes or bernoulli(state, _STRAYS / (count + 10)):
            continue
        if kept < index:
            state.work += kept
            if state.has_max_load and not fits(block, bench.trial, kept, cargo, state, bench.lines, bench.passed_down):
                continue
            if not has_support(block, cargo.shapes[block.orientation].support, bench.trial, kept, on_one_box):
                continue
        append(block, cargo, bench)


@kernel
def _order_lines(cargo: Cargo, bench: PackerWorkspace) -> int:
    """Sort the lines with boxes left into the order of placing them, and return how many there are."""
    state, lines, turns = bench.state[0], bench.lines, bench.numbers[TURNS]
    rules = cargo.rules[0]
    stay_weight = 100.0 if (rules.lifo or rules.reach != NONE) else 0.0
    if state.block_count > 0 and bernoulli(state, _OUT_OF_TURN):
        stay_weight *= 0.01 * uniform(state)
    spread, count = 0.4 + 3 * uniform(state), 0
    for index in range(state.line_count):
        line = lines[index]
        if line.left == 0:
            continue
        piece = cargo.pieces[line.piece]
        line.turn_key = (
            stay_weight * line.stay + math.log(piece.volume * line.urgency) + spread * uniform(state) - piece.fragile
        )
        at = count
        while at > 0 and lines[turns[at - 1]].turn_key < line.turn_key:
            turns[at] = turns[at - 1]
            at -= 1
        turns[at] = index
        count += 1
        state.work += 20 + count - at
    return count


@kernel
def _place_line(index: int, cargo: Cargo, bench: PackerWorkspace, last_work: int) -> None:
    state, line = bench.state[0], bench.lines[index]
    while (
        line.left > 0 and state.trial_count < MAX_BLOCKS and state.work < last_work and find_spot(index, cargo, bench)
    ):
        if line.left > 1 and state.growth != NO_GROWTH:
            grow(line.left, cargo, bench)
        append(bench.trial[SPOT], cargo, bench)


@kernel
def _rebuild(most_missing: float, cargo: Cargo, bench: PackerWorkspace, last_work: int) -> float:
    """Place what is left. Returns the urgency-weighted volume that found no place; gives up past `most_missing`."""
    turns, missing = bench.numbers[TURNS], 0.0
    for turn in range(_order_lines(cargo, bench)):
        line = bench.lines[turns[turn]]
        _place_line(turns[turn], cargo, bench, last_work)
        missing += line.left * line.urgency * cargo.pieces[line.piece].volume
        if missing > most_missing:
            return math.inf
    return missing


@kernel
def _volume_left(lines: AnyRecords, count: int, pieces: AnyRecords) -> float:
    volume = 0.0
    for line in lines[:count]:
        volume += line.left * pieces[line.piece].volume
    return volume


@kernel
def _press(state: AnyRecord, lines: AnyRecords, left_out: Ints, pieces: AnyRecords) -> float:
    """Make the boxes that stay out more urgent, until others give way. Returns what that adds to their weight."""
    added = 0.0
    for index in range(state.line_count):
        line = lines[index]
        if left_out[index] > 0:
            line.urgency += _URGENCY_STEP
            added += _URGENCY_STEP * left_out[index] * pieces[line.piece].volume
        else:
            line.urgency += (1 - line.urgency) * _URGENCY_STEP / 10
    return added


@kernel
def _largest_lack(state: AnyRecord, lines: AnyRecords, pieces: AnyRecords) -> int:
    """The stay of the line that has most volume left to place."""
    stay, most = NONE, 0.0
    for line in lines[: state.line_count]:
        volume = line.left * pieces[line.piece].volume * line.urgency
        if volume > most:
            stay, most = line.stay, volume
    return stay


@kernel
def _close_gaps(cargo: Cargo, bench: PackerWorkspace) -> None:
    """So that a crew can load from the front wall on. The stowed load stays as it is if sliding would break a rule."""
    count = bench.state[0].trial_count
    open_gap(NONE, cargo, bench)
    if bench.state[0].trial_count == count:
        stow_trial(bench)


@entry
def pack(similar: AnyRecords, effort: int, cargo: Cargo, bench: PackerWorkspace) -> bool:
    """Load the bench's lines, starting from a similar load, for about `effort` units of work.

    The less is missing, the longer it goes on, up to the bench's `patience`.
    True: all are loaded. Either way the fullest load found is in `stowed`, and the share that it lacks in `missing`.
    """
    state, lines, left_out = bench.state[0], bench.lines, bench.numbers[LEFT_OUT]
    hold, first_work = cargo.holds[state.hold], state.work
    begin_trial(bench)
    volume, boxes = _volume_left(lines, state.line_count, cargo.pieces), 0
    for line in lines[: state.line_count]:
        boxes += line.count
    _adopt(similar, cargo, bench)
    if _volume_left(lines, state.line_count, cargo.pieces) > 0 and stow_in_grid(boxes, cargo, bench):
        begin_trial(bench)
        _adopt(bench.stowed[: state.stowed_count], cargo, bench)
        is_complete = _volume_left(lines, state.line_count, cargo.pieces) == 0
        if not is_complete or settle(bench.trial, state.trial_count, lines, cargo.pieces, hold) > 0:
            begin_trial(bench)
            _adopt(similar, cargo, bench)
    current, state.missing, state.stowed_count = math.inf, 1.0, 0
    while True:
        _choose_style(state, hold, current == math.inf)
        cut = NONE if state.may_leave_out or state.trial_count == 0 else _largest_lack(state, lines, cargo.pieces)
        if cut != NONE and (current == math.inf or bernoulli(state, _SLIDING)):
            open_gap(cut, cargo, bench)
        allowed = current - _TEMPERATURE * volume / max(1, boxes) * math.log(1 - uniform(state))
        missing = _rebuild(allowed, cargo, bench, first_work + effort + int(state.patience) + OVERRUN)
        is_complete = missing == 0
        if is_complete or (state.may_leave_out and missing <= allowed):
            excess = settle(bench.trial, state.trial_count, lines, cargo.pieces, hold)
            missing, is_complete = missing + volume * excess, is_complete and excess == 0
        if missing <= allowed:
            share = max(_volume_left(lines, state.line_count, cargo.pieces), 0.0 if is_complete else 1.0) / max(
                1.0, volume
            )
            if share < state.missing:
                state.missing = share
                stow_trial(bench)
            if is_complete:
                if state.closes_gaps and not hold.has_axles:
                    _close_gaps(cargo, bench)
                return True
            keep_trial(bench)
            current = missing
            for index in range(state.line_count):
                left_out[index] = lines[index].left
        if state.work - first_work >= max(effort, state.patience * math.exp(-state.doubt * state.missing)):
            return False
        if not state.may_leave_out:
            current += _press(state, lines, left_out, cargo.pieces)
        _take_out(cargo, bench)
