"""What an exact solve ends with besides its routes: the bound and the gap, or the conflict."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from haulspec.exact.conflict import conflict
from haulspec.exact.limits import ProofLimits
from haulspec.ir.plan import Condition, Plan
from haulspec.ir.plans import claims
from haulspec.ir.problem import Problem
from haulspec.support.budget import Budget

_CONFLICT_SHARE = 0.6  # of the time that is left
_TRIAL_SHARE = 0.15  # of that, for one trial
_TRIAL = ProofLimits(proposals=200, nodes=500, work=3.0)


def stopped_by(budget: Budget, is_proved: bool) -> str:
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
    plan = plan.model_copy(update={"bound": bound, "gap": round(abs(value - bound) / (max(value, bound) or 1), 9)})
    return claims.with_notes(plan, claims.unproved_at_zero_gap(problem, plan))


def with_tour_bound(problem: Problem, plan: Plan, bound: float | None) -> Plan:
    """Return a plan of tours with the bound, and as optimal if meeting that bound leaves nothing to prove."""
    bounded = with_bound(problem, plan, bound)
    if bounded.gap == 0 and len(problem.terms) == 1 and not claims.has_forced_split(problem, plan):
        return bounded.model_copy(update={"status": "optimal", "status_note": plan.status_note})
    return bounded


def explain(
    problem: Problem, unserved: set[tuple[str, str]], budget: Budget, disproves: Callable[[Problem, ProofLimits], bool]
) -> tuple[Condition, ...]:
    """`unserved` has kinds and names. `disproves` tells whether it can prove a looser problem infeasible."""
    seconds = _CONFLICT_SHARE * budget.seconds_left
    deadline = time.monotonic() + seconds

    def is_infeasible(looser: Problem) -> bool:
        trial = replace(budget, deadline=min(deadline, time.monotonic() + _TRIAL_SHARE * seconds))
        return not trial.is_over() and disproves(looser, replace(_TRIAL, budget=trial))

    return conflict(problem, unserved, is_infeasible)
