"""Axle limits and `balance`: rules on a whole load, met where possible by sliding it."""

import math

from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import AnyRecord, AnyRecords


@kernel
def _slide_for_axles(
    placed: AnyRecords, count: int, lines: AnyRecords, pieces: AnyRecords, hold: AnyRecord
) -> tuple[float, float]:
    """The least and the most that the load may slide to the door, to suit both axles on every leg."""
    least, most, longest_stay = -math.inf, math.inf, 0
    for index in range(count):
        longest_stay = max(longest_stay, placed[index].stay)
    wheelbase = hold.rear_at - hold.front_at
    for stay in range(longest_stay + 1):
        weight = moment = 0.0
        for index in range(count):
            block = placed[index]
            if block.stay >= stay:
                block_weight = block.count * pieces[lines[block.line].piece].weight
                weight += block_weight
                moment += block_weight * ((block.x1 + block.x2) / 2 - hold.front_at)
        if weight > 0:
            least = max(least, ((weight - hold.front_limit) * wheelbase - moment) / weight)
            most = min(most, (hold.rear_limit * wheelbase - moment) / weight)
    return least, most


@kernel
def _sides(placed: AnyRecords, count: int, lines: AnyRecords, pieces: AnyRecords, centre: float) -> tuple[float, float]:
    near = far = 0.0
    for index in range(count):
        block = placed[index]
        weight = block.count * pieces[lines[block.line].piece].weight
        share = min(1.0, max(0.0, (centre - block.y1) / (block.y2 - block.y1)))
        near += weight * share
        far += weight * (1 - share)
    return near, far


@kernel
def settle(placed: AnyRecords, count: int, lines: AnyRecords, pieces: AnyRecords, hold: AnyRecord) -> float:
    """How far the load is from meeting these rules, as a share; at zero, slide it there."""
    if count == 0 or not (hold.has_axles or hold.side_limit < math.inf):
        return 0.0
    x1, y1, x2, y2 = hold.length, hold.width, 0, 0
    for index in range(count):
        block = placed[index]
        x1, y1, x2, y2 = min(x1, block.x1), min(y1, block.y1), max(x2, block.x2), max(y2, block.y2)
    along, across, excess = -x1 if hold.has_axles else 0, 0, 0.0
    if hold.has_axles:
        least, most = _slide_for_axles(placed, count, lines, pieces, hold)
        along = math.ceil(min(max(least, -x1), 2.0 * hold.length))
        excess = max(0.0, along - min(most, hold.length - x2)) / hold.length
    if hold.side_limit < math.inf:
        across, last = -y1, hold.width - y2
        while across < last:  # the near side only gets lighter as the load slides away from it
            middle = (across + last) // 2
            if _sides(placed, count, lines, pieces, hold.centre - middle)[0] > hold.side_limit:
                across = middle + 1
            else:
                last = middle
        near, far = _sides(placed, count, lines, pieces, hold.centre - across)
        if max(near, far) > hold.side_limit:
            excess += (max(near, far) - hold.side_limit) / (near + far)
    if excess == 0:
        for index in range(count):
            block = placed[index]
            block.x1, block.x2, block.y1, block.y2 = (
                block.x1 + along,
                block.x2 + along,
                block.y1 + across,
                block.y2 + across,
            )
    return excess
