"""Compiles the kernels that a problem needs, or loads them from the cache, before the clock matters."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from numba import typeof
from numba.core import event

from haulspec.heuristics.runtime import cache_checksums

# A kernel that Python calls, with arguments of the types that it is called with.
Call = tuple[Any, tuple[Any, ...]]
_HOMES = dict.fromkeys(("packing", "long loads", "tours", "loaded tours"), "tours") | {"moves": "drayage"}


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
    return list(import_module(f"haulspec.heuristics.{_HOMES.get(purpose, 'baselines')}.entries").calls(purpose))


def _load_or_compile(function: Any, signature: tuple[Any, ...]) -> None:
    cache_checksums.drop_unsealed(function)
    with suppress(Exception):  # a damaged index fails in many ways, and a full disk once the kernel is ready
        function.compile(signature)
    if signature not in function.overloads:  # also if two first runs gave one file name to different kernels
        cache_checksums.drop_all(function)
        with suppress(OSError):
            function.compile(signature)
    if signature in function.stats.cache_misses:
        cache_checksums.seal(function)


def warm_up(announce: Callable[[], None], *purposes: str) -> float:
    """For keys of `_HOMES` and the papers' methods. Returns the seconds spent on compiling: zero once it is cached."""
    started, announcer = time.monotonic(), _Announcer(announce)
    with event.install_listener("numba:compile", announcer):
        for function, arguments in (call for purpose in purposes for call in _calls(purpose)):
            if (signature := tuple(map(typeof, arguments))) not in function.overloads:
                _load_or_compile(function, signature)
    return time.monotonic() - started if announcer.has_compiled else 0.0
