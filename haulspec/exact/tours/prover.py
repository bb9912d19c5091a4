"""The exact solve, from a `Problem` and perhaps a first plan to a `Plan` with its bound."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.first_bound import first_bound
from haulspec.compiler.objective import LAST_TERMS, STOPS
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.tours.forced_split import splittable
from haulspec.exact.tours.master import Solution
from haulspec.exact.tours.methods import build_master
from haulspec.exact.tours.plans import trips_of
from haulspec.exact.tours.proof import Proof, solution_of
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.mip.linear import Abandoned
from haulspec.mip.model import SolverFailed

_SPLITTING_SHARE = 0.25  # of the time
_TIE_BREAK = ProofLimits(proposals=40, nodes=200, work=1.0)
_TIE_BREAK_SECONDS = 3.0  # under a time limit


def _with_tie_breaks(problem: Problem) -> Problem:
    """Where the user's terms leave many ties, more terms follow them, so that the plan still makes sense."""
    has_few_ties = not problem.is_pure_loading and {"cost", "distance", "duration"} & set(problem.terms)
    tie_breaks: list[str] = [] if has_few_ties else [one for one in LAST_TERMS if one not in problem.terms]
    if problem.split == "optional":  # as in the heuristic, only cost goes before the fewest parts
        tie_breaks.insert(tie_breaks.count("cost"), STOPS)
    return problem.model_copy(update={"objective": (*problem.terms, *tie_breaks)}) if tie_breaks else problem


class Prover:
    def __init__(self, problem: Problem, means: ExactOptions, allowance: ProofLimits, start: Plan | None) -> None:
        """Raises `TooLarge`. `proof` stays None if the time runs out while the model is built."""
        self._ranked = 1 + len(problem.terms)
        self.compiled, self.method = CompiledTours(_with_tie_breaks(problem)), means.method
        compiled, budget = self.compiled, allowance.budget
        deadline = time.monotonic() + _SPLITTING_SHARE * budget.seconds_left
        self._should_stop: Callable[[], bool] = lambda: budget.is_over() or time.monotonic() > deadline
        self.check = LoadCheck(compiled, means.seed, means.threads, lambda: self._should_stop(), means.use_kernels)
        first = solution_of(compiled, trips_of(compiled, start, self.check)) if start else None
        self._splittable = splittable(compiled, self.check, self._should_stop)
        self._should_stop = budget.is_over
        if first is None or not self._split_orders(first) <= self._splittable.orders:
            first = solution_of(compiled, ())
        assert first is not None
        self._first = first
        self.proof: Proof | None = None
        demand = Demand(compiled, self._splittable.orders)
        self._first_bound = first_bound(demand)
        try:
            master, self.method = build_master(
                demand, means.method, first.levels, self.check, means.solver, budget.is_over
            )
        except Abandoned:
            return
        self.proof = Proof(compiled, master, self.check, first, means.gap, allowance)

    @property
    def best(self) -> Solution:
        return self._first if self.proof is None else self.proof.best

    @staticmethod
    def _split_orders(solution: Solution) -> set[int]:
        stops = Counter(call.order for trip in solution.trips for call in trip.calls)
        return {order for order, count in stops.items() if count > 1}

    def is_infeasible(self) -> bool:
        """Whether it can be proved that no plan serves every required order."""
        if self.proof is not None:
            self.proof.settle(0, enough=1)
        return self.proof is not None and self.proof.bounds[0] >= 1

    def optimise(self) -> bool:
        """True if `best` is proved on every level."""
        proof = self.proof
        if proof is None or not all(proof.settle(level) for level in range(self._ranked)):
            return False
        # The heuristic has broken its own ties, though its short run may have left a needless split.
        if proof.best is not self._first or self._split_orders(proof.best):
            work = self.check.inquiry.work + _TIE_BREAK.work
            proposals = proof.proposals + _TIE_BREAK.proposals
            budget = proof.allowance.budget
            if math.isfinite(budget.deadline):
                budget = replace(budget, deadline=min(budget.deadline, time.monotonic() + _TIE_BREAK_SECONDS))
            proof.allowance = replace(_TIE_BREAK, budget=budget, proposals=proposals, work=work)
            with suppress(SolverFailed):  # the proof stands without them
                for level in range(self._ranked, len(proof.bounds)):
                    proof.settle(level)
        return self._split_orders(proof.best).isdisjoint(self._splittable.doubtful)

    @property
    def bound(self) -> float | None:
        """On the first term, over the plans that serve every required order."""
        bound = max(self._first_bound, -math.inf if self.proof is None else self.proof.bound(1))
        return None if self.best.levels[0] or math.isinf(bound) else abs(bound)
