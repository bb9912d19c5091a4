"""Collects loadable routes for the set-partitioning step: the best sequence seen for each set of visits."""

import numpy as np

from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import hash64
from haulspec.heuristics.tours.solution import read_route
from haulspec.heuristics.tours.state import SEQUENCE, TRIAL, PackingCache, Search
from haulspec.support.records import AnyRecord


@kernel
def is_full(state: AnyRecord, memory: PackingCache) -> bool:
    return bool(
        4 * state.column_count > 3 * len(memory.columns)
        or state.pooled_count + len(memory.solo_loads) > len(memory.pooled)
    )


@kernel
def offer(route: AnyRecord, search: Search, memory: PackingCache) -> None:
    state, sequence, columns = search.state[0], search.lists[SEQUENCE], memory.columns
    if route.visit_count == 0 or is_full(state, memory):
        return
    size, key = read_route(route, search.nodes[TRIAL], sequence), hash64(-1 - route.vehicle)
    for visit in sequence[:size]:
        key += hash64(visit)
    key |= np.uint64(1)
    slot = np.int64(key >> np.uint64(8)) & (len(columns) - 1)
    while columns[slot].key != key and columns[slot].visit_count > 0:
        slot = (slot + 1) & (len(columns) - 1)
    column = columns[slot]
    state.work += 20 + size
    if column.visit_count == 0:
        column.key, column.first, column.visit_count, column.vehicle = key, state.pooled_count, size, route.vehicle
        state.column_count += 1
        state.pooled_count += size
    elif column.score <= route.score or column.visit_count != size:
        return
    column.score, column.departure = route.score, route.departure
    column.out_load, column.in_load = route.out_load, route.in_load
    for position in range(size):
        memory.pooled[column.first + position] = sequence[position]
