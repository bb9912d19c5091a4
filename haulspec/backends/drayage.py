"""Runs the heuristic or the exact method on a problem of containers."""

import threading
from dataclasses import replace
from typing import TYPE_CHECKING

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.kernels import warmed_up
from haulspec.backends.short_search import note_short_search
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

if TYPE_CHECKING:
    from haulspec.exact.drayage.proof import DrayageProof
    from haulspec.support.records import Floats


def _progress_text(problem: Problem, objectives: "Floats") -> str:
    breach, unserved, first, *_ = objectives.tolist()
    if breach:
        return f"{breach:.0f} empties out of balance"
    if unserved:
        return f"{unserved:.0f} unserved"
    return f"{problem.terms[0]} {first:,.2f}"


def search_drayage(problem: Problem, options: Options) -> Plan:
    """Plan a problem of containers by the heuristic, using all of the time limit."""
    from haulspec.heuristics.drayage.engine import plan_drayage
    from haulspec.heuristics.drayage.search import DrayageSearch
    from haulspec.mip.solvers.highs import try_mip
    from haulspec.support.budget import Budget

    options = warmed_up(problem, options)
    stop = threading.Event()
    method = DrayageSearch
    if options.method == "lns":
        from haulspec.heuristics.baselines.heggen.lns import Lns

        method = Lns
        options = replace(options, threads=1)

    def report(objectives: "Floats") -> None:
        options.report(f"best so far: {_progress_text(problem, objectives)}")

    with stopping_on_interrupt(stop):
        budget = Budget(options.deadline, options.iterations, stop)
        seconds = budget.seconds_left
        plan = plan_drayage(problem, options.seed, options.threads, budget, try_mip, report, options.start, method)
    note_short_search(problem, options, plan, seconds)
    return plan.model_copy(update={"backend": "heuristic"})


def prove_drayage(problem: Problem, options: Options, solver: str, is_repeatable: bool = False) -> Plan:
    """Run the exact method for containers. With `is_repeatable` it gets a fixed amount of work, and needs no clock."""
    from haulspec.compiler.formulations.partitioning.drayage import FIRST_TERM, DrayagePartitioning
    from haulspec.exact.drayage.solve import solve_drayage
    from haulspec.exact.limits import ExactOptions, ProofLimits
    from haulspec.heuristics.drayage.search import DrayageSearch
    from haulspec.mip.model import SolverFailed
    from haulspec.mip.solvers.dispatch import Solver
    from haulspec.mip.solvers.highs import try_mip
    from haulspec.support.budget import Budget
    from haulspec.support.threads import WorkerPool

    options = warmed_up(problem, options)
    stop = threading.Event()
    budget = Budget(options.deadline, options.iterations, stop)
    proofs: list[DrayageProof] = []
    limits = ProofLimits.repeatable(budget) if is_repeatable else ProofLimits(budget)
    exact = ExactOptions(Solver(solver), options.method, options.seed, options.threads, options.gap)

    def start(partition: DrayagePartitioning) -> DrayageSearch:
        return DrayageSearch(partition, options.seed, options.threads, try_mip, lambda: None, options.start)

    def report() -> None:
        found = "listing the routes"
        if proofs and len(proofs[0].best.routes):
            found = f"{_progress_text(problem, proofs[0].best.objectives)}, bound {proofs[0].bounds[FIRST_TERM]:,.2f}"
        options.report(f"{solver}: {found}")

    try:
        with stopping_on_interrupt(stop):
            (plan,) = WorkerPool(1, budget, report).run(
                [lambda: solve_drayage(problem, exact, limits, start, proofs.append)]
            )
    except SolverFailed as failure:
        options.notice(f"This is the heuristic's plan, with no bound: {failure}")
        return search_drayage(problem, options)
    return plan.model_copy(update={"backend": solver})
