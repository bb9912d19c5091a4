"""Proves the levels of the objective one after the other. The master proposes, and each proposal is checked."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from haulspec.compiler.linear import Abandoned
from haulspec.compiler.loads import Ban, Load
from haulspec.compiler.mip import Effort
from haulspec.compiler.tours import Compiled
from haulspec.compiler.trips import Levels, Trip, price, skip_levels
from haulspec.exact.inquiry import Verdict
from haulspec.exact.load_check import LAST_TIER, LoadCheck
from haulspec.exact.master import Goal, Master, Proposal, Solution
from haulspec.heuristics.budget import Budget

_TIED = 1e-7  # relative
_NOISE = 1e-6  # relative; a solver's own tolerances can leave its bound this far below its solution
_WHOLE_TERMS = ("vehicles", "empty_slots")


@dataclass
class Allowance:
    """Limits on a proof. All but the clock in `budget` give the same result on every run."""

    budget: Budget = field(default_factory=Budget)
    proposals: float = math.inf
    nodes: int | None = None  # for each solve
    work: float = math.inf  # of CP-SAT


def solution_of(compiled: Compiled, trips: Iterable[Trip]) -> Solution | None:
    """None if a trip breaks a rule of the road."""
    problem, trips = compiled.problem, tuple(trips)
    served = {call.order for trip in trips for call in trip.calls}
    parts = [skip_levels(problem, order) for number, order in enumerate(problem.orders) if number not in served]
    for trip, times in Counter(trips).items():
        if (priced := price(compiled, trip)) is None:
            return None
        parts += [priced.levels] * times
    return Solution(trips, tuple(np.sum([(0.0,) * (1 + len(problem.terms)), *parts], axis=0).tolist()))


def _room(value: float, share: float) -> float:
    return share * (abs(value) + 1e-3)


def is_better(one: Levels, other: Levels) -> bool:
    differing = (
        (mine, theirs) for mine, theirs in zip(one, other, strict=True) if abs(mine - theirs) > _room(theirs, _TIED) / 2
    )
    return next((mine < theirs for mine, theirs in differing), False)


class Proof:
    def __init__(
        self, compiled: Compiled, master: Master, check: LoadCheck, best: Solution, gap: float, allowance: Allowance
    ) -> None:
        self._compiled, self._master, self._check, self._gap = compiled, master, check, gap
        self.allowance, self.best = allowance, best
        terms = compiled.problem.terms
        self._is_whole = [True, *(term in _WHOLE_TERMS for term in terms)]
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
        value = self.best.levels[level]
        cutoff = value - max(_room(value, _TIED), self._gap * abs(value) if level else 0.0)
        return math.floor(cutoff) + 0.01 if self._is_whole[level] else cutoff

    def is_settled(self, level: int) -> bool:
        return self.bounds[level] > self._cutoff(level)

    def bound(self, level: int) -> float:
        value = self.best.levels[level]
        return value if self.bounds[level] >= value - _room(value, _NOISE) else self.bounds[level]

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
            caps = tuple(value + _room(value, _TIED) for value in self.best.levels[:level])
            seconds = budget.seconds_left if math.isfinite(budget.deadline) else None
            effort = Effort(seconds, self.allowance.nodes, budget.is_over, self._gap if level else 0.0)
            proposal = self._master.propose(Goal(caps, self._cutoff(level), self.best), effort)
            self.proposals += 1
            bound = proposal.bound
            if self._is_whole[level] and math.isfinite(bound):
                bound = math.ceil(bound - 1e-4)
            if not self._set_aside:
                self.bounds[level] = max(self.bounds[level], bound)
            if proposal.trips is None or bound > self._cutoff(level):
                return
            if not self._review(proposal.trips, proposal):
                if not self._set_aside and self.bound(level) == self.best.levels[level]:
                    self.bounds[level] = self.best.levels[level]
                return

    def _review(self, trips: Sequence[Trip], proposal: Proposal) -> bool:
        """False if nothing was learnt."""
        loads, has_learnt = self._check.loads, not proposal.is_whole
        prices = {trip: price(self._compiled, trip) for trip in trips}
        for trip, positions in zip(trips, proposal.positions, strict=False):
            self._check.inquiry.near |= dict.fromkeys(loads.of(trip) if positions else (), positions)
        wanted = [load for trip, priced in prices.items() if priced for load in loads.of(trip)]
        verdicts = self._verdicts(wanted, self._tier if proposal.is_whole and all(prices.values()) else 1)
        is_refuted = not all(prices.values()) or any(isinstance(verdict, Ban) for verdict in verdicts.values())
        for trip, priced in prices.items():
            own = {load: verdicts[load] for load in loads.of(trip)} if priced else {}
            if priced and all(isinstance(verdict, list) for verdict in own.values()):
                has_learnt |= self._master.confirm(trip, priced.levels)
            elif priced is None:
                self._master.exclude(trip, None)
            for load, verdict in own.items():
                if verdict is None and proposal.is_whole and not is_refuted and not self.is_spent():
                    verdict = Ban(load, in_any_order=not loads.stays_matter, is_proved=False)
                    self._set_aside.append(load)
                    loads.ban(verdict)
                    has_learnt = True
                if isinstance(verdict, Ban):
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
            if None not in verdicts.values() or any(isinstance(verdict, Ban) for verdict in verdicts.values()):
                break
        return verdicts
