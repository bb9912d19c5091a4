"""The packer's working memory. Each thread has its own."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.routes import StowedBlock
from haulspec.support.records import AnyRecords, Floats, Int32, Ints, Record, RecordArray

MAX_BLOCKS = 32_768  # in one load; a block holds any number of like boxes
OVERRUN = 30_000_000  # the work past its effort that one build may take to finish


class BoxGroup(Record):
    """Some boxes of one piece to load. A box with a larger `stay` is on board longer."""

    piece: int
    stay: int
    count: int
    left: int
    urgency: float
    turn_key: float


class Block(Record):
    """Like boxes, turned alike, that fill a cuboid. `length`, `width` and `height` are those of one box."""

    borne: float
    x1: Int32
    y1: Int32
    z1: Int32
    x2: Int32
    y2: Int32
    z2: Int32
    length: Int32
    width: Int32
    height: Int32
    orientation: Int32
    line: Int32
    stay: Int32
    count: Int32
    upper_class: Int32
    lower_class: Int32
    loose: bool


class Level(Record):
    """A height at which tops offer support, with their bounds and area."""

    z: int
    x1: int
    y1: int
    x2: int
    y2: int
    area: int


class Obstacle(Record):
    """At one level: a box whose y range meets y1..y2 may not start strictly between x1 and x2."""

    x1: int
    y1: int
    x2: int
    y2: int
    touching_height: int


class MaximalSpace(Record):
    """An empty cuboid."""

    x1: int
    y1: int
    z1: int
    x2: int
    y2: int
    z2: int


class Grid(Record):
    """A regular arrangement of equal boxes on a part of the floor."""

    x1: int
    y1: int
    turn: int  # Which of the box's orientations it uses.
    across: int
    up: int
    cell_count: int


class PackerState(Record):
    """No box starts before `front`."""

    line_count: int
    block_count: int
    trial_count: int
    stowed_count: int
    work: int
    hold: int
    level_count: int
    obstacle_count: int
    top_count: int
    growth: int
    space_count: int
    table_step: int
    least_side: int
    least_height: int
    idle: int
    front: int
    random: np.uint64
    missing: float
    patience: float
    doubt: float
    volume: float
    best_volume: float
    depth_weight: float
    height_weight: float
    side_weight: float
    contact_weight: float
    fit_weight: float
    noise: float
    best_score: float
    has_max_load: bool
    is_mirrored: bool
    may_leave_out: bool
    closes_gaps: bool


class PackerWorkspace(NamedTuple):
    state: AnyRecords  # one element
    lines: AnyRecords
    blocks: AnyRecords  # the load so far; each block comes after those that it rests on
    trial: AnyRecords  # the load being rebuilt; the two elements past MAX_BLOCKS are scratch
    stowed: AnyRecords  # the result
    levels: AnyRecords
    obstacles: AnyRecords
    tops: AnyRecords
    spaces: AnyRecords
    grids: RecordArray[Grid]
    numbers: Ints  # scratch, in the rows named below
    passed_down: Floats


YS, XS, TURNS, LEFT_OUT, USABLE_SIDES, USABLE_HEIGHTS, GROUPS, FRONT_TO_BACK = range(8)


def new_workspace(most_lines: int, seed: np.uint64) -> PackerWorkspace:
    state = PackerState.zeros(1)
    state["random"] = seed
    return PackerWorkspace(
        state,
        BoxGroup.zeros(most_lines + 1),
        Block.zeros(MAX_BLOCKS),
        Block.zeros(MAX_BLOCKS + 2),
        StowedBlock.zeros(MAX_BLOCKS),
        Level.zeros(MAX_BLOCKS + 2),
        Obstacle.zeros(2 * MAX_BLOCKS),
        Obstacle.zeros(MAX_BLOCKS),
        MaximalSpace.zeros(MAX_BLOCKS),
        Grid.zeros(4),
        np.zeros((8, max(most_lines, 8 * MAX_BLOCKS + 16)), np.int64),
        np.zeros(MAX_BLOCKS + 1),
    )
