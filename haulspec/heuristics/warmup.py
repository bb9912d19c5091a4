"""Compiles the kernels that a problem needs, or loads them from the cache, before the clock matters."""

import shutil
import time
from collections.abc import Callable, Sequence
from typing import Any

from numba import typeof
from numba.core import event

from haulspec.heuristics.jit import kernel_cache

# A kernel that Python calls, with arguments of the types that it is called with.
Call = tuple[Any, tuple[Any, ...]]


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self.has_compiled = announce, False

    def on_start(self, _event: object) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            self._announce()

    def on_end(self, _event: object) -> None:
        pass


def _calls(is_for_moves: bool) -> Sequence[Call]:
    if is_for_moves:
        from haulspec.heuristics.moves.entries import calls
    else:
        from haulspec.heuristics.tours.entries import calls
    return calls()


def warm_up(announce: Callable[[], None], is_for_moves: bool = False) -> float:
    """Returns the seconds spent on compiling, which is zero once the kernels are cached."""
    started, announcer = time.monotonic(), _Announcer(announce)
    with event.install_listener("numba:compile", announcer):
        for function, arguments in _calls(is_for_moves):
            if function.signatures:
                continue
            signature = tuple(map(typeof, arguments))
            try:
                function.compile(signature)
            except Exception:
                # A damaged cache file fails in many ways. Anything else fails again.
                shutil.rmtree(kernel_cache(is_for_moves), ignore_errors=True)
                function.compile(signature)
    return time.monotonic() - started if announcer.has_compiled else 0.0
