"""`auto`: a proof for a small problem, and the heuristic for the rest."""

import math
import threading
import time
from collections.abc import Collection

from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.exact import first_plan, prove
from haulspec.backends.halves import by_halves
from haulspec.backends.heuristic import Heuristic, search, search_tours
from haulspec.backends.kernels import warmed_up
from haulspec.backends.moves import prove_moves, search_moves
from haulspec.compiler.sizes import box_count
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.halves import has_moves, has_tours
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.ir.ranking import outranks

_SOLVER = "highs"
_MOST_ORDERS, _MOST_ORDERS_WITH_BOXES, _MOST_BOXES, _MOST_DIVISIONS = 20, 15, 40, 20_000
_MOST_JOBS, _MOST_SHIPMENTS = 500, 30
_PROOF_SHARE = 0.6  # of the time; if the proof is not done by then, the heuristic has the rest


def is_small(problem: Problem) -> bool:
    boxes, is_divided = box_count(problem), problem.split == "optional" or "volume" in problem.terms
    counts = (count + 1 for order in problem.orders for count in order.items.values() if is_divided)
    most_orders = _MOST_ORDERS_WITH_BOXES if boxes else _MOST_ORDERS
    return len(problem.orders) <= most_orders and boxes <= _MOST_BOXES and math.prod(counts) <= _MOST_DIVISIONS


def has_few_moves(problem: Problem) -> bool:
    return len(problem.jobs) <= _MOST_JOBS and (len(problem.shipments) <= _MOST_SHIPMENTS or not problem.vehicles)


def tries_a_proof(problem: Problem) -> bool:
    return (not has_tours(problem) or is_small(problem)) and (not has_moves(problem) or has_few_moves(problem))


class Auto:
    name = "auto"
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ()

    def solve(self, problem: Problem, options: Options) -> Plan:
        return by_halves(problem, options, _plan_tours, _plan_moves)


def _plan_moves(problem: Problem, options: Options) -> Plan:
    if not has_few_moves(problem):
        return search_moves(problem, options)
    return prove_moves(problem, options, _SOLVER, is_repeatable=options.iterations is not None)


def _plan_tours(problem: Problem, options: Options) -> Plan:
    if not is_small(problem):
        return search_tours(problem, options)
    options, stop = warmed_up(problem, options), threading.Event()
    with stopping_on_interrupt(stop):
        return _prove_or_search(problem, options, stop)


def _prove_or_search(problem: Problem, options: Options, stop: threading.Event) -> Plan:
    from haulspec.exact.allowance import Allowance
    from haulspec.exact.outcome import with_tour_bound
    from haulspec.heuristics.budget import Budget

    start, now = first_plan(problem, options, stop), time.monotonic()
    budget = Budget(now + _PROOF_SHARE * (options.deadline - now), interrupted=stop)
    allowance = Allowance(budget) if options.iterations is None else Allowance.repeatable(budget)
    plan = prove(problem, _SOLVER, options, allowance, start)
    if plan.status in ("optimal", "infeasible") or options.iterations is not None or stop.is_set():
        return plan
    other = search(problem, options, options.deadline, stop).model_copy(update={"backend": Heuristic.name})
    if outranks(problem, plan, other):
        return plan
    return with_tour_bound(problem, other, plan.bound)
