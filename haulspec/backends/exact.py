"""The exact methods as backends: one for each solver."""

import math
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.halves import by_halves
from haulspec.backends.heuristic import Heuristic, search
from haulspec.backends.kernels import warmed_up
from haulspec.backends.moves import prove_moves
from haulspec.compiler import sizes
from haulspec.ir.diagnostics import Code, error, suggest
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

if TYPE_CHECKING:
    from haulspec.exact.allowance import Allowance
    from haulspec.exact.prover import Prover

_START_SHARE = 0.4  # of the time, at most
_START_SECONDS = 0.2, 0.003, 0.01  # to begin with, for each pair of orders, and for each box
_SECONDS_PER_BOX = 2e-4  # for decoding, verifying and writing
_LEAST_SECONDS = 0.5  # for the proof, though starting up has used all of a very short time limit


@dataclass(frozen=True)
class Exact:
    name: str
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ("compact", "decomposed")

    def admit(self, problem: Problem, method: str | None) -> None:
        if fault := sizes.too_large(problem, method):
            raise fault
        if solver := self.name.partition(":")[2]:
            from haulspec.backends.cvxpy import installed_solvers

            if solver not in (known := installed_solvers()):
                message = f"CVXPY has no mixed-integer solver '{solver}' installed"
                raise error(
                    Code.OPTION, message, suggest(solver, known, f"install it, or use one of: {', '.join(known)}")
                )

    def solve(self, problem: Problem, options: Options) -> Plan:
        return by_halves(problem, options, self._prove_tours, partial(prove_moves, solver=self.name))

    def _prove_tours(self, problem: Problem, options: Options) -> Plan:
        from haulspec.backends.solvers import Solver
        from haulspec.exact.allowance import Allowance
        from haulspec.heuristics.budget import Budget

        Solver(self.name).get_ready()
        options, stop = warmed_up(problem, options), threading.Event()
        with stopping_on_interrupt(stop):
            start = first_plan(problem, options, stop)
            return prove(problem, self.name, options, Allowance(Budget(options.deadline, interrupted=stop)), start)


def first_plan(problem: Problem, options: Options, stop: threading.Event) -> Plan:
    """A short run of the heuristic. It is longer for a larger problem, where the proof is less likely to add to it."""
    if options.iterations is not None:
        seconds = math.inf
    else:
        least, per_pair, per_box = _START_SECONDS
        seconds = least + per_pair * len(problem.orders) ** 2 + per_box * sizes.box_count(problem)
    now = time.monotonic()
    return search(problem, options, now + min(seconds, _START_SHARE * (options.deadline - now)), stop)


def prove(problem: Problem, solver: str, options: Options, allowance: "Allowance", start: Plan) -> Plan:
    from haulspec.backends.solvers import Solver
    from haulspec.compiler.mip import SolverFailed
    from haulspec.exact.allowance import Means
    from haulspec.exact.methods import TooLarge
    from haulspec.exact.solve import solve_exactly
    from haulspec.heuristics.crew import Crew

    provers: list[Prover] = []
    budget = allowance.budget
    budget.set_aside(_SECONDS_PER_BOX * sizes.box_count(problem), _LEAST_SECONDS)

    def report() -> None:
        found = "building the model"
        if provers and (bound := provers[0].bound) is not None:
            found = f"{problem.terms[0]} {abs(provers[0].best.levels[1]):,.2f}, bound {bound:,.2f}"
        elif provers:
            found = f"{provers[0].best.levels[0]:.0f} unserved"
        options.report(f"{solver}: {found}")

    means = Means(Solver(solver), options.method, options.seed, options.threads, options.gap)
    try:
        (plan,) = Crew(1, budget, report).run([lambda: solve_exactly(problem, means, allowance, start, provers.append)])
        return plan.model_copy(update={"backend": solver})
    except TooLarge as fault:
        refusal = sizes.size_error(fault.coefficients, options.method)
        if options.method is not None:
            raise refusal from None
        cause = refusal.diagnostics[0].message
    except SolverFailed as fault:
        cause = str(fault)
    options.notice(f"This is the heuristic's plan, with no bound: {cause}")
    return start.model_copy(update={"backend": Heuristic.name})
