"""The heuristic for container jobs, from a `Problem` to a `Plan`."""

from collections.abc import Callable
from dataclasses import dataclass

from haulspec.compiler.drayage.balances import impossible_balances
from haulspec.compiler.drayage.decoding import to_plan
from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import BREACH, DrayagePartitioning
from haulspec.heuristics.drayage.reasons.unserved import Reasons
from haulspec.heuristics.drayage.search import DrayageSearch
from haulspec.heuristics.drayage.train_assignment import compile_by_planning
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.problem import Problem
from haulspec.mip.model import MipSolver
from haulspec.support.budget import Budget
from haulspec.support.records import Floats


@dataclass(frozen=True)
class EngineParameters:
    """Each job keeps about max(min_turns_per_job, total_turns // jobs) of its street turns."""

    min_turns_per_job: int = 16
    total_turns: int = 20_000
    output_seconds_per_job: float = 7e-4  # The time that is kept back for decoding, verifying and writing the plan.


PARAMETERS = EngineParameters()


def reserve_output_time(problem: Problem, budget: Budget) -> None:
    """Shorten the budget by the time that the finished plan will need."""
    budget.set_aside(PARAMETERS.output_seconds_per_job * len(problem.jobs))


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
    """Return the best plan that the search finds. Now and then `report` gets the levels of the best solution so far."""
    reserve_output_time(problem, budget)
    max_turns = max(PARAMETERS.min_turns_per_job, PARAMETERS.total_turns // max(1, len(problem.jobs)))
    compiled = compile_by_planning(problem, max_turns, solver, budget)[0]
    partition = DrayagePartitioning(compiled)
    search: DrayageSearch = method(partition, seed, threads, solver, lambda: report(search.objectives), start)
    solution = search.run(budget)
    stopped_by = budget.stopped_by(search.iterations, search.has_converged)
    run = Run(seed=seed, threads=threads, iterations=search.iterations, stopped_by=stopped_by)
    plan = plan_of(partition, solution, impossible_balances(compiled) or None, stopped_by)
    return plan.model_copy(update={"run": run})


def plan_of(
    partition: DrayagePartitioning, solution: DrayageSolution, conflict: tuple[Condition, ...] | None, stopped_by: str
) -> Plan:
    """Return the plan of a solution, with a reason for each unserved job. With a conflict its status is `infeasible`.

    Routes that violate a hard balance are no plan, so none are then given.
    """
    compiled = partition.compiled
    if solution.objectives[BREACH]:
        solution = DrayageSolution(TruckRoutes.none(), [], partition.total(TruckRoutes.none()))
        reasons = dict.fromkeys(range(len(compiled.jobs)), "no plan was found that keeps the yards' balances")
    else:
        reasons = Reasons(partition, solution.routes, stopped_by).by_job()
    plan = to_plan(compiled, solution, reasons)
    if conflict is None:
        return plan
    return plan.model_copy(update={"status": "infeasible", "conflict": conflict})
