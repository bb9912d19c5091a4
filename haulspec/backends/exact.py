"""The exact methods as backends: one for each solver."""

import math
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.drayage import prove_drayage
from haulspec.backends.heuristic import Heuristic, search
from haulspec.backends.kernels import warmed_up
from haulspec.backends.subproblems import solve_subproblems
from haulspec.compiler import model_sizes
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.support.diagnostics import Code, error, suggest

if TYPE_CHECKING:
    from haulspec.exact.limits import ProofLimits
    from haulspec.exact.tours.prover import Prover

_START_SHARE = 0.4  # of the time, at most
_START_SECONDS = 0.2, 0.003, 0.01  # to begin with, for each pair of orders, and for each box
_SECONDS_PER_BOX = 2e-4  # for decoding, verifying and writing
_MIN_SECONDS = 0.5  # for the proof, though starting up has used all of a very short time limit


@dataclass(frozen=True)
class Exact:
    name: str
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ("compact", "decomposed")

    def admit(self, problem: Problem, method: str | None) -> None:
        if fault := model_sizes.too_large(problem, method):
            raise fault
        if solver := self.name.partition(":")[2]:
            from haulspec.mip.solvers.cvxpy import installed_solvers

            if solver not in (known := installed_solvers()):
                message = f"CVXPY has no mixed-integer solver '{solver}' installed"
                raise error(
                    Code.OPTION, message, suggest(solver, known, f"install it, or use one of: {', '.join(known)}")
                )

    def solve(self, problem: Problem, options: Options) -> Plan:
        return solve_subproblems(problem, options, self._prove_tours, partial(prove_drayage, solver=self.name))

    def _prove_tours(self, problem: Problem, options: Options) -> Plan:
        from haulspec.exact.limits import ProofLimits
        from haulspec.mip.solvers.dispatch import Solver
        from haulspec.support.budget import Budget

        Solver(self.name).get_ready()
        options, stop = warmed_up(problem, options), threading.Event()
        with stopping_on_interrupt(stop):
            start = first_plan(problem, options, stop)
            return prove(problem, self.name, options, ProofLimits(Budget(options.deadline, interrupted=stop)), start)


def first_plan(problem: Problem, options: Options, stop: threading.Event) -> Plan:
    """A short run of the heuristic. It is longer for a larger problem, where the proof is less likely to add to it."""
    if options.iterations is not None:
        seconds = math.inf
    else:
        least, per_pair, per_box = _START_SECONDS
        seconds = least + per_pair * len(problem.orders) ** 2 + per_box * model_sizes.box_count(problem)
    now = time.monotonic()
    return search(problem, options, now + min(seconds, _START_SHARE * (options.deadline - now)), stop)


def prove(problem: Problem, solver: str, options: Options, allowance: "ProofLimits", start: Plan) -> Plan:
    from haulspec.exact.limits import ExactOptions
    from haulspec.exact.tours.methods import TooLarge
    from haulspec.exact.tours.solve import solve_exactly
    from haulspec.mip.model import SolverFailed
    from haulspec.mip.solvers.dispatch import Solver
    from haulspec.support.threads import WorkerPool

    provers: list[Prover] = []
    budget = allowance.budget
    budget.set_aside(_SECONDS_PER_BOX * model_sizes.box_count(problem), _MIN_SECONDS)

    def report() -> None:
        found = "building the model"
        if provers and (bound := provers[0].bound) is not None:
            found = f"{problem.terms[0]} {abs(provers[0].best.levels[1]):,.2f}, bound {bound:,.2f}"
        elif provers:
            found = f"{provers[0].best.levels[0]:.0f} unserved"
        options.report(f"{solver}: {found}")

    means = ExactOptions(Solver(solver), options.method, options.seed, options.threads, options.gap)
    try:
        (plan,) = WorkerPool(1, budget, report).run(
            [lambda: solve_exactly(problem, means, allowance, start, provers.append)]
        )
        return plan.model_copy(update={"backend": solver})
    except TooLarge as fault:
        refusal = model_sizes.size_error(fault.coefficients, options.method)
        if options.method is not None:
            raise refusal from None
        cause = refusal.diagnostics[0].message
    except SolverFailed as fault:
        cause = str(fault)
    options.notice(f"This is the heuristic's plan, with no bound: {cause}")
    return start.model_copy(update={"backend": Heuristic.name})
