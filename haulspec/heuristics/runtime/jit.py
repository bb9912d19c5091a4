"""How kernels are compiled and cached.

Kernels allocate nothing, so reference counting is off: it would cost more than most of them do.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from haulspec.support.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED_SOURCES = ("chance.py", "records.py")


def _family(package: str) -> str:
    return package if package in ("moves", "methods") else "tours"


@cache
def kernel_cache(family: str) -> Path:
    """Named by a hash of the sources of a family's kernels: numba misses a change in a callee. Methods call all."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted([*package.glob("heuristics/**/*.py"), *package.glob("compiler/**/*.py")]):
        if family not in (_family(source.parent.name), "methods") and source.name not in _SHARED_SOURCES:
            continue
        code = source.read_bytes()
        if any(mark in code for mark in (b"@kernel", b"@entry", b" record(")):  # kernels, their types and constants
            digest.update(code)
    return cache_folder(digest.hexdigest()[:16])


def cache_of(function: Callable[..., Any]) -> Path:
    return kernel_cache(_family(function.__module__.split(".")[-2]))


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    # Left alone, numba compiles a version for each constant argument and each width of integer.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, keywords: resolve(tuple(map(_widened, types)), keywords)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if kind == numba.int32 else kind


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its caller. Each level of calls above the packer would compile it anew."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached on disk with all that it calls."""
    others, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_of(function))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = others
