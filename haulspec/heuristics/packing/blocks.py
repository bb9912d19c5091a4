"""Making blocks, growing them, and adding them to the load being built."""

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.rules import fits, keeps_max_load
from haulspec.heuristics.packing.workspace import MAX_BLOCKS, PackerWorkspace
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import AnyRecord

SPOT, PROBE = MAX_BLOCKS, MAX_BLOCKS + 1  # the scratch elements of `PackerWorkspace.trial`
UP, ACROSS, ALONG = range(3)
GROWTH_ORDERS = ((UP, ACROSS, ALONG), (ACROSS, UP, ALONG), (UP, UP, UP), (ACROSS, ACROSS, ACROSS))
FULL_GROWTHS = 2  # the first ones, which grow along all three axes
NO_GROWTH = len(GROWTH_ORDERS)


@kernel
def describe(
    block: AnyRecord, line_index: int, line: AnyRecord, piece: AnyRecord, shape_index: int, shape: AnyRecord
) -> None:
    """Make `block` one box of a line, as yet without a position."""
    block.line, block.stay, block.orientation, block.count, block.borne = line_index, line.stay, shape_index, 1, 0.0
    block.length, block.width, block.height = shape.length, shape.width, shape.height
    block.upper_class, block.lower_class, block.loose = piece.upper_class, piece.lower_class, piece.loose


@kernel
def put_box(block: AnyRecord, x: int, y: int, z: int) -> None:
    block.x1, block.y1, block.z1 = x, y, z
    block.x2, block.y2, block.z2 = x + block.length, y + block.width, z + block.height


@kernel
def append(block: AnyRecord, cargo: Cargo, bench: PackerWorkspace) -> None:
    """Add a block that fits to the trial load."""
    state, count = bench.state[0], bench.state[0].trial_count
    if state.has_max_load:
        keeps_max_load(block, bench.trial, count, bench.lines, cargo.pieces, bench.passed_down)
        for index in range(count):
            bench.trial[index].borne += bench.passed_down[index]
    bench.trial[count] = block
    bench.trial[count].borne = 0.0
    bench.lines[block.line].left -= block.count
    state.trial_count += 1


@kernel
def _extend(block: AnyRecord, direction: int, layers: int, is_mirrored: bool) -> None:
    if direction == UP:
        block.z2 += layers * block.height
    elif direction == ALONG:
        block.x2 += layers * block.length
    elif is_mirrored:
        block.y1 -= layers * block.width
    else:
        block.y2 += layers * block.width


@kernel
def grow(most_boxes: int, cargo: Cargo, bench: PackerWorkspace) -> None:
    """Grow the single box at SPOT into as large a stack, wall or block as fits there."""
    state, trial = bench.state[0], bench.trial
    spot, probe, hold = trial[SPOT], trial[PROBE], cargo.holds[state.hold]
    previous = -1
    for direction in GROWTH_ORDERS[state.growth]:
        if direction == previous:
            break
        previous = direction
        if direction == UP:
            room = (hold.height - spot.z2) // spot.height if cargo.may_stack[spot.upper_class, spot.lower_class] else 0
        elif state.has_max_load:
            room = 0
        elif direction == ACROSS:
            room = (spot.y1 if state.is_mirrored else hold.width - spot.y2) // spot.width
        else:
            room = 0 if cargo.rules[0].walls else (hold.length - spot.x2) // spot.length
        fitting, most = 0, min(room, most_boxes // spot.count - 1)
        layers = most
        while fitting < most:
            trial[PROBE] = spot
            _extend(probe, direction, layers, state.is_mirrored)
            probe.count *= layers + 1
            if fits(probe, trial, state.trial_count, cargo, state, bench.lines, bench.passed_down):
                fitting = layers
            else:
                most = layers - 1
            layers = (fitting + most + 1) // 2
        _extend(spot, direction, fitting, state.is_mirrored)
        spot.count *= fitting + 1


@kernel
def begin_trial(bench: PackerWorkspace) -> None:
    state = bench.state[0]
    state.trial_count = 0
    for index in range(state.line_count):
        bench.lines[index].left = bench.lines[index].count


@kernel
def keep_trial(bench: PackerWorkspace) -> None:
    state = bench.state[0]
    state.block_count = state.trial_count
    for index in range(state.trial_count):
        bench.blocks[index] = bench.trial[index]


@kernel
def stow_trial(bench: PackerWorkspace) -> None:
    state = bench.state[0]
    state.stowed_count = state.trial_count
    for index in range(state.trial_count):
        block, out = bench.trial[index], bench.stowed[index]
        out.x1, out.y1, out.z1, out.x2, out.y2, out.z2 = (block.x1, block.y1, block.z1, block.x2, block.y2, block.z2)
        out.orientation, out.piece = block.orientation, bench.lines[block.line].piece
