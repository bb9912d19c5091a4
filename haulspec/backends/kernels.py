"""Has the kernels ready before a solve."""

from collections.abc import Callable
from dataclasses import replace

from haulspec.backends import papers
from haulspec.backends.base import Options
from haulspec.ir.halves import has_moves, has_tours
from haulspec.ir.problem import Problem

_COMPILING = "Compiling the search kernels. This takes up to a minute, once, and is not solving time."


def warm_kernels(notice: Callable[[str], None], purpose: str = "tours") -> float:
    """Returns the seconds spent on compiling."""
    # Imported here, so that `check` and `verify` load neither numpy nor numba.
    from haulspec.heuristics.warmup import warm_up

    return warm_up(lambda: notice(_COMPILING), purpose)


def warm_kernels_for(problem: Problem, method: str | None, notice: Callable[[str], None]) -> float:
    needs = {"tours": has_tours(problem), "moves": has_moves(problem), method or "": method in papers.FEATURES}
    return sum(warm_kernels(notice, purpose) for purpose, is_needed in needs.items() if is_needed)


def warmed_up(options: Options, purpose: str = "tours") -> Options:
    """Starts the clock later by the time that compiling took."""
    return replace(options, started=options.started + warm_kernels(options.notice, purpose))
