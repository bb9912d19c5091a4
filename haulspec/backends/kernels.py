"""Has the kernels ready before a solve."""

from collections.abc import Callable
from dataclasses import replace

from haulspec.backends.base import Options

_COMPILING = "Compiling the search kernels. This takes about a minute, once, and is not solving time."


def warm_kernels(notice: Callable[[str], None], is_for_moves: bool = False) -> float:
    """Returns the seconds spent on compiling."""
    # Imported here, so that `check` and `verify` load neither numpy nor numba.
    from haulspec.heuristics.warmup import warm_up

    return warm_up(lambda: notice(_COMPILING), is_for_moves)


def warmed_up(options: Options, is_for_moves: bool = False) -> Options:
    """Starts the clock later by the time that compiling took."""
    return replace(options, started=options.started + warm_kernels(options.notice, is_for_moves))
