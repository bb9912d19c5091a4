"""The heuristic for container moves, from a `Problem` to a `Plan`."""

from collections.abc import Callable

from haulspec.compiler.drayage.balances import impossible_balances
from haulspec.compiler.drayage.decoding import to_plan
from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import BREACH, DrayagePartitioning
from haulspec.heuristics.drayage.driver import DrayageSearch
from haulspec.heuristics.drayage.reasons.unserved import Reasons
from haulspec.heuristics.drayage.train_assignment import compile_by_planning
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.problem import Problem
from haulspec.mip.model import MipSolver
from haulspec.support.budget import Budget
from haulspec.support.records import Floats

_MIN_TURNS, _ALL_TURNS = 16, 20_000  # street turns kept for each job, and for all together
_SECONDS_PER_JOB = 7e-4  # for decoding, verifying and writing


def keep_time_for_writing(problem: Problem, budget: Budget) -> None:
    budget.set_aside(_SECONDS_PER_JOB * len(problem.jobs))


def plan_drayage(
    problem: Problem,
    seed: int,
    threads: int,
    budget: Budget,
    solver: MipSolver,
    report: Callable[[Floats], None],
    start: Plan | None = None,
    method: type[DrayageSearch] = DrayageSearch,
) -> Plan:
    """`report` is handed the levels of the best solution so far."""
    keep_time_for_writing(problem, budget)
    most_turns = max(_MIN_TURNS, _ALL_TURNS // max(1, len(problem.jobs)))
    compiled = compile_by_planning(problem, most_turns, solver, budget)[0]
    partition = DrayagePartitioning(compiled)
    search: DrayageSearch = method(partition, seed, threads, solver, lambda: report(search.levels), start)
    solution = search.run_and_settle(budget)
    stopped_by = budget.stopped_by(search.iterations, search.has_converged)
    run = Run(seed=seed, threads=threads, iterations=search.iterations, stopped_by=stopped_by)
    plan = plan_of(partition, solution, impossible_balances(compiled) or None, stopped_by)
    return plan.model_copy(update={"run": run})


def plan_of(
    partition: DrayagePartitioning, solution: DrayageSolution, conflict: tuple[Condition, ...] | None, stopped_by: str
) -> Plan:
    """With a conflict it is infeasible. Routes that break a hard balance are no plan, so none are given."""
    compiled = partition.compiled
    if solution.levels[BREACH]:
        solution = DrayageSolution(TruckRoutes.none(), [], partition.total(TruckRoutes.none()))
        reasons = dict.fromkeys(range(len(compiled.jobs)), "no plan was found that keeps the yards' balances")
    else:
        reasons = Reasons(partition, solution.routes, stopped_by).by_job()
    plan = to_plan(compiled, solution, reasons)
    return plan if conflict is None else plan.model_copy(update={"status": "infeasible", "conflict": conflict})
