"""Packs a load of very many orders in one pass, from the front wall to the door, in time linear in its boxes.

This is deepest-bottom-left packing within a sliding window. Blocks that lie well behind the face of the load are
retired, and no later box may start before their end. So no rule can hold between them, and they need no more tests.
"""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.balance import settle
from haulspec.heuristics.packing.blocks import SPOT, append, begin_trial, grow, stow_trial
from haulspec.heuristics.packing.positions import find_spot
from haulspec.heuristics.packing.workspace import MAX_BLOCKS, PackerWorkspace
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.support.records import AnyRecord

_MIN_WINDOW, _MAX_WINDOW = 100, 1500  # blocks
_WINDOW_WALLS = 1.5  # between those limits, the window holds this many full walls of mean boxes
_DEPTH_WEIGHT = 0.5  # for a step of one mean box towards the door, against 1 for touching on all sides
_HEIGHT_WEIGHT, _SIDE_WEIGHT = 0.5, 0.05  # for the whole height and width


@kernel
def _set_style(state: AnyRecord, hold: AnyRecord, mean_edge: float) -> None:
    state.depth_weight, state.contact_weight = _DEPTH_WEIGHT / mean_edge, 1.0
    state.height_weight, state.side_weight = _HEIGHT_WEIGHT / hold.height, _SIDE_WEIGHT / hold.width
    state.noise, state.fit_weight, state.is_mirrored, state.growth = 0.0, 0.5, False, 0


@kernel
def _retire_deepest(bench: PackerWorkspace) -> None:
    """Move the window on past the blocks that end first.

    Weight would pass down to retired blocks unseen, so where any box has a `max_load` all are retired together.
    """
    state, window = bench.state[0], bench.trial
    front = window[0].x2
    for block in window[: state.trial_count]:
        front = max(front, block.x2) if state.has_max_load else min(front, block.x2)
    kept = 0
    for index in range(state.trial_count):
        if window[index].x2 > front:
            window[kept] = window[index]
            kept += 1
    state.front, state.trial_count = front, kept


@kernel
def _place_order(first: int, end: int, cargo: Cargo, bench: PackerWorkspace) -> None:
    """Place the boxes of the lines from `first` up to `end`, or none of them."""
    state = bench.state[0]
    window_count, block_count = state.trial_count, state.block_count
    for index in range(first, end):
        line = bench.lines[index]
        while line.left > 0 and state.block_count < MAX_BLOCKS and find_spot(index, cargo, bench):
            if line.left > 1:
                grow(line.left, cargo, bench)
            append(bench.trial[SPOT], cargo, bench)
            bench.blocks[state.block_count] = bench.trial[SPOT]
            state.block_count += 1
        if line.left > 0:
            state.trial_count, state.block_count = window_count, block_count
            return


@entry
def pack_in_sequence(cargo: Cargo, bench: PackerWorkspace) -> bool:
    """Load the bench's lines in their order, and leave in `stowed` the orders that found room.

    Lines with one stay are one order, and the longest stay comes first. Return False if the load breaks a rule on
    its weight.
    """
    state, lines = bench.state[0], bench.lines[: bench.state[0].line_count]
    hold, volume, boxes = cargo.holds[state.hold], 0.0, 0
    state.has_max_load, state.block_count = False, 0
    for line in lines:
        state.has_max_load |= cargo.pieces[line.piece].max_load < math.inf
        volume, boxes = volume + line.count * cargo.pieces[line.piece].volume, boxes + line.count
    mean_edge = (volume / boxes) ** (1 / 3)
    window = min(_MAX_WINDOW, max(_MIN_WINDOW, _WINDOW_WALLS * hold.width * hold.height / mean_edge**2))
    if state.has_max_load:
        window *= 2
    _set_style(state, hold, mean_edge)
    begin_trial(bench)
    first = 0
    for end in range(1, len(lines) + 1):
        if end == len(lines) or lines[end].stay != lines[first].stay:
            while state.trial_count > window:
                _retire_deepest(bench)
            _place_order(first, end, cargo, bench)
            first = end
    state.front, state.trial_count = 0, state.block_count
    for index in range(state.block_count):
        bench.trial[index] = bench.blocks[index]
    excess = settle(bench.trial, state.trial_count, bench.lines, cargo.pieces, hold)
    stow_trial(bench)
    return excess == 0
