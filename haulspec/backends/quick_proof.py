"""Proves a small problem with no compiled kernel, so that a first run does not wait for the compiler."""

import threading
import time
from dataclasses import replace

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.kernels import groups_for, seem_compiled
from haulspec.backends.subproblems import Planner
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.ir.queries.subproblems import has_drayage
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

COLD_SECONDS = 4.0  # A proof that takes longer is left to the kernels, which are being compiled meanwhile.


def prove_while_compiling(problem: Problem, options: Options, solver: str, otherwise: Planner) -> Plan:
    """Return a plan that is proved with no kernel if the kernels are not cached yet, and else that of `otherwise`.

    A run under `iterations` or from an earlier plan always waits for the kernels, so that its plan does not depend on
    the cache. A failed attempt counts as compile time, and not against the time limit.
    """
    if options.iterations is not None or options.start is not None or seem_compiled(problem, options.method):
        return otherwise(problem, options)
    from haulspec.heuristics.runtime.processes import compile_in_background

    started = time.monotonic()
    compile_in_background(list(groups_for(problem, options.method)))
    plan = _attempt(problem, options, solver, Budget(started + COLD_SECONDS, interrupted=threading.Event()))
    if plan is not None:
        return plan.model_copy(update={"backend": solver})
    return otherwise(problem, replace(options, started=options.started + time.monotonic() - started))


def _attempt(problem: Problem, options: Options, solver: str, budget: Budget) -> Plan | None:
    """Return the plan if it is proved within the budget. Tours need no kernel, and containers run theirs as Python."""
    from haulspec.exact.limits import ExactOptions, ProofLimits
    from haulspec.exact.tours.methods import TooLarge
    from haulspec.heuristics.runtime.jit import InterpretationTimeout, interpreted
    from haulspec.mip.model import SolverFailed
    from haulspec.mip.solvers.dispatch import Solver

    exact = ExactOptions(Solver(solver), options.method, options.seed, options.threads, options.gap, use_kernels=False)

    def prove() -> Plan | None:
        try:
            if has_drayage(problem):
                from haulspec.exact.drayage.solve import solve_drayage

                with interpreted(budget.deadline):
                    return solve_drayage(problem, exact, ProofLimits(budget), None)
            from haulspec.exact.tours.solve import solve_exactly

            return solve_exactly(problem, exact, ProofLimits(budget), None)
        except (InterpretationTimeout, TooLarge, SolverFailed):
            return None

    with stopping_on_interrupt(budget.interrupted):
        (plan,) = WorkerPool(1, budget, lambda: options.report(f"{solver}: proving")).run([prove])
    is_proved = plan is not None and plan.status in ("optimal", "infeasible") and not budget.is_over()
    if budget.interrupted.is_set():
        if plan is None or not plan.routes:
            raise KeyboardInterrupt
        return plan
    return plan if is_proved else None
