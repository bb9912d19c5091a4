"""The kernels that tours and loading call from Python."""

from collections import Counter
from functools import cache

import numpy as np

from haulspec.compiler.tours import Compiled, Part
from haulspec.heuristics.loading.bench import new_bench
from haulspec.heuristics.loading.packer import NO_LOAD
from haulspec.heuristics.loading.repair import pack
from haulspec.heuristics.loading.spaces import fill_spaces
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.state import new_memory, new_search
from haulspec.heuristics.warmup import Call
from haulspec.ir.goods import Order
from haulspec.ir.problem import Problem


@cache
def calls() -> list[Call]:
    order = Order(name="")
    compiled = Compiled(Problem(orders=(order,)))
    tours, cargo, seed = compiled.tours([Part(order, Counter())]), compiled.cargo.arrays, np.uint64(0)
    search, bench, memory = new_search(tours, seed), new_bench(0, seed), new_memory(tours, 1, 0)
    return [
        (pack, (NO_LOAD, 0, cargo, bench)),
        (fill_spaces, (True, 0, cargo, bench)),
        (search_slice, (0, 0, tours, cargo, search, bench, memory)),
        (install, (memory.pooled, memory.columns, tours, search)),
    ]
