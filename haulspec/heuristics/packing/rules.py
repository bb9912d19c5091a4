"""The loading rules, each asked of one block against those already placed."""

import numpy as np

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Flags, Floats


@kernel
def shared(start: int, end: int, other_start: int, other_end: int) -> int:
    """The length that two intervals have in common."""
    return max(0, min(end, other_end) - max(start, other_start))


@kernel
def contact(upper: AnyRecord, lower: AnyRecord) -> int:
    """The area over which `lower` bears `upper`."""
    if lower.z2 != upper.z1 or lower.loose:
        return 0
    return shared(upper.x1, upper.x2, lower.x1, lower.x2) * shared(upper.y1, upper.y2, lower.y1, lower.y2)


@kernel
def breaks_lifo(stays: AnyRecord, leaves: AnyRecord) -> bool:
    """For two blocks whose y ranges meet."""
    if stays.z1 >= leaves.z2:
        return bool(stays.x1 < leaves.x2 and leaves.x1 < stays.x2)
    return bool(stays.x1 >= leaves.x2 and leaves.z1 < stays.z2)


@kernel
def breaks_reach(stays: AnyRecord, leaves: AnyRecord, reach: int) -> bool:
    return bool(reach != NONE and stays.x2 - (leaves.x1 + leaves.length) > reach)


@kernel
def breaks_walls(one: AnyRecord, other: AnyRecord) -> bool:
    """If of any two x ranges that meet, one holds the other, then a box spans each wall on every leg."""
    if one.loose or other.loose:
        return False
    return bool(one.x1 < other.x1 < one.x2 < other.x2 or other.x1 < one.x1 < other.x2 < one.x2)


@kernel
def is_clear(
    block: AnyRecord, placed: AnyRecords, count: int, rules: AnyRecord, may_stack: Flags, is_strict: bool
) -> bool:
    """The rules between two blocks. With `is_strict`, it may not become a further support of another."""
    for index in range(count):
        other = placed[index]
        if rules.walls and breaks_walls(block, other):
            return False
        if other.y2 <= block.y1 or block.y2 <= other.y1:
            continue
        if other.x1 < block.x2 and block.x1 < other.x2:
            if other.z1 < block.z2 and block.z1 < other.z2:
                return False
            if other.z2 == block.z1 and not may_stack[block.upper_class, other.lower_class]:
                return False
            if other.z1 == block.z2 and (is_strict or not may_stack[other.upper_class, block.lower_class]):
                return False
        if other.stay != block.stay:
            stays, leaves = (other, block) if other.stay > block.stay else (block, other)
            if (rules.lifo and breaks_lifo(stays, leaves)) or breaks_reach(stays, leaves, rules.reach):
                return False
    return True


@kernel
def _boxes_touched(x: int, y: int, block: AnyRecord, lower: AnyRecord) -> int:
    """How many of the top boxes of `lower` lie under the box of `block` that starts at x, y."""
    first_x, last_x = max(x, lower.x1) - lower.x1, min(x + block.length, lower.x2) - 1 - lower.x1
    first_y, last_y = max(y, lower.y1) - lower.y1, min(y + block.width, lower.y2) - 1 - lower.y1
    along = last_x // lower.length - first_x // lower.length + 1
    return int(along * (last_y // lower.width - first_y // lower.width + 1))


@kernel
def has_support(block: AnyRecord, needed: int, placed: AnyRecords, count: int, on_one_box: bool) -> bool:
    """`support` for each bottom box of the block, and with `on_one_box` also `bridging` and `walls`."""
    if block.z1 == 0 or block.loose or (needed == 0 and not on_one_box):
        return True
    total, first = 0, count
    for index in range(count - 1, -1, -1):
        area = contact(block, placed[index])
        total += area
        first = index if area > 0 else first
    base = np.int64(block.x2 - block.x1) * (block.y2 - block.y1)
    bottom_boxes = base // (np.int64(block.length) * block.width)
    if total < needed * bottom_boxes:
        return False
    if not on_one_box and (total == base or bottom_boxes == 1):
        return True
    for x in range(block.x1, block.x2, block.length):
        for y in range(block.y1, block.y2, block.width):
            area = touched = 0
            for index in range(first, count):
                lower = placed[index]
                if lower.z2 == block.z1 and not lower.loose:
                    part = shared(x, x + block.length, lower.x1, lower.x2) * shared(
                        y, y + block.width, lower.y1, lower.y2
                    )
                    area += part
                    touched += _boxes_touched(x, y, block, lower) if part > 0 and on_one_box else 0
            if area < needed or touched > 1:
                return False
    return True


@kernel
def keeps_max_load(
    block: AnyRecord, placed: AnyRecords, count: int, lines: AnyRecords, pieces: AnyRecords, added: Floats
) -> bool:
    """Passes the block's weight down, leaving in `added` what each block gains.

    Where any box has a `max_load`, every block is a single stack.
    """
    piece = pieces[lines[block.line].piece]
    for index in range(count):
        added[index] = 0.0
    if block.loose:
        return True
    if (block.count - 1) * piece.weight > piece.max_load:
        return False
    added[count] = block.count * piece.weight
    for index in range(count, -1, -1):
        if added[index] == 0.0:
            continue
        upper = block if index == count else placed[index]
        piece = pieces[lines[upper.line].piece]
        if index < count and upper.borne + added[index] + (upper.count - 1) * piece.weight > piece.max_load:
            return False
        total = 0
        for below in range(index):
            total += contact(upper, placed[below])
        for below in range(index if total > 0 else 0):
            added[below] += added[index] * contact(upper, placed[below]) / total
    return True


@kernel
def fits(
    block: AnyRecord, placed: AnyRecords, count: int, cargo: Cargo, state: AnyRecord, lines: AnyRecords, added: Floats
) -> bool:
    """Every rule but those on the weight of the whole load."""
    hold, rules = cargo.holds[state.hold], cargo.rules[0]
    state.work += 10 + 2 * count
    if min(block.x1, block.y1) < 0 or block.x2 > hold.length or block.y2 > hold.width or block.z2 > hold.height:
        return False
    on_one_box = rules.walls or not rules.bridging
    return (
        is_clear(block, placed, count, rules, cargo.may_stack, on_one_box or state.has_max_load)
        and has_support(block, cargo.shapes[block.orientation].support, placed, count, on_one_box)
        and (not state.has_max_load or keeps_max_load(block, placed, count, lines, cargo.pieces, added))
    )
