"""Collects loadable routes for the set-partitioning step: the best sequence seen for each set of visits."""

import numpy as np

from haulspec.compiler.records import Record
from haulspec.heuristics.chance import scramble
from haulspec.heuristics.jit import kernel
from haulspec.heuristics.tours.routes import read_route
from haulspec.heuristics.tours.state import SEQUENCE, TRIAL, Memory, Search


@kernel
def is_full(state: Record, memory: Memory) -> bool:
    return bool(
        4 * state.column_count > 3 * len(memory.columns)
        or state.pooled_count + len(memory.solo_loads) > len(memory.pooled)
    )


@kernel
def offer(route: Record, search: Search, memory: Memory) -> None:
    state, sequence, columns = search.state[0], search.lists[SEQUENCE], memory.columns
    if route.size == 0 or is_full(state, memory):
        return
    size, key = read_route(route, search.nodes[TRIAL], sequence), scramble(-1 - route.vehicle)
    for visit in sequence[:size]:
        key += scramble(visit)
    key |= np.uint64(1)
    slot = np.int64(key >> np.uint64(8)) & (len(columns) - 1)
    while columns[slot].key != key and columns[slot].size > 0:
        slot = (slot + 1) & (len(columns) - 1)
    column = columns[slot]
    state.work += 20 + size
    if column.size == 0:
        column.key, column.first, column.size, column.vehicle = key, state.pooled_count, size, route.vehicle
        state.column_count += 1
        state.pooled_count += size
    elif column.score <= route.score or column.size != size:
        return
    column.score, column.departure = route.score, route.departure
    column.out_load, column.in_load = route.out_load, route.in_load
    for position in range(size):
        memory.pooled[column.first + position] = sequence[position]
