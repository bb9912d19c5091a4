"""The packer's working memory. Each thread has its own."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.columns import STOWED
from haulspec.compiler.records import Floats, Ints, Records, record

MAX_BLOCKS = 32_768  # in one load; a block holds any number of like boxes
OVERRUN = 30_000_000  # the work past its effort that one build may take to finish

# Some boxes of one piece to load. A box with a larger `stay` is on board longer.
LINE = record(ints="piece stay count left", floats="urgency turn_key")
# Like boxes, turned alike, that fill a cuboid. `length`, `width` and `height` are those of one box.
BLOCK = record(
    small_ints="x1 y1 z1 x2 y2 z2 length width height shape line stay count upper_class lower_class",
    floats="borne",  # the weight on its top, kept only where a box has a `max_load`
    flags="loose",
)
# A height at which tops offer support, with their bounds and area.
LEVEL = record(ints="z x1 y1 x2 y2 area")
# At one level: a box whose y range meets y1..y2 may not start strictly between x1 and x2.
OBSTACLE = record(ints="x1 y1 x2 y2 touching_height")
# An empty cuboid.
SPACE = record(ints="x1 y1 z1 x2 y2 z2")
# No box starts before `front`.
STATE = record(
    keys="random",
    ints="line_count block_count trial_count stowed_count work hold level_count obstacle_count top_count growth "
    "space_count table_step least_side least_height idle front",
    floats="missing patience doubt volume best_volume depth_weight height_weight side_weight contact_weight "
    "fit_weight noise best_score",
    flags="has_max_load is_mirrored may_leave_out closes_gaps",
)


class Bench(NamedTuple):
    state: Records  # one element
    lines: Records
    blocks: Records  # the load so far; each block comes after those that it rests on
    trial: Records  # the load being rebuilt; the two elements past MAX_BLOCKS are scratch
    stowed: Records  # the result
    levels: Records
    obstacles: Records
    tops: Records
    spaces: Records
    numbers: Ints  # scratch, in the rows named below
    passed_down: Floats


YS, XS, TURNS, LEFT_OUT, USABLE_SIDES, USABLE_HEIGHTS, GROUPS, FRONT_TO_BACK = range(8)


def new_bench(most_lines: int, seed: np.uint64) -> Bench:
    state = np.zeros(1, STATE)
    state["random"] = seed
    return Bench(
        state,
        np.zeros(most_lines + 1, LINE),
        np.zeros(MAX_BLOCKS, BLOCK),
        np.zeros(MAX_BLOCKS + 2, BLOCK),
        np.zeros(MAX_BLOCKS, STOWED),
        np.zeros(MAX_BLOCKS + 2, LEVEL),
        np.zeros(2 * MAX_BLOCKS, OBSTACLE),
        np.zeros(MAX_BLOCKS, OBSTACLE),
        np.zeros(MAX_BLOCKS, SPACE),
        np.zeros((8, max(most_lines, 8 * MAX_BLOCKS + 16)), np.int64),
        np.zeros(MAX_BLOCKS + 1),
    )
