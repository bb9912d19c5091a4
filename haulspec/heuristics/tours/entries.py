"""The kernels that tours and loading call from Python."""

from collections import Counter
from functools import cache

import numpy as np

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.compiled import CompiledTours, Part, Tours
from haulspec.heuristics.packing.maximal_spaces import fill_spaces
from haulspec.heuristics.packing.packer import NO_LOAD
from haulspec.heuristics.packing.repair import pack
from haulspec.heuristics.packing.sequential import pack_in_sequence
from haulspec.heuristics.packing.workspace import PackerWorkspace, new_workspace
from haulspec.heuristics.runtime.warmup import Call
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.construction.savings import Link, join_routes
from haulspec.heuristics.tours.load_cache.entries import merge_verdicts
from haulspec.heuristics.tours.state import PackingCache, Search, new_packing_cache, new_search
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Problem


@cache
def blank_search() -> tuple[Tours, Cargo, Search, PackerWorkspace, PackingCache]:
    """Arguments of the right types, for compiling."""
    order = Order(name="")
    compiled, seed = CompiledTours(Problem(orders=(order,))), np.uint64(0)
    tours = compiled.tours([Part(order, Counter())])
    return tours, compiled.cargo.arrays, new_search(tours, seed), new_workspace(0, seed), new_packing_cache(tours, 1, 0)


def calls(purpose: str) -> list[Call]:
    tours, cargo, search, bench, memory = blank_search()
    if purpose == "packing":
        return [(pack, (NO_LOAD, 0, cargo, bench)), (fill_spaces, (True, 0, cargo, bench))]
    if purpose == "long loads":
        return [(pack_in_sequence, (cargo, bench))]
    return [
        (search_slice, (0, 0, tours, cargo, search, bench if purpose == "loaded tours" else None, memory)),
        (merge_verdicts, (memory.verdicts, memory.verdicts)),
        (
            join_routes,
            (memory.pooled, memory.pooled, Link.zeros(0), tours, memory.pooled, search.state, search.sums),
        ),
        (install, (memory.pooled, memory.columns, tours, search)),
    ]
