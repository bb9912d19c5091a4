"""Slides the stacks of a load along the vehicle, so that all its free length lies where boxes are still to go.

Under LIFO an order in the middle of a route needs room in the middle of the load. Sliding makes that room in
one pass, where building the rest of the load anew would take many.
"""

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.packing.blocks import PROBE, append, begin_trial
from haulspec.heuristics.packing.rules import fits, shared
from haulspec.heuristics.packing.workspace import FRONT_TO_BACK, GROUPS, PackerWorkspace
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Ints


@kernel
def _group(placed: AnyRecords, in_walls: bool, groups: Ints) -> None:
    """Blocks that rest on each other move as one, and under `walls` so do those of one wall."""
    for index in range(len(placed)):
        block, groups[index] = placed[index], index
        for earlier in range(index if in_walls or block.z1 > 0 else 0):
            other = placed[earlier]
            is_below = (other.z2 == block.z1 or block.loose) and other.y1 < block.y2 and block.y1 < other.y2
            if (in_walls or is_below) and other.x1 < block.x2 and block.x1 < other.x2:
                old, new = groups[index], groups[earlier]
                for member in range(index + 1 if old != new and old != index else 0):
                    groups[member] = new if groups[member] == old else groups[member]
                groups[index] = new


@kernel
def _cannot_pass(block: AnyRecord, other: AnyRecord) -> bool:
    """They would meet, or one would lie above a box that leaves before it."""
    if shared(block.y1, block.y2, other.y1, other.y2) == 0:
        return False
    upper, lower = (block, other) if block.z1 > other.z1 else (other, block)
    return bool(upper.z1 <= lower.z2 or upper.stay > lower.stay)


@kernel
def _slide_group(
    group: int, cut: int, is_forward: bool, placed: AnyRecords, hold: AnyRecord, in_walls: bool, groups: Ints
) -> None:
    """Only if it belongs on that side: in front, if most of its volume stays on board at least as long as `cut`."""
    leaning = 0.0
    for index in range(len(placed)):
        block = placed[index]
        if groups[index] == group:
            sign = 1.0 if block.stay >= cut else -1.0
            leaning += sign * (block.x2 - block.x1) * (block.y2 - block.y1) * (block.z2 - block.z1)
    if (leaning >= 0) != is_forward:
        return
    room = hold.length
    for index in range(len(placed)):
        block = placed[index]
        if groups[index] != group or room == 0:
            continue
        room = min(room, block.x1 if is_forward else hold.length - block.x2)
        for at in range(len(placed)):
            other = placed[at]
            gap = block.x1 - other.x2 if is_forward else other.x1 - block.x2
            if 0 <= gap < room and groups[at] != group and (in_walls or _cannot_pass(block, other)):
                room = gap
    for index in range(len(placed) if room else 0):
        if groups[index] == group:
            placed[index].x1 += -room if is_forward else room
            placed[index].x2 += -room if is_forward else room


@kernel
def open_gap(cut: int, cargo: Cargo, bench: PackerWorkspace) -> None:
    """Parts the trial load behind the boxes that stay as long as `cut`; with NONE, all go to the front.

    A block that then breaks a rule is taken out.
    """
    state, in_walls = bench.state[0], cargo.rules[0].walls
    count, groups, fronts = state.trial_count, bench.numbers[GROUPS], bench.numbers[FRONT_TO_BACK]
    placed, hold, total = bench.trial[:count], cargo.holds[state.hold], 0
    _group(placed, in_walls, groups)
    for index in range(count):
        if groups[index] == index:
            at, total = total, total + 1
            while at > 0 and placed[fronts[at - 1]].x1 > placed[index].x1:
                fronts[at], at = fronts[at - 1], at - 1
            fronts[at] = index
    for at in range(total):
        _slide_group(fronts[at], cut, True, placed, hold, in_walls, groups)
    for at in range(total - 1, -1 if cut != NONE else total, -1):
        _slide_group(fronts[at], cut, False, placed, hold, in_walls, groups)
    state.work += 2 * count * count
    begin_trial(bench)
    for index in range(count):
        bench.trial[PROBE] = bench.trial[index]
        if fits(bench.trial[PROBE], bench.trial, state.trial_count, cargo, state, bench.lines, bench.passed_down):
            append(bench.trial[PROBE], cargo, bench)
