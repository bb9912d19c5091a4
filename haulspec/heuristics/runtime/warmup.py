"""Compiles the kernels that a problem needs, or loads them from the cache, before the clock matters."""

import time
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from numba import typeof

from haulspec.heuristics.runtime import cache as disk
from haulspec.heuristics.runtime.fingerprint import cache_key

# A kernel that Python calls, with arguments of the types that it is called with.
Call = tuple[Any, tuple[Any, ...]]
_HOMES = dict.fromkeys(("packing", "long loads", "tours", "loaded tours"), "tours") | {"moves": "drayage"}


@cache
def _calls(purpose: str) -> Sequence[Call]:
    return list(import_module(f"haulspec.heuristics.{_HOMES.get(purpose, 'baselines')}.entries").calls(purpose))


def warm_up(announce: Callable[[], None], *purposes: str) -> float:
    """Return the seconds spent on compiling, which are zero once the kernels are cached."""
    started, has_compiled = time.monotonic(), False
    for entry, values in (call for purpose in purposes for call in _calls(purpose)):
        if (arguments := typeof(values)) in entry.dispatcher.loaded:
            continue
        if not has_compiled and disk.read(cache_key(entry, arguments)) is None:
            has_compiled = True
            announce()
        entry.dispatcher.compile((arguments,))
    return time.monotonic() - started if has_compiled else 0.0
