"""Packs the loads of a route, and remembers the outcome."""

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.packing.repair import pack
from haulspec.heuristics.packing.workspace import MAX_BLOCKS, PackerWorkspace
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.tours.load_cache.classifier import learn
from haulspec.heuristics.tours.load_cache.entries import (
    DOUBT,
    HARD,
    MAX_SPENT,
    deserves_retry,
    load_key,
    phase_of,
    slot_of,
)
from haulspec.heuristics.tours.state import PackingCache
from haulspec.support.records import NONE, AnyRecord, Ints

_MIN_EFFORT = 500  # the work for each line of a load that the packer spends, however much is left over
_EFFORT_GROWTH = 3
_DEAR = 200_000  # of work, from which a verdict is worth telling other threads


@kernel
def _list_lines(
    sequence: Ints, size: int, collections: bool, stays_matter: bool, tours: Tours, bench: PackerWorkspace
) -> int:
    """Returns the number of boxes."""
    lines, count, boxes, stay, order, first_of_order = bench.lines, 0, 0, 0, NONE, 0
    for position in range(size):
        visit = tours.visits[sequence[size - 1 - position if collections else position]]
        if visit.is_collection != collections or visit.content_count == 0:
            continue
        if visit.order != order:
            stay, order, first_of_order = stay + stays_matter, visit.order, count
        for content in tours.contents[visit.first_content : visit.first_content + visit.content_count]:
            index = first_of_order if visit.part_count > 1 else count
            while index < count and lines[index].piece != content.piece:
                index += 1
            if index == count:
                lines[index].piece, lines[index].stay, lines[index].count = content.piece, stay, 0
                count += 1
            lines[index].count += content.count
            boxes += content.count
    bench.state[0].line_count = count
    return boxes


@kernel
def has_room(state: AnyRecord, memory: PackingCache) -> bool:
    return bool(memory.load_ends[state.load_count] + 2 * MAX_BLOCKS < len(memory.stowed))


@kernel
def _store(state: AnyRecord, bench: PackerWorkspace, memory: PackingCache) -> int:
    start, count = memory.load_ends[state.load_count], bench.state[0].stowed_count
    for index in range(count):
        memory.stowed[start + index] = bench.stowed[index]
    state.load_count += 1
    memory.load_ends[state.load_count] = start + count
    return int(state.load_count - 1)


@kernel
def _refer(visits: Ints, hold: int, slot: int, state: AnyRecord, memory: PackingCache) -> None:
    """Leave a load for the exact check or the block builder, which run between slices."""
    state.referred_size, state.referred_hold, state.referred_slot = len(visits), hold, slot
    for position in range(len(visits)):
        memory.referred[position] = visits[position]


@kernel
def _try(
    similar: int, hold: int, slot: int, state: AnyRecord, cargo: Cargo, bench: PackerWorkspace, memory: PackingCache
) -> bool:
    """Pack the bench's lines, for longer than the last time."""
    packer, verdict = bench.state[0], memory.verdicts[slot]
    packer.hold, packer.work = hold, 0
    packer.patience, packer.doubt = state.patience * (packer.line_count + 4), DOUBT / state.usual_missing
    effort = min(max(_MIN_EFFORT * (packer.line_count + 4), _EFFORT_GROWTH * verdict.spent), MAX_SPENT)
    is_packed = pack(memory.stowed[memory.load_ends[similar] : memory.load_ends[similar + 1]], effort, cargo, bench)
    state.work += packer.work
    state.packing_work += packer.work
    state.wish_work += packer.work * state.is_wishful
    verdict.spent, verdict.missing = min(verdict.spent + packer.work + 1, MAX_SPENT), packer.missing
    if verdict.spent >= _DEAR and state.finding_count < len(memory.findings):
        memory.findings[state.finding_count] = slot
        state.finding_count += 1
    return is_packed


@kernel
def find_load(
    sequence: Ints,
    size: int,
    vehicle: AnyRecord,
    collections: bool,
    similar: int,
    state: AnyRecord,
    tours: Tours,
    cargo: Cargo,
    bench: PackerWorkspace | None,
    memory: PackingCache,
) -> int:
    """The number of a load for the route's deliveries or collections, or NONE. `similar` is a load to start from."""
    if bench is None:  # nothing has positions, so numba leaves the packer out
        return 0
    stays_matter = cargo.rules[0].stays_matter
    key, volume = load_key(sequence, size, vehicle.hold, collections, stays_matter, tours.visits)
    if volume == 0 or vehicle.hold == NONE:
        return 0
    slot = slot_of(key, memory.verdicts)
    verdict = memory.verdicts[slot]
    is_new = verdict.key != key
    if not is_new and verdict.load > 0:
        return int(verdict.load)
    is_one_order = tours.visits[sequence[0]].order == tours.visits[sequence[size - 1]].order
    if is_one_order and memory.solo_loads[sequence[0]] > 0:
        similar = memory.solo_loads[sequence[0]]
    if not has_room(state, memory) or not (is_new or deserves_retry(verdict, state)):
        return NONE
    if is_new:
        verdict.key, verdict.load, verdict.asks, verdict.spent, verdict.referrals = key, 0, 0, 0, 0
    start, end = phase_of(sequence, size, collections, tours.visits)
    boxes = _list_lines(sequence, size, collections, stays_matter, tours, bench)
    is_referable = boxes <= state.most_referred_boxes or is_one_order or not stays_matter
    if state.may_refer and is_referable and verdict.spent >= HARD and not verdict.referrals:
        _refer(sequence[start:end], vehicle.hold, slot, state, memory)
        return NONE
    is_packed = _try(similar, vehicle.hold, slot, state, cargo, bench, memory)
    if size > 1 and (is_new or is_packed):
        learn(is_packed, sequence[start:end], end - start, volume, vehicle, memory.weights)
    if not is_packed:
        state.failures += 1
        surprise = max(verdict.missing, 1e-6) - state.usual_missing
        state.usual_missing += is_new * surprise / min(state.failures + 1, 100)
        return NONE
    verdict.load = _store(state, bench, memory)
    return int(verdict.load)
