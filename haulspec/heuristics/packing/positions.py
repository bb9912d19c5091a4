"""Finds the best position for one box.

At a given height every rule between two boxes forbids a rectangle, so each level is a small problem in
the plane: keep clear of the obstacles, and cover enough of the tops.
"""

import numpy as np

from haulspec.compiler.loading.cargo import MAX_STEPS, Cargo
from haulspec.heuristics.packing.blocks import PROBE, SPOT, describe, put_box
from haulspec.heuristics.packing.rules import fits, shared
from haulspec.heuristics.packing.workspace import XS, YS, PackerWorkspace
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import randint, uniform
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Flags, Ints

_FAR = 4 * MAX_STEPS


@kernel
def _collect_levels(
    box: AnyRecord, placed: AnyRecords, levels: AnyRecords, state: AnyRecord, may_stack: Flags, lifo: bool, highest: int
) -> None:
    """The floor, and each height at which there are tops that the box may rest on."""
    levels[0].z, count = 0, 1
    for index in range(state.trial_count):
        top = placed[index]
        if top.z2 > highest or (lifo and top.stay < box.stay) or not may_stack[box.upper_class, top.lower_class]:
            continue
        at = 1
        while at < count and levels[at].z != top.z2:
            at += 1
        level = levels[at]
        if at == count:
            level.z, level.x1, level.y1, level.x2, level.y2, level.area = (top.z2, top.x1, top.y1, top.x2, top.y2, 0)
            count += 1
        level.x1, level.y1 = min(level.x1, top.x1), min(level.y1, top.y1)
        level.x2, level.y2 = max(level.x2, top.x2), max(level.y2, top.y2)
        level.area += 0 if top.loose else np.int64(top.x2 - top.x1) * (top.y2 - top.y1)
        state.work += at
    state.level_count = count


@kernel
def _forbidden_starts(box: AnyRecord, other: AnyRecord, rules: AnyRecord, may_stack: Flags) -> tuple[int, int]:
    """Between which x the box may not start, at its height, if its y range meets the other's."""
    start, end = other.x1 - box.length, other.x2
    if other.z1 >= box.z2:
        may_touch = other.z1 > box.z2 or may_stack[other.upper_class, box.lower_class]
        return (0, 0) if may_touch and not (rules.lifo and other.stay > box.stay) else (start, end)
    if other.z2 <= box.z1:
        may_touch = other.z2 < box.z1 or may_stack[box.upper_class, other.lower_class]
        return (0, 0) if may_touch and not (rules.lifo and other.stay < box.stay) else (start, end)
    if rules.lifo and other.stay != box.stay:
        return (-_FAR, end) if other.stay > box.stay else (start, _FAR)
    return start, end


@kernel
def _note(rectangles: AnyRecords, count: int, x1: int, x2: int, other: AnyRecord, height: int) -> int:
    rectangle = rectangles[count]
    rectangle.x1, rectangle.x2, rectangle.y1, rectangle.y2 = x1, x2, other.y1, other.y2
    rectangle.touching_height = height
    return count + 1


@kernel
def _survey(
    box: AnyRecord,
    window: AnyRecord,
    placed: AnyRecords,
    obstacles: AnyRecords,
    tops: AnyRecords,
    state: AnyRecord,
    rules: AnyRecord,
    may_stack: Flags,
) -> bool:
    """List the obstacles and tops that matter within `window`, the range of starts. False: no room at all."""
    obstacle_count = top_count = 0
    state.work += 10 + state.trial_count
    for index in range(state.trial_count):
        other = placed[index]
        if other.y2 <= window.y1 or other.y1 >= window.y2 + box.width:
            continue
        start, end = _forbidden_starts(box, other, rules, may_stack)
        if start < end and start <= window.x2 and end >= window.x1:
            if start < window.x1 and end > window.x2 and other.y1 < window.y1 + box.width and other.y2 > window.y2:
                return False
            height = shared(box.z1, box.z2, other.z1, other.z2)
            obstacle_count = _note(obstacles, obstacle_count, start, end, other, height)
        elif start == end and other.z2 == box.z1 and not other.loose:
            top_count = _note(tops, top_count, other.x1, other.x2, other, 0)
        if rules.reach != NONE and other.stay > box.stay and other.x2 - rules.reach - box.length > window.x1:
            obstacle_count = _note(obstacles, obstacle_count, -_FAR, other.x2 - rules.reach - box.length, other, 0)
        elif rules.reach != NONE and other.stay < box.stay:
            last = other.x1 + other.length + rules.reach - box.length
            obstacle_count = _note(obstacles, obstacle_count, last, _FAR, other, 0)
    state.obstacle_count, state.top_count = obstacle_count, top_count
    return True


@kernel
def _offer(values: Ints, count: int, value: int, least: int, most: int) -> int:
    """Add a candidate coordinate, if it is in range and new."""
    if value < least or value > most:
        return count
    for index in range(count):
        if values[index] == value:
            return count
    values[count] = value
    return count + 1


@kernel
def _candidate_ys(
    box: AnyRecord, window: AnyRecord, obstacles: AnyRecords, tops: AnyRecords, state: AnyRecord, ys: Ints
) -> int:
    least, most = window.y1, window.y2
    ys[0] = least
    count = _offer(ys, 1, most, least, most)
    for index in range(state.obstacle_count):
        count = _offer(ys, count, obstacles[index].y2, least, most)
        count = _offer(ys, count, obstacles[index].y1 - box.width, least, most)
    for index in range(state.top_count):
        count = _offer(ys, count, tops[index].y1, least, most)
        count = _offer(ys, count, tops[index].y2 - box.width, least, most)
    state.work += count * (state.obstacle_count + state.top_count)
    return _offer(ys, count, least + randint(state, most - least + 1), least, most)


@kernel
def _candidate_xs(
    box: AnyRecord,
    y: int,
    needed: int,
    window: AnyRecord,
    obstacles: AnyRecords,
    tops: AnyRecords,
    state: AnyRecord,
    xs: Ints,
) -> int:
    least, most = window.x1, window.x2
    state.work += 5 + state.obstacle_count
    for index in range(state.obstacle_count):
        obstacle = obstacles[index]
        if obstacle.y1 < y + box.width and y < obstacle.y2:
            if obstacle.x1 < least:
                least = max(least, obstacle.x2)
            elif obstacle.x2 > most:
                most = min(most, obstacle.x1)
    if least > most:
        return 0
    count = offered = 0
    for index in range(state.top_count):
        top = tops[index]
        across = shared(y, y + box.width, top.y1, top.y2)
        if across > 0 and top.x2 > least and top.x1 < most + box.length:
            offered += across * min(box.length, top.x2 - top.x1)
            count = _offer(xs, count, top.x1, least, most)
            count = _offer(xs, count, top.x2 - box.length, least, most)
            along = (needed + across - 1) // across
            if along < box.length:
                count = _offer(xs, count, top.x1 + along - box.length, least, most)
                count = _offer(xs, count, top.x2 - along, least, most)
    if offered < needed:
        return 0
    count = _offer(xs, _offer(xs, count, least, least, most), most, least, most)
    for index in range(state.obstacle_count):
        obstacle = obstacles[index]
        if obstacle.y1 < y + box.width and y < obstacle.y2:
            count = _offer(xs, _offer(xs, count, obstacle.x2, least, most), obstacle.x1, least, most)
    return count


@kernel
def _touching_share(
    box: AnyRecord, needed: int, hold: AnyRecord, obstacles: AnyRecords, tops: AnyRecords, state: AnyRecord
) -> float:
    """The share of the box's surface that touches something there; negative if it may not be there."""
    state.work += 8 + state.obstacle_count + state.top_count
    length, width, height = np.int64(box.length), np.int64(box.width), np.int64(box.height)
    resting = length * width if box.z1 == 0 else 0
    for index in range(state.top_count):
        top = tops[index]
        resting += shared(box.x1, box.x2, top.x1, top.x2) * shared(box.y1, box.y2, top.y1, top.y2)
    if resting < needed:
        return -1.0
    touching = float(resting)
    for index in range(state.obstacle_count):
        obstacle = obstacles[index]
        across = shared(box.y1, box.y2, obstacle.y1, obstacle.y2)
        if across > 0:
            if obstacle.x1 < box.x1 < obstacle.x2:
                return -1.0
            if box.x1 == obstacle.x1 or box.x1 == obstacle.x2:
                touching += across * obstacle.touching_height
        elif box.y1 == obstacle.y2 or box.y2 == obstacle.y1:
            touching += shared(box.x1, box.x2, obstacle.x1 + length, obstacle.x2) * obstacle.touching_height
    touching += ((box.x1 == 0) + (box.x2 == hold.length)) * float(width * height)
    touching += ((box.y1 == 0) + (box.y2 == hold.width)) * float(length * height)
    return min(1.0, touching / (float(length * width) + 2.0 * (length + width) * height))


@kernel
def _search_level(bias: float, needed: int, window: AnyRecord, cargo: Cargo, bench: PackerWorkspace) -> None:
    state, trial, obstacles, tops = bench.state[0], bench.trial, bench.obstacles, bench.tops
    box, hold, rules = trial[PROBE], cargo.holds[state.hold], cargo.rules[0]
    if not _survey(box, window, trial, obstacles, tops, state, rules, cargo.may_stack):
        return
    has_further_rules = rules.walls or not rules.bridging or state.has_max_load
    ys, xs = bench.numbers[YS], bench.numbers[XS]
    for y_index in range(_candidate_ys(box, window, obstacles, tops, state, ys)):
        y = ys[y_index]
        side = state.side_weight * (hold.width - box.width - y if state.is_mirrored else y)
        x_count = _candidate_xs(box, y, needed, window, obstacles, tops, state, xs)
        if rules.walls and x_count > 0:
            x_count = _wall_starts(window, trial, state.trial_count, xs, x_count)
        for x_index in range(x_count):
            score = bias + side + state.depth_weight * xs[x_index] + state.noise * uniform(state)
            if score - state.contact_weight >= state.best_score:
                continue
            put_box(box, xs[x_index], y, box.z1)
            touching = _touching_share(box, needed, hold, obstacles, tops, state)
            score -= state.contact_weight * touching
            if touching < 0 or score >= state.best_score:
                continue
            if not has_further_rules or fits(
                box, trial, state.trial_count, cargo, state, bench.lines, bench.passed_down
            ):
                state.best_score = score
                trial[SPOT] = box


@kernel
def _wall_starts(window: AnyRecord, placed: AnyRecords, placed_count: int, xs: Ints, count: int) -> int:
    """Under `walls` a box may have to begin with the last walls, or behind them, though nothing is in its way."""
    rearmost = 0
    for index in range(placed_count):
        rearmost = max(rearmost, placed[index].x2)
    for index in range(placed_count):
        if placed[index].x2 == rearmost:
            count = _offer(xs, count, placed[index].x1, window.x1, window.x2)
    return _offer(xs, count, rearmost, window.x1, window.x2)


@kernel
def _set_window(
    window: AnyRecord, level: AnyRecord, shape: AnyRecord, needed: int, hold: AnyRecord, front: int
) -> bool:
    """The starts at which the box is inside the hold and near enough to the level's tops."""
    window.x1, window.y1, window.x2, window.y2 = front, 0, hold.length - shape.length, hold.width - shape.width
    if needed > 0:
        window.x1, window.y1 = max(front, level.x1 - shape.overhang_x), max(0, level.y1 - shape.overhang_y)
        window.x2 = min(window.x2, level.x2 + shape.overhang_x - shape.length)
        window.y2 = min(window.y2, level.y2 + shape.overhang_y - shape.width)
    return bool(window.x1 <= window.x2 and window.y1 <= window.y2 and level.z + shape.height <= hold.height)


@kernel
def find_spot(line_index: int, cargo: Cargo, bench: PackerWorkspace) -> bool:
    """Leave at SPOT the box of this line that scores least under the current style, if it fits anywhere."""
    state, line, levels = bench.state[0], bench.lines[line_index], bench.levels
    piece, hold, box = cargo.pieces[line.piece], cargo.holds[state.hold], bench.trial[PROBE]
    window = levels[len(levels) - 1]
    state.best_score, state.level_count = np.inf, 0
    for shape_index in range(piece.first_shape, piece.first_shape + piece.shape_count):
        shape = cargo.shapes[shape_index]
        describe(box, line_index, line, piece, shape_index, shape)
        if state.level_count == 0:
            highest = hold.height - piece.least_height
            _collect_levels(box, bench.trial, levels, state, cargo.may_stack, cargo.rules[0].lifo, highest)
        turn_bias = state.noise * uniform(state)
        if line.left > 2:
            turn_bias += state.fit_weight * (
                hold.width % shape.width / hold.width + hold.height % shape.height / hold.height
            )
        for level_index in range(state.level_count):
            level = levels[level_index]
            needed = shape.support if level.z > 0 else 0
            if level.area < needed or not _set_window(window, level, shape, needed, hold, state.front):
                continue
            bias = turn_bias + state.height_weight * level.z
            least_depth = min(state.depth_weight * window.x1, state.depth_weight * window.x2)
            if bias + least_depth - state.contact_weight < state.best_score:
                put_box(box, 0, 0, level.z)
                _search_level(bias, needed, window, cargo, bench)
    return bool(state.best_score < np.inf)
