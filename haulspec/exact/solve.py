"""What an exact solve ends with: the status, the bound and the gap, or the conflict."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from haulspec.exact.conflict import conflict
from haulspec.exact.methods import TooLarge
from haulspec.exact.plans import plan_of
from haulspec.exact.proof import Allowance
from haulspec.exact.prover import Means, Prover
from haulspec.heuristics.budget import Budget
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.problem import Problem

_CONFLICT_SHARE = 0.6  # of the time that is left
_TRIAL_SHARE = 0.15  # of that, for one trial
_TRIAL = Allowance(proposals=200, nodes=500, work=3.0)


def solve_exactly(
    problem: Problem,
    means: Means,
    allowance: Allowance,
    start: Plan | None,
    watch: Callable[[Prover], None] = lambda _: None,
) -> Plan:
    """`watch` is handed the prover, to follow its progress."""
    prover = Prover(problem, means, allowance, start)
    watch(prover)
    is_infeasible = prover.is_infeasible()
    conditions = _explain(prover, means, allowance.budget) if is_infeasible else None
    is_proved = prover.optimise()
    is_incomplete = prover.best.levels[0] > 0 or not prover.best.trips
    if start is not None and start.status == "feasible" and is_incomplete and not (is_proved or is_infeasible):
        plan = start  # it splits an order that is now known to fit whole, but nothing else was found
    else:
        plan = plan_of(prover.compiled, prover.best.trips, prover.check, is_infeasible)
    status: str = plan.status
    if is_infeasible:
        status = "infeasible"
    elif status == "feasible" and is_proved:
        status = "optimal"
    elif status == "partial" and start is None and not plan.routes:
        status = "unknown"
    run = (start and start.run) or Run(seed=means.seed, threads=means.threads)
    run = run.model_copy(update={"method": prover.method, "stopped_by": _stopped_by(allowance.budget, is_proved)})
    plan = plan.model_copy(update={"status": status, "conflict": conditions, "run": run})
    return with_bound(problem, plan, prover.bound)


def _stopped_by(budget: Budget, is_proved: bool) -> str:
    if is_proved:
        return "proof"
    if budget.interrupted.is_set():
        return "interrupt"
    return "time limit" if budget.is_over() else "no proof"


def with_bound(problem: Problem, plan: Plan, bound: float | None) -> Plan:
    if bound is None or plan.status not in ("optimal", "feasible"):
        return plan
    value = float(getattr(plan.totals, problem.terms[0]))
    bound = (max if problem.terms[0] == "volume" else min)(round(bound, 9), value)
    bound = value if math.isclose(bound, value, rel_tol=1e-8, abs_tol=1e-8) else bound
    return plan.model_copy(update={"bound": bound, "gap": round(abs(value - bound) / (max(value, bound) or 1), 9)})


def _explain(prover: Prover, means: Means, budget: Budget) -> tuple[Condition, ...]:
    problem, seconds = prover.compiled.problem, _CONFLICT_SHARE * budget.seconds_left
    deadline = time.monotonic() + seconds

    def is_infeasible(looser: Problem) -> bool:
        trial = replace(budget, deadline=min(deadline, time.monotonic() + _TRIAL_SHARE * seconds))
        try:
            return (
                not trial.is_over()
                and Prover(looser, replace(means, method=None), replace(_TRIAL, budget=trial), None).is_infeasible()
            )
        except TooLarge:
            return False

    served = {call.order for trip in prover.best.trips for call in trip.calls}
    return conflict(problem, {order.name for at, order in enumerate(problem.orders) if at not in served}, is_infeasible)
