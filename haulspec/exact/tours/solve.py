"""The exact solve of tours, with the status that it earns."""

from collections.abc import Callable
from dataclasses import replace

from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.outcome import explain, stopped_by, with_tour_bound
from haulspec.exact.tours.methods import TooLarge
from haulspec.exact.tours.plans import plan_of
from haulspec.exact.tours.prover import Prover
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.problem import Problem
from haulspec.mip.model import SolverFailed
from haulspec.support.budget import Budget


def solve_exactly(
    problem: Problem,
    means: ExactOptions,
    allowance: ProofLimits,
    start: Plan | None,
    watch: Callable[[Prover], None] = lambda _: None,
) -> Plan:
    """`watch` is handed the prover, to follow its progress."""
    prover = Prover(problem, means, allowance, start)
    watch(prover)
    is_infeasible = prover.is_infeasible()
    conditions = _explain(prover, means, allowance.budget) if is_infeasible else None
    is_proved = prover.optimise()
    ended = stopped_by(allowance.budget, is_proved)
    is_incomplete = prover.best.levels[0] > 0 or not prover.best.trips
    if start is not None and start.status == "feasible" and is_incomplete and not (is_proved or is_infeasible):
        plan = start  # it splits an order that is now known to fit whole, but nothing else was found
    else:
        plan = plan_of(prover.compiled, prover.best.trips, prover.check, ended)
    status: str = plan.status
    if is_infeasible:
        status = "infeasible"
    elif status == "feasible" and is_proved:
        status = "optimal"
    elif status == "partial" and start is None and not plan.routes:
        status = "unknown"
    run = (start and start.run) or Run(seed=means.seed, threads=means.threads)
    run = run.model_copy(update={"method": prover.method, "stopped_by": ended})
    plan = plan.model_copy(update={"status": status, "conflict": conditions, "run": run})
    return with_tour_bound(problem, plan, prover.bound)


def _explain(prover: Prover, means: ExactOptions, budget: Budget) -> tuple[Condition, ...]:
    def disproves(looser: Problem, allowance: ProofLimits) -> bool:
        try:
            return Prover(looser, replace(means, method=None), allowance, None).is_infeasible()
        except (TooLarge, SolverFailed):
            return False

    problem, served = prover.compiled.problem, {call.order for trip in prover.best.trips for call in trip.calls}
    unserved = {("order", order.name) for at, order in enumerate(problem.orders) if at not in served}
    return explain(problem, unserved, budget, disproves)
