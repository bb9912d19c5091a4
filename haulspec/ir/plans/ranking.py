"""Which of two plans of a problem is the better."""

import math

from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem


def _levels(problem: Problem, plan: Plan) -> tuple[float, ...]:
    required = {
        (getattr(one, "kind", None), one.name) for one in problem.everything_ordered if problem.is_required(one)
    }
    terms = (getattr(plan.totals, term) * (-1 if term == "volume" else 1) for term in problem.terms)
    return (plan.status == "unknown", sum((entry.kind, entry.order) in required for entry in plan.unserved), *terms)


def outranks(problem: Problem, plan: Plan, other: Plan) -> bool:
    """By the required orders that are unserved, and then by each term."""
    pairs = zip(_levels(problem, plan), _levels(problem, other), strict=True)
    return next((mine < theirs for mine, theirs in pairs if not math.isclose(mine, theirs, abs_tol=1e-7)), False)
