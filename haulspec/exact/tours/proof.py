"""Proves the levels of the objective one after the other. The master proposes, and each proposal is checked."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from haulspec.compiler.lexicographic import cap_at, cutoff_below, is_better, reaches, tightened
from haulspec.compiler.loading.loads import Load, NoGoodCut
from haulspec.compiler.objective import WHOLE_TERMS
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, evaluate_route, skip_levels
from haulspec.exact.limits import ProofLimits
from haulspec.exact.loading.check import LAST_TIER, LoadCheck
from haulspec.exact.loading.oracle import Verdict
from haulspec.exact.tours.master import Goal, Master, Proposal, Solution
from haulspec.mip.linear import Abandoned
from haulspec.mip.model import SolverLimits


def solution_of(compiled: CompiledTours, trips: Iterable[ExactRoute]) -> Solution | None:
    """None if a trip breaks a rule of the road."""
    problem, trips = compiled.problem, tuple(trips)
    served = {call.order for trip in trips for call in trip.calls}
    parts = [skip_levels(problem, order) for number, order in enumerate(problem.orders) if number not in served]
    for trip, times in Counter(trips).items():
        if (priced := evaluate_route(compiled, trip)) is None:
            return None
        parts += [priced.levels] * times
    return Solution(trips, tuple(np.sum([(0.0,) * (1 + len(problem.terms)), *parts], axis=0).tolist()))


class Proof:
    def __init__(
        self,
        compiled: CompiledTours,
        master: Master,
        check: LoadCheck,
        best: Solution,
        gap: float,
        allowance: ProofLimits,
    ) -> None:
        self._compiled, self._master, self._check, self._gap = compiled, master, check, gap
        self.allowance, self.best = allowance, best
        terms = compiled.problem.terms
        self._is_whole = [True, *(term in WHOLE_TERMS for term in terms)]
        volume = float(sum(compiled.catalog.volume(order.items) for order in compiled.problem.orders)) / 1e9
        # Each is true of the plans that are as good as `best` on the levels before it.
        self.bounds = [0.0, *(-volume if term == "volume" else 0.0 for term in terms)]
        self.proposals = 0
        self._tier = 1
        self._set_aside: list[Load] = []

    def is_spent(self) -> bool:
        allowance = self.allowance
        return (
            allowance.budget.is_over()
            or self.proposals >= allowance.proposals
            or self._check.inquiry.work >= allowance.work
        )

    def _cutoff(self, level: int) -> float:
        return cutoff_below(self.best.levels[level], self._gap if level else 0.0, self._is_whole[level])

    def is_settled(self, level: int) -> bool:
        return self.bounds[level] > self._cutoff(level)

    def bound(self, level: int) -> float:
        value = self.best.levels[level]
        return value if reaches(self.bounds[level], value) else self.bounds[level]

    def settle(self, level: int, enough: float = math.inf) -> bool:
        """Improve `best` on this level until it is proved, or until the bound reaches `enough`."""
        try:
            while True:
                self._search(level, enough)
                may_retry = self._tier < LAST_TIER and any(map(self._check.inquiry.may_yet_decide, self._set_aside))
                if self.is_settled(level) or self.bounds[level] >= enough or self.is_spent() or not may_retry:
                    return self.is_settled(level)
                self._readmit()
                self._tier += 1
        except Abandoned:
            return self.is_settled(level)
        finally:
            self._readmit()

    def _readmit(self) -> None:
        self._set_aside.clear()
        self._check.loads.readmit()
        self._master.readmit()

    def _search(self, level: int, enough: float) -> None:
        """Loads that this tier cannot decide are set aside. From then on only `best` can gain, and not the bound."""
        budget = self.allowance.budget
        while not (self.is_settled(level) or self.bounds[level] >= enough or self.is_spent()):
            caps = tuple(map(cap_at, self.best.levels[:level]))
            effort = SolverLimits(
                budget.solver_seconds(), self.allowance.nodes, budget.is_over, self._gap if level else 0.0
            )
            proposal = self._master.propose(Goal(caps, self._cutoff(level), self.best), effort)
            self.proposals += 1
            bound = tightened(proposal.bound, self._is_whole[level])
            if not self._set_aside:
                self.bounds[level] = max(self.bounds[level], bound)
            if proposal.trips is None or bound > self._cutoff(level):
                return
            if not self._review(proposal.trips, proposal):
                if not self._set_aside and self.bound(level) == self.best.levels[level]:
                    self.bounds[level] = self.best.levels[level]
                return

    def _review(self, trips: Sequence[ExactRoute], proposal: Proposal) -> bool:
        """False if nothing was learnt."""
        loads, has_learnt = self._check.loads, not proposal.is_whole
        prices = {trip: evaluate_route(self._compiled, trip) for trip in trips}
        for trip, positions in zip(trips, proposal.positions, strict=False):
            self._check.inquiry.near |= dict.fromkeys(loads.of(trip) if positions else (), positions)
        wanted = [load for trip, priced in prices.items() if priced for load in loads.of(trip)]
        verdicts = self._verdicts(wanted, self._tier if proposal.is_whole and all(prices.values()) else 1)
        is_refuted = not all(prices.values()) or any(isinstance(verdict, NoGoodCut) for verdict in verdicts.values())
        for trip, priced in prices.items():
            own = {load: verdicts[load] for load in loads.of(trip)} if priced else {}
            if priced and all(isinstance(verdict, list) for verdict in own.values()):
                has_learnt |= self._master.confirm(trip, priced.levels)
            elif priced is None:
                self._master.exclude(trip, None)
            for load, verdict in own.items():
                if verdict is None and proposal.is_whole and not is_refuted and not self.is_spent():
                    verdict = NoGoodCut(load, in_any_order=not loads.stays_matter, is_proved=False)
                    self._set_aside.append(load)
                    loads.ban(verdict)
                    has_learnt = True
                if isinstance(verdict, NoGoodCut):
                    self._master.exclude(trip, verdict)
        if proposal.is_whole and all(isinstance(verdict, list) for verdict in verdicts.values()):
            solution = solution_of(self._compiled, trips)
            if solution is not None and is_better(solution.levels, self.best.levels):
                self.best, has_learnt = solution, True
        return has_learnt or is_refuted

    def _verdicts(self, loads: Sequence[Load], last_tier: int) -> dict[Load, Verdict]:
        """One refusal is enough to go on with, so dearer tiers wait until there is none."""
        verdicts: dict[Load, Verdict] = {}
        for tier in range(last_tier + 1):
            verdicts = self._check.decide(loads, tier)
            if None not in verdicts.values() or any(isinstance(verdict, NoGoodCut) for verdict in verdicts.values()):
                break
        return verdicts
