"""`auto`: a proof for a small problem, and the heuristic for the rest."""

import math
import threading
import time
from collections.abc import Collection

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.drayage import prove_drayage, search_drayage
from haulspec.backends.exact import first_plan, prove
from haulspec.backends.heuristic import Heuristic, search, search_tours
from haulspec.backends.kernels import warmed_up
from haulspec.backends.subproblems import solve_subproblems
from haulspec.compiler.model_sizes import box_count
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.plans.ranking import outranks
from haulspec.ir.problem import Problem
from haulspec.ir.queries.subproblems import has_drayage, has_tours

_SOLVER = "highs"
_MAX_ORDERS, _MAX_ORDERS_WITH_BOXES, _MAX_BOXES, _MAX_DIVISIONS = 20, 15, 40, 20_000
_MAX_JOBS, _MAX_SHIPMENTS = 500, 30
_PROOF_SHARE = 0.6  # of the time; if the proof is not done by then, the heuristic has the rest


def is_small(problem: Problem) -> bool:
    boxes, is_divided = box_count(problem), problem.split == "optional" or "volume" in problem.terms
    counts = (count + 1 for order in problem.orders for count in order.items.values() if is_divided)
    most_orders = _MAX_ORDERS_WITH_BOXES if boxes else _MAX_ORDERS
    return len(problem.orders) <= most_orders and boxes <= _MAX_BOXES and math.prod(counts) <= _MAX_DIVISIONS


def has_few_moves(problem: Problem) -> bool:
    return len(problem.jobs) <= _MAX_JOBS and (len(problem.shipments) <= _MAX_SHIPMENTS or not problem.vehicles)


def tries_a_proof(problem: Problem) -> bool:
    return (not has_tours(problem) or is_small(problem)) and (not has_drayage(problem) or has_few_moves(problem))


class Auto:
    name = "auto"
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ()

    def solve(self, problem: Problem, options: Options) -> Plan:
        return solve_subproblems(problem, options, _plan_tours, _plan_moves)


def _plan_moves(problem: Problem, options: Options) -> Plan:
    if not has_few_moves(problem):
        return search_drayage(problem, options)
    return prove_drayage(problem, options, _SOLVER, is_repeatable=options.iterations is not None)


def _plan_tours(problem: Problem, options: Options) -> Plan:
    if not is_small(problem):
        return search_tours(problem, options)
    options, stop = warmed_up(problem, options), threading.Event()
    with stopping_on_interrupt(stop):
        return _prove_or_search(problem, options, stop)


def _prove_or_search(problem: Problem, options: Options, stop: threading.Event) -> Plan:
    from haulspec.exact.limits import ProofLimits
    from haulspec.exact.outcome import with_tour_bound
    from haulspec.support.budget import Budget

    start, now = first_plan(problem, options, stop), time.monotonic()
    budget = Budget(now + _PROOF_SHARE * (options.deadline - now), interrupted=stop)
    allowance = ProofLimits(budget) if options.iterations is None else ProofLimits.repeatable(budget)
    plan = prove(problem, _SOLVER, options, allowance, start)
    if plan.status in ("optimal", "infeasible") or options.iterations is not None or stop.is_set():
        return plan
    other = search(problem, options, options.deadline, stop).model_copy(update={"backend": Heuristic.name})
    if outranks(problem, plan, other):
        return plan
    return with_tour_bound(problem, other, plan.bound)
