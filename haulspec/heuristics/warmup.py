"""Compiles the kernels, or loads them from the cache, before the clock matters."""

import shutil
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof
from numba.core import event

from haulspec.compiler.cargo import Cargo
from haulspec.compiler.tours import Compiled, Part
from haulspec.heuristics.jit import kernel_cache
from haulspec.heuristics.loading.bench import new_bench
from haulspec.heuristics.loading.packer import NO_LOAD
from haulspec.heuristics.loading.repair import pack
from haulspec.heuristics.loading.spaces import fill_spaces
from haulspec.heuristics.tours.annealing import install, search_slice
from haulspec.heuristics.tours.state import new_memory, new_search
from haulspec.ir.goods import Order
from haulspec.ir.problem import Problem


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self.has_compiled = announce, False

    def on_start(self, _event: object) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            self._announce()

    def on_end(self, _event: object) -> None:
        pass


def _calls() -> list[tuple[Any, tuple[Any, ...]]]:
    """Each kernel that Python calls, with arguments of the types that it is called with."""
    order = Order(name="")
    compiled = Compiled(Problem(orders=(order,)))
    tours, seed = compiled.tours([Part(order, Counter())]), np.uint64(0)
    cargo: Cargo = compiled.cargo.arrays
    search, bench, memory = new_search(tours, seed), new_bench(0, seed), new_memory(tours, 1, 0)
    return [
        (pack, (NO_LOAD, 0, cargo, bench)),
        (fill_spaces, (True, 0, cargo, bench)),
        (search_slice, (0, 0, tours, cargo, search, bench, memory)),
        (install, (memory.pooled, memory.columns, tours, search)),
    ]


def warm_up(announce: Callable[[], None]) -> float:
    """Returns the seconds spent on compiling, which is zero once the kernels are cached."""
    if search_slice.signatures:  # type: ignore[attr-defined]
        return 0.0
    started, announcer = time.monotonic(), _Announcer(announce)
    with event.install_listener("numba:compile", announcer):
        for function, arguments in _calls():
            signature = tuple(map(typeof, arguments))
            try:
                function.compile(signature)
            except Exception:
                # A damaged cache file fails in many ways. Anything else fails again.
                shutil.rmtree(kernel_cache(), ignore_errors=True)
                function.compile(signature)
    return time.monotonic() - started if announcer.has_compiled else 0.0
