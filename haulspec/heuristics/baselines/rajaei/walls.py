"""The wall-and-stack packer of Rajaei et al. (2022), section 4.3.4. A box takes the first point that fits."""

import math

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.balance import settle
from haulspec.heuristics.packing.blocks import SPOT, append, begin_trial, describe, put_box, stow_trial
from haulspec.heuristics.packing.rules import fits
from haulspec.heuristics.packing.workspace import MAX_BLOCKS, PackerWorkspace
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.support.records import AnyRecord, AnyRecords, Record


class Point(Record):
    """`born` is how many boxes were placed when it arose."""

    x: int
    y: int
    z: int
    born: int


class WallSpace(Record):
    """The space being filled, from `x1`, `y1`, `z1` to `x2`. Its boxes begin at `first`, and those near it at
    `near`.
    """

    x1: int
    y1: int
    z1: int
    x2: int
    first: int
    near: int
    point_count: int
    most_points: int
    wall_points: int
    side_points: int
    line: int
    is_new_wall: bool
    is_loose_only: bool
    is_width_first: bool


@kernel
def _precedes(point: AnyRecord, x: int, y: int, z: int, space: AnyRecord) -> bool:
    if point.x != x:
        return bool(point.x < x)
    return bool((point.y, point.z) < (y, z) if space.is_width_first else (point.z, point.y) < (z, y))


@kernel
def _add_point(x: int, y: int, z: int, born: int, hold: AnyRecord, space: AnyRecord, points: AnyRecords) -> None:
    at = 0
    while at < space.point_count and _precedes(points[at], x, y, z, space):
        at += 1
    is_known = at < space.point_count and (points[at].x, points[at].y, points[at].z) == (x, y, z)
    if is_known:
        points[at].born = born
    elif x < space.x2 and y < hold.width and z < hold.height:
        for later in range(space.point_count, at, -1):
            points[later] = points[later - 1]
        points[at].x, points[at].y, points[at].z, points[at].born = x, y, z, born
        space.point_count += 1


@kernel
def _add_projections(
    x: int, y: int, z: int, placed: AnyRecords, hold: AnyRecord, space: AnyRecord, points: AnyRecords
) -> None:
    """Of a corner of the last box: towards the front, the side and the floor, as far as the next box."""
    to_x, to_y, to_z = space.x1, space.y1, space.z1
    for box in placed[space.first :]:
        in_x, in_y, in_z = box.x1 <= x < box.x2, box.y1 <= y < box.y2, box.z1 <= z < box.z2
        if in_x and in_y and in_z:
            return
        to_x = max(to_x, box.x2) if in_y and in_z and box.x2 <= x else to_x
        to_y = max(to_y, box.y2) if in_x and in_z and box.y2 <= y else to_y
        to_z = max(to_z, box.z2) if in_x and in_y and box.z2 <= z else to_z
    _add_point(to_x, y, z, len(placed), hold, space, points)
    _add_point(x, to_y, z, len(placed), hold, space, points)
    _add_point(x, y, to_z, len(placed), hold, space, points)


@kernel
def _update_points(placed: AnyRecords, hold: AnyRecord, space: AnyRecord, points: AnyRecords) -> None:
    box, kept = placed[len(placed) - 1], 0
    for at in range(space.point_count):
        point = points[at]
        if not (box.x1 <= point.x < box.x2 and box.y1 <= point.y < box.y2 and box.z1 <= point.z < box.z2):
            points[kept] = point
            kept += 1
    space.point_count = kept
    _add_projections(box.x2, box.y1, box.z1, placed, hold, space, points)
    _add_projections(box.x1, box.y2, box.z1, placed, hold, space, points)
    _add_projections(box.x1, box.y1, box.z2, placed, hold, space, points)


@kernel
def _place_box(index: int, cargo: Cargo, bench: PackerWorkspace, space: AnyRecord, points: AnyRecords) -> bool:
    """A line's `turn_key` says when it last found no place; older points are not tried again."""
    state, line, block = bench.state[0], bench.lines[index], bench.trial[SPOT]
    piece, hold, near = cargo.pieces[line.piece], cargo.holds[state.hold], 0 if state.has_max_load else space.near
    for point in points[: space.point_count]:
        for number in range(
            piece.first_shape, piece.first_shape + piece.shape_count if point.born > line.turn_key else 0
        ):
            shape = cargo.shapes[number]
            if point.x + shape.length > space.x2 or point.y + shape.width > hold.width:
                continue
            describe(block, index, line, piece, number, shape)
            put_box(block, point.x, point.y, point.z)
            if fits(block, bench.trial[near:], state.trial_count - near, cargo, state, bench.lines, bench.passed_down):
                append(block, cargo, bench)
                space.x2, space.is_new_wall = block.x2 if space.is_new_wall else space.x2, False
                _update_points(bench.trial[: state.trial_count], hold, space, points)
                return True
    line.turn_key = state.trial_count
    return False


@kernel
def _fill(cargo: Cargo, bench: PackerWorkspace, space: AnyRecord, points: AnyRecords) -> None:
    """With the boxes of the order whose turn it is. The next order begins only once all of those are in."""
    state, lines = bench.state[0], bench.lines
    space.first, space.point_count = state.trial_count, 0
    _add_point(space.x1, space.y1, space.z1, state.trial_count, cargo.holds[state.hold], space, points)
    for line in lines[space.line : state.line_count]:
        line.turn_key = -1.0
    index = space.line
    while index < state.line_count and lines[index].stay == lines[space.line].stay:
        if space.point_count > space.most_points or state.trial_count == MAX_BLOCKS:
            return
        may_go = lines[index].left > 0 and (cargo.pieces[lines[index].piece].loose or not space.is_loose_only)
        if may_go and _place_box(index, cargo, bench, space, points):
            while space.line < state.line_count and lines[space.line].left == 0:
                space.line += 1
            index = space.line
        else:
            index += 1


@kernel
def _fill_beside(
    front: int, is_on_top: bool, cargo: Cargo, bench: PackerWorkspace, space: AnyRecord, points: AnyRecords
) -> None:
    """The space beside, or on top of, the last two walls. They begin at `front`."""
    space.x1, space.y1, space.z1, space.is_loose_only = front, 0, 0, is_on_top
    for box in bench.trial[space.near : bench.state[0].trial_count]:
        if box.x2 > front:
            space.y1, space.z1 = (0, max(space.z1, box.z2)) if is_on_top else (max(space.y1, box.y2), 0)
    space.most_points = space.side_points
    _fill(cargo, bench, space, points)


@entry
def pack_walls(cargo: Cargo, bench: PackerWorkspace, spaces: AnyRecords, points: AnyRecords) -> bool:
    """Loads the bench's lines in their sequence, which has the longest stay first. The load is left in `stowed`."""
    state, space = bench.state[0], spaces[0]
    hold, earlier_front, front, earlier_first = cargo.holds[state.hold], 0, 0, 0
    begin_trial(bench)
    state.has_max_load, space.line, space.near = False, 0, 0
    for line in bench.lines[: state.line_count]:
        state.has_max_load |= cargo.pieces[line.piece].max_load < math.inf
    while space.line < state.line_count:
        space.x1, space.y1, space.z1, space.x2 = front, 0, 0, hold.length
        space.is_new_wall, space.is_loose_only, space.most_points = True, False, space.wall_points
        space.near, earlier_first = earlier_first, state.trial_count
        _fill(cargo, bench, space, points)
        if space.is_new_wall:
            return False
        for is_on_top in (False, True):
            _fill_beside(earlier_front, is_on_top, cargo, bench, space, points)
        earlier_front, front = front, space.x2
    if settle(bench.trial, state.trial_count, bench.lines, cargo.pieces, hold) > 0:
        return False
    stow_trial(bench)
    return True
