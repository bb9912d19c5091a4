"""Has the kernels ready before a solve."""

from collections.abc import Callable
from dataclasses import replace

from haulspec.backends.base import Options
from haulspec.ir.halves import has_moves, has_tours
from haulspec.ir.problem import Problem

_COMPILING = "Compiling the search kernels. This takes about a minute, once, and is not solving time."


def warm_kernels(notice: Callable[[str], None], is_for_moves: bool = False) -> float:
    """Returns the seconds spent on compiling."""
    # Imported here, so that `check` and `verify` load neither numpy nor numba.
    from haulspec.heuristics.warmup import warm_up

    return warm_up(lambda: notice(_COMPILING), is_for_moves)


def warm_kernels_for(problem: Problem, notice: Callable[[str], None]) -> float:
    needs = {False: has_tours(problem), True: has_moves(problem)}
    return sum(warm_kernels(notice, is_for_moves) for is_for_moves, is_needed in needs.items() if is_needed)


def warmed_up(options: Options, is_for_moves: bool = False) -> Options:
    """Starts the clock later by the time that compiling took."""
    return replace(options, started=options.started + warm_kernels(options.notice, is_for_moves))
