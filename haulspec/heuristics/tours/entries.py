"""The kernels that tours and loading call from Python."""

from collections import Counter
from functools import cache

import numpy as np

from haulspec.compiler.cargo import Cargo
from haulspec.compiler.tours import Compiled, Part, Tours
from haulspec.heuristics.loading.bench import Bench, new_bench
from haulspec.heuristics.loading.packer import NO_LOAD
from haulspec.heuristics.loading.repair import pack
from haulspec.heuristics.loading.sequential import pack_in_sequence
from haulspec.heuristics.loading.spaces import fill_spaces
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.savings import LINK, join_routes
from haulspec.heuristics.tours.state import Memory, Search, new_memory, new_search
from haulspec.heuristics.tours.verdicts import merge_verdicts
from haulspec.heuristics.warmup import Call
from haulspec.ir.goods import Order
from haulspec.ir.problem import Problem


@cache
def blank_search() -> tuple[Tours, Cargo, Search, Bench, Memory]:
    """Arguments of the right types, for compiling."""
    order = Order(name="")
    compiled, seed = Compiled(Problem(orders=(order,))), np.uint64(0)
    tours = compiled.tours([Part(order, Counter())])
    return tours, compiled.cargo.arrays, new_search(tours, seed), new_bench(0, seed), new_memory(tours, 1, 0)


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
            (memory.pooled, memory.pooled, np.zeros(0, LINK), tours, memory.pooled, search.state, search.sums),
        ),
        (install, (memory.pooled, memory.columns, tours, search)),
    ]
