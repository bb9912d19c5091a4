"""The heuristic engine as a backend."""

import threading
from collections.abc import Callable, Collection
from dataclasses import replace

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.ir import text
from haulspec.ir.features import TOUR_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

_COMPILING = "Compiling the search kernels. This takes about a minute, once, and is not solving time."


class Heuristic:
    name = "heuristic"
    features: Collection[str] = TOUR_FEATURES
    methods: Collection[str] = ("ruin_recreate",)

    def solve(self, problem: Problem, options: Options) -> Plan:
        options, stop = warmed_up(options), threading.Event()
        with stopping_on_interrupt(stop):
            return search(problem, options, options.deadline, stop)


def warm_kernels(notice: Callable[[str], None]) -> float:
    """Returns the seconds spent on compiling."""
    # Imported here, so that `check` and `verify` load neither numpy nor numba.
    from haulspec.heuristics.warmup import warm_up

    return warm_up(lambda: notice(_COMPILING))


def warmed_up(options: Options) -> Options:
    """Has the kernels ready, and starts the clock later by the time that compiling them took."""
    return replace(options, started=options.started + warm_kernels(options.notice))


def search(problem: Problem, options: Options, deadline: float, stop: threading.Event) -> Plan:
    from haulspec.backends.highs import solve_mip
    from haulspec.heuristics.budget import Budget
    from haulspec.heuristics.engine import Engine, Standing

    def report(best: Standing | None) -> None:
        found = "building a first plan"
        if best is not None:
            found = f"best so far: {text.counted(best.routes, 'route')}, {best.distance:,.1f} km"
            found += f", {best.unserved} unserved" if best.unserved else ""
        options.report(found)

    budget = Budget(deadline, options.iterations, stop)
    return Engine(problem, options.seed, options.threads, budget, solve_mip, report).plan()
