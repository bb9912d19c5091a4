"""Container moves, by the heuristic and with a proof."""

import threading
from dataclasses import replace
from typing import TYPE_CHECKING

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.kernels import warmed_up
from haulspec.backends.short_search import note_short_search
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

if TYPE_CHECKING:
    from haulspec.compiler.records import Floats
    from haulspec.exact.moves.proof import MoveProof


def _standing(problem: Problem, levels: "Floats") -> str:
    breach, unserved, first, *_ = levels.tolist()
    if breach or unserved:
        return f"{breach:.0f} empties out of balance" if breach else f"{unserved:.0f} unserved"
    return f"{problem.terms[0]} {first:,.2f}"


def search_moves(problem: Problem, options: Options) -> Plan:
    options, stop = warmed_up(problem, options), threading.Event()
    if options.method == "lns":
        options = replace(options, threads=1)
    from haulspec.backends.highs import try_mip
    from haulspec.heuristics.budget import Budget
    from haulspec.heuristics.moves.engine import plan_moves
    from haulspec.heuristics.moves.search import MoveSearch

    method = MoveSearch
    if options.method == "lns":
        from haulspec.heuristics.methods.lns import Lns

        method = Lns

    def report(levels: "Floats") -> None:
        options.report(f"best so far: {_standing(problem, levels)}")

    with stopping_on_interrupt(stop):
        budget = Budget(options.deadline, options.iterations, stop)
        seconds = budget.seconds_left
        plan = plan_moves(problem, options.seed, options.threads, budget, try_mip, report, options.start, method)
    note_short_search(problem, options, plan, seconds)
    return plan.model_copy(update={"backend": "heuristic"})


def prove_moves(problem: Problem, options: Options, solver: str, is_repeatable: bool = False) -> Plan:
    """With `is_repeatable` the proof gets a fixed amount of work, so that it ends with no clock."""
    from haulspec.backends.solvers import Solver
    from haulspec.compiler.mip import SolverFailed

    Solver(solver).get_ready()
    options, stop = warmed_up(problem, options), threading.Event()
    from haulspec.backends.highs import try_mip
    from haulspec.compiler.moves.partition import FIRST_TERM, Partition
    from haulspec.exact.allowance import Allowance, Means
    from haulspec.exact.moves.solve import solve_moves
    from haulspec.heuristics.budget import Budget
    from haulspec.heuristics.crew import Crew
    from haulspec.heuristics.moves.search import MoveSearch

    budget, proofs = Budget(options.deadline, options.iterations, stop), list["MoveProof"]()
    allowance = Allowance.repeatable(budget) if is_repeatable else Allowance(budget)
    means = Means(Solver(solver), options.method, options.seed, options.threads, options.gap)

    def start(partition: Partition) -> MoveSearch:
        return MoveSearch(partition, options.seed, options.threads, try_mip, lambda: None, options.start)

    def report() -> None:
        found = "listing the routes"
        if proofs and len(proofs[0].best.routes):
            found = f"{_standing(problem, proofs[0].best.levels)}, bound {proofs[0].bounds[FIRST_TERM]:,.2f}"
        options.report(f"{solver}: {found}")

    try:
        with stopping_on_interrupt(stop):
            (plan,) = Crew(1, budget, report).run(
                [lambda: solve_moves(problem, means, allowance, start, proofs.append)]
            )
    except SolverFailed as fault:
        options.notice(f"This is the heuristic's plan, with no bound: {fault}")
        return search_moves(problem, options)
    return plan.model_copy(update={"backend": solver})
