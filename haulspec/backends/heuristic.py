"""The heuristic engine as a backend."""

import math
import time
from collections.abc import Collection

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
        # Imported here, so that `check` and `verify` load neither numpy nor numba.
        from haulspec.backends.highs import solve_mip
        from haulspec.heuristics.budget import Budget
        from haulspec.heuristics.engine import Engine, Standing
        from haulspec.heuristics.warmup import warm_up

        started = options.started + warm_up(lambda: options.notice(_COMPILING))
        budget = Budget(started + (options.time_limit or math.inf), options.iterations)

        def report(best: Standing | None) -> None:
            found = "building a first plan"
            if best is not None:
                found = f"best so far: {text.counted(best.routes, 'route')}, {best.distance:,.1f} km"
                found += f", {best.unserved} unserved" if best.unserved else ""
            limit = f" of {options.time_limit:g}" if options.time_limit else ""
            options.progress(f"{time.monotonic() - started:.0f}{limit} s, {found}")

        with stopping_on_interrupt(budget.interrupted):
            return Engine(problem, options.seed, options.threads, budget, solve_mip, report).plan()
