"""Packs the loads of a route, and remembers the outcome."""

from haulspec.compiler.cargo import Cargo
from haulspec.compiler.records import NONE, Ints, Record
from haulspec.compiler.tours import Tours
from haulspec.heuristics.jit import kernel
from haulspec.heuristics.loading.bench import MAX_BLOCKS, Bench
from haulspec.heuristics.loading.repair import pack
from haulspec.heuristics.tours.forecast import learn
from haulspec.heuristics.tours.state import Memory
from haulspec.heuristics.tours.verdicts import MOST_SPENT, deserves_retry, load_key, phase_of, slot_of

_FIRST_EFFORT = 4800  # for each line of the load
_EFFORT_GROWTH = 3


@kernel
def _list_lines(sequence: Ints, size: int, collections: bool, stays_matter: bool, tours: Tours, bench: Bench) -> None:
    lines, count, stay, order, first_of_order = bench.lines, 0, 0, NONE, 0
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
    bench.state[0].line_count = count


@kernel
def has_room(state: Record, memory: Memory) -> bool:
    return bool(memory.load_ends[state.load_count] + 2 * MAX_BLOCKS < len(memory.stowed))


@kernel
def _store(state: Record, bench: Bench, memory: Memory) -> int:
    start, count = memory.load_ends[state.load_count], bench.state[0].stowed_count
    for index in range(count):
        memory.stowed[start + index] = bench.stowed[index]
    state.load_count += 1
    memory.load_ends[state.load_count] = start + count
    return int(state.load_count - 1)


@kernel
def find_load(
    sequence: Ints,
    size: int,
    vehicle: Record,
    collections: bool,
    similar: int,
    state: Record,
    tours: Tours,
    cargo: Cargo,
    bench: Bench,
    memory: Memory,
) -> int:
    """The number of a load for the route's deliveries or collections, or NONE. `similar` is a load to start from."""
    stays_matter, packer = cargo.rules[0].stays_matter, bench.state[0]
    key, volume = load_key(sequence, size, vehicle.hold, collections, stays_matter, tours.visits)
    if volume == 0 or vehicle.hold == NONE:
        return 0
    verdict = memory.verdicts[slot_of(key, memory.verdicts)]
    is_new = verdict.key != key
    if not is_new and verdict.load > 0:
        return int(verdict.load)
    is_one_order = tours.visits[sequence[0]].order == tours.visits[sequence[size - 1]].order
    if is_one_order and memory.solo_loads[sequence[0]] > 0:
        similar = memory.solo_loads[sequence[0]]
    if not has_room(state, memory) or not (is_new or deserves_retry(verdict, state.daring)):
        return NONE
    if is_new:
        verdict.key, verdict.load, verdict.asks, verdict.spent = key, 0, 0, 0
    _list_lines(sequence, size, collections, stays_matter, tours, bench)
    packer.hold, packer.work = vehicle.hold, 0
    effort = max(_FIRST_EFFORT * (packer.line_count + 4), _EFFORT_GROWTH * verdict.spent)
    is_packed = pack(
        memory.stowed[memory.load_ends[similar] : memory.load_ends[similar + 1]], min(effort, MOST_SPENT), cargo, bench
    )
    state.work += packer.work
    state.packing_work += packer.work
    verdict.spent, verdict.missing = min(verdict.spent + packer.work + 1, MOST_SPENT), packer.missing
    if size > 1 and (is_new or is_packed):
        start, end = phase_of(sequence, size, collections, tours.visits)
        learn(is_packed, sequence[start:end], end - start, volume, vehicle, memory.weights)
    if not is_packed:
        state.failures += 1
        return NONE
    verdict.load = _store(state, bench, memory)
    return int(verdict.load)
