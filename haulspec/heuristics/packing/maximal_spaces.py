"""Fills a hold with blocks of like boxes, as densely as it can, choosing from more than will fit.

Free room is kept as maximal cuboids (Parreño et al. 2008). The one nearest to a corner gets the block with the
most volume less the room that it wastes (Zhu and Lim 2012). The search keeps a random first part of the
current load and builds the rest anew, with noise.
"""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.blocks import PROBE, SPOT, append, begin_trial, describe, keep_trial, stow_trial
from haulspec.heuristics.packing.rules import fits
from haulspec.heuristics.packing.workspace import MAX_BLOCKS, OVERRUN, USABLE_HEIGHTS, USABLE_SIDES, PackerWorkspace
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import randint, uniform
from haulspec.support.records import AnyRecord, AnyRecords, Ints

_TABLE_SIZE = 4096  # lengths are coarsened to this many steps to tell how much of them boxes can use
_MAX_NOISE = 0.2
_TEMPERATURE = 0.004  # as a share of the load's volume
_PATIENCE = 300  # trials for each block with no new best, before a fresh start
_AXIS_ORDERS = ((2, 1, 0), (1, 2, 0), (2, 0, 1), (0, 2, 1), (1, 0, 2), (0, 1, 2))


@kernel
def _tabulate(cargo: Cargo, bench: PackerWorkspace) -> None:
    """For each length across or along the hold, and for each height, the most that boxes can fill."""
    state, usable = bench.state[0], bench.numbers
    hold = cargo.holds[state.hold]
    state.table_step = 1 + max(hold.length, hold.width, hold.height) // _TABLE_SIZE
    state.least_side = state.least_height = max(hold.length, hold.width, hold.height)
    for length in range(_TABLE_SIZE + 1):
        usable[USABLE_SIDES, length] = usable[USABLE_HEIGHTS, length] = 0
    for line in bench.lines[: state.line_count]:
        piece = cargo.pieces[line.piece]
        state.has_max_load |= piece.max_load < math.inf
        for shape in cargo.shapes[piece.first_shape : piece.first_shape + piece.shape_count]:
            state.least_side = min(state.least_side, shape.length, shape.width)
            state.least_height = min(state.least_height, shape.height)
            _add_edge(usable[USABLE_SIDES], max(1, shape.length // state.table_step))
            _add_edge(usable[USABLE_SIDES], max(1, shape.width // state.table_step))
            _add_edge(usable[USABLE_HEIGHTS], max(1, shape.height // state.table_step))


@kernel
def _add_edge(usable: Ints, edge: int) -> None:
    if edge <= _TABLE_SIZE and usable[edge] < edge:
        for length in range(edge, _TABLE_SIZE + 1):
            usable[length] = max(usable[length], usable[length - edge] + edge)


@kernel
def _add_space(x1: int, y1: int, z1: int, x2: int, y2: int, z2: int, spaces: AnyRecords, state: AnyRecord) -> None:
    is_large = min(x2 - x1, y2 - y1) >= state.least_side and z2 - z1 >= state.least_height
    if is_large and state.space_count < len(spaces):
        space = spaces[state.space_count]
        space.x1, space.y1, space.z1, space.x2, space.y2, space.z2 = x1, y1, z1, x2, y2, z2
        state.space_count += 1


@kernel
def _holds(outer: AnyRecord, inner: AnyRecord) -> bool:
    starts = outer.x1 <= inner.x1 and outer.y1 <= inner.y1 and outer.z1 <= inner.z1
    return bool(starts and outer.x2 >= inner.x2 and outer.y2 >= inner.y2 and outer.z2 >= inner.z2)


@kernel
def _carve(block: AnyRecord, needs_support: bool, spaces: AnyRecords, state: AnyRecord) -> None:
    """Replace each space that the block cuts by what is left on each side. With support, only its top bears."""
    old_count = state.space_count
    for index in range(old_count):
        space = spaces[index]
        x1, y1, z1, x2, y2, z2 = space.x1, space.y1, space.z1, space.x2, space.y2, space.z2
        if x1 < block.x2 and block.x1 < x2 and y1 < block.y2 and block.y1 < y2 and z1 < block.z2 and block.z1 < z2:
            _add_space(x1, y1, z1, block.x1, y2, z2, spaces, state)
            _add_space(block.x2, y1, z1, x2, y2, z2, spaces, state)
            _add_space(x1, y1, z1, x2, block.y1, z2, spaces, state)
            _add_space(x1, block.y2, z1, x2, y2, z2, spaces, state)
            _add_space(x1, y1, z1, x2, y2, block.z1, spaces, state)
            if needs_support:
                x1, y1, x2, y2 = max(x1, block.x1), max(y1, block.y1), min(x2, block.x2), min(y2, block.y2)
            _add_space(x1, y1, block.z2, x2, y2, z2, spaces, state)
            space.x2 = space.x1  # marks it as gone
    for index in range(old_count, state.space_count):
        for other in range(state.space_count):
            if other != index and _holds(spaces[other], spaces[index]):
                spaces[index].x2 = spaces[index].x1
                break
    state.work += 10 + (state.space_count - old_count + 2) * state.space_count // 2
    kept = 0
    for index in range(state.space_count):
        if spaces[index].x2 > spaces[index].x1:
            spaces[kept] = spaces[index]
            kept += 1
    state.space_count = kept


@kernel
def _next_space(hold: AnyRecord, spaces: AnyRecords, state: AnyRecord) -> int:
    """The space nearest to a corner of the floor, and of those the largest."""
    nearest, least = 0, math.inf
    for index in range(state.space_count):
        space = spaces[index]
        away = min(space.x1, hold.length - space.x2) + min(space.y1, hold.width - space.y2) + space.z1
        size = float(space.x2 - space.x1) * (space.y2 - space.y1) * (space.z2 - space.z1) / hold.volume
        if away - size < least:
            nearest, least = index, away - size
    return nearest


@kernel
def _counts(order: int, most: int, along: int, across: int, up: int) -> tuple[int, int, int]:
    """The boxes along, across and up a block of at most `most`, filling the axes in one of the six orders."""
    x = y = z = 1
    for axis in _AXIS_ORDERS[order]:
        x = min(along, most // (y * z)) if axis == 0 else x
        y = min(across, most // (x * z)) if axis == 1 else y
        z = min(up, most // (x * y)) if axis == 2 else z
    return x, y, z


@kernel
def _worth(length: int, width: int, height: int, space: AnyRecord, step: int, usable: Ints) -> float:
    """A block's volume, less the part of the space that no box can use beside it."""
    room_x, room_y, room_z = space.x2 - space.x1, space.y2 - space.y1, space.z2 - space.z1
    used_x = length + usable[USABLE_SIDES, (room_x - length) // step] * step
    used_y = width + usable[USABLE_SIDES, (room_y - width) // step] * step
    used_z = height + usable[USABLE_HEIGHTS, (room_z - height) // step] * step
    share = float(used_x / room_x * used_y / room_y * used_z / room_z)
    return share**4 * length * width * height


@kernel
def _choose_block(space: AnyRecord, noise: float, weight_left: float, cargo: Cargo, bench: PackerWorkspace) -> bool:
    """Leave at SPOT the best block for the space's corner, if any fits."""
    state, trial = bench.state[0], bench.trial
    hold, block, best = cargo.holds[state.hold], trial[PROBE], 0.0
    for index in range(state.line_count):
        line = bench.lines[index]
        piece = cargo.pieces[line.piece]
        most = int(min(line.left, weight_left / piece.weight)) if piece.weight > 0 else line.left
        for shape_index in range(piece.first_shape, piece.first_shape + piece.shape_count * (most > 0)):
            shape = cargo.shapes[shape_index]
            state.work += 1
            if (
                shape.length > space.x2 - space.x1
                or shape.width > space.y2 - space.y1
                or shape.height > space.z2 - space.z1
            ):
                continue
            along, across = (space.x2 - space.x1) // shape.length, (space.y2 - space.y1) // shape.width
            up = (space.z2 - space.z1) // shape.height if cargo.may_stack[piece.upper_class, piece.lower_class] else 1
            if piece.weight > 0:
                up = int(min(up, 1 + piece.max_load / piece.weight))
            along, across = (
                1 if state.has_max_load or cargo.rules[0].walls else along,
                1 if state.has_max_load else across,
            )
            if noise > 0 and uniform(state) < noise:  # a block short of the largest
                along, across, up = (
                    1 + randint(state, along),
                    across - randint(state, min(2, across)),
                    up - randint(state, min(2, up)),
                )
            for order in range(1 if most == 1 or float(along) * across * up <= most else 6):
                x, y, z = _counts(order, most, along, across, up)
                length, width, height = x * shape.length, y * shape.width, z * shape.height
                worth = _worth(length, width, height, space, state.table_step, bench.numbers) * (
                    1 - noise * uniform(state)
                )
                state.work += 8
                if worth <= best:
                    continue
                describe(block, index, line, piece, shape_index, shape)
                block.x1 = space.x1 if space.x1 <= hold.length - space.x2 else space.x2 - length
                block.y1 = space.y1 if space.y1 <= hold.width - space.y2 else space.y2 - width
                block.z1, block.count = space.z1, x * y * z
                block.x2, block.y2, block.z2 = block.x1 + length, block.y1 + width, block.z1 + height
                if fits(block, trial, state.trial_count, cargo, state, bench.lines, bench.passed_down):
                    best, trial[SPOT] = worth, block
    return best > 0


@kernel
def _build(kept: int, cargo: Cargo, bench: PackerWorkspace, last_work: int) -> float:
    """Build a trial on the first `kept` blocks of the current load, and return its volume."""
    state, spaces = bench.state[0], bench.spaces
    hold, volume = cargo.holds[state.hold], 0.0
    weight_left, state.space_count = hold.payload, 0
    begin_trial(bench)
    _add_space(0, 0, 0, hold.length, hold.width, hold.height, spaces, state)
    later_noise = 0.0 if state.block_count == 0 else _MAX_NOISE * uniform(state) ** 2
    while state.space_count > 0 and state.trial_count < MAX_BLOCKS and state.work < last_work:
        if state.trial_count < kept:
            bench.trial[SPOT] = bench.blocks[state.trial_count]
        else:
            index = _next_space(hold, spaces, state)
            noise = uniform(state) if state.trial_count == kept and state.block_count > 0 else later_noise
            if not _choose_block(spaces[index], noise, weight_left, cargo, bench):
                state.space_count -= 1
                spaces[index] = spaces[state.space_count]
                continue
        block = bench.trial[SPOT]
        piece = cargo.pieces[bench.lines[block.line].piece]
        volume, weight_left = volume + block.count * piece.volume, weight_left - block.count * piece.weight
        append(block, cargo, bench)
        _carve(block, cargo.shapes[block.orientation].support > 0, spaces, state)
    return volume


@entry
def fill_spaces(is_first: bool, effort: int, cargo: Cargo, bench: PackerWorkspace) -> bool:
    """Search on for about `effort` units of work. The fullest load so far is in `stowed`. True: it holds all."""
    state = bench.state[0]
    last_work, total = state.work + effort, 0.0
    for line in bench.lines[: state.line_count]:
        total += line.count * cargo.pieces[line.piece].volume
    if is_first:
        state.block_count = state.stowed_count = state.idle = 0
        state.has_max_load, state.volume, state.best_volume = False, 0.0, 0.0
        _tabulate(cargo, bench)
    while True:
        state.idle += 1
        is_stale = state.idle > _PATIENCE * (1 + state.block_count)
        volume = _build(
            0 if is_stale else int(state.block_count * uniform(state) ** 1.5), cargo, bench, last_work + OVERRUN
        )
        slack = -_TEMPERATURE * state.volume * math.log(1 - uniform(state))
        if is_stale or volume >= state.volume - slack:
            state.idle = 0 if is_stale else state.idle
            state.volume = volume
            keep_trial(bench)
        if volume > state.best_volume:
            state.best_volume, state.idle = volume, 0
            stow_trial(bench)
        is_full = state.best_volume >= (1 - 1e-12) * min(total, cargo.holds[state.hold].volume)
        if is_full or state.work >= last_work:
            return bool(is_full)
