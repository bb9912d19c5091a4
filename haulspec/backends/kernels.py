"""Has the kernels that a problem needs ready before it is solved."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from haulspec.backends import baselines
from haulspec.backends.base import Options
from haulspec.compiler.model_sizes import box_count
from haulspec.ir.problem import Problem
from haulspec.ir.queries.subproblems import has_drayage, has_tours

_COMPILING = "Compiling the search kernels. This takes up to a minute, once, and is not solving time."


def warm_kernels(notice: Callable[[str], None], *purposes: str) -> float:
    """Returns the seconds spent on compiling."""
    # Imported here, so that `check` and `verify` load neither numpy nor numba.
    from haulspec.heuristics.runtime.warmup import warm_up

    return warm_up(lambda: notice(_COMPILING), *purposes)


def purposes_of(problem: Problem, method: str | None) -> Iterator[str]:
    if has_tours(problem):
        has_boxes = box_count(problem) > 0
        if has_boxes:
            yield "packing"
        if method in baselines.FOR_ORDERS:
            yield method
        elif not _is_only_filled(problem):
            yield "loaded tours" if has_boxes else "tours"
            if has_boxes and _may_have_long_loads(problem):
                yield "long loads"
    if has_drayage(problem):
        yield from ("moves", "lns") if method == "lns" else ("moves",)


def _may_have_long_loads(problem: Problem) -> bool:
    from haulspec.heuristics.packing.packer import MANY_LINES

    return len(problem.orders) >= MANY_LINES


def _is_only_filled(problem: Problem) -> bool:
    from haulspec.compiler.tours.compiled import CompiledTours
    from haulspec.heuristics.tours.loading import max_volume

    return problem.is_pure_loading and "volume" in problem.terms and max_volume.applies(CompiledTours(problem))


def warm_kernels_for(problem: Problem, method: str | None, notice: Callable[[str], None]) -> float:
    return warm_kernels(notice, *purposes_of(problem, method))


def warmed_up(problem: Problem, options: Options) -> Options:
    """Starts the clock later by the time that compiling took."""
    return replace(options, started=options.started + warm_kernels_for(problem, options.method, options.notice))
