"""Compiles the kernels that a problem needs, or loads them from the cache, before the clock matters."""

import shutil
import time
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from numba import typeof
from numba.core import event

from haulspec.heuristics.jit import cache_of

# A kernel that Python calls, with arguments of the types that it is called with.
Call = tuple[Any, tuple[Any, ...]]
_HOMES = {"packing": "tours", "tours": "tours", "loaded tours": "tours", "moves": "moves"}


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self.has_compiled = announce, False

    def on_start(self, _event: object) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            self._announce()

    def on_end(self, _event: object) -> None:
        pass


@cache
def _calls(purpose: str) -> Sequence[Call]:
    return list(import_module(f"haulspec.heuristics.{_HOMES.get(purpose, 'methods')}.entries").calls(purpose))


def warm_up(announce: Callable[[], None], *purposes: str) -> float:
    """For keys of `_HOMES` and the papers' methods. Returns the seconds spent on compiling: zero once it is cached."""
    started, announcer = time.monotonic(), _Announcer(announce)
    with event.install_listener("numba:compile", announcer):
        for function, arguments in (call for purpose in purposes for call in _calls(purpose)):
            signature = tuple(map(typeof, arguments))
            try:
                function.compile(signature)
            except Exception:
                # A damaged cache file fails in many ways. Anything else fails again.
                shutil.rmtree(cache_of(function.py_func), ignore_errors=True)
                function.compile(signature)
    return time.monotonic() - started if announcer.has_compiled else 0.0
