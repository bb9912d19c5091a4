"""Proves the levels of the objective one after the other.

Duals give a bound. Only routes whose reduced cost is less than the gap can be in a better solution, so a MIP over
those settles the level (Baldacci, Christofides and Mingozzi 2008). Of too many, the cheapest raise the bound.
"""

import math
from dataclasses import replace

import numpy as np

from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import BREACH, FIRST_TERM, UNSERVED, DrayagePartitioning
from haulspec.compiler.lexicographic import cap_at, cutoff_below, is_better, reaches, tightened
from haulspec.compiler.objective import WHOLE_TERMS
from haulspec.exact.drayage.generation import MAX_LABELS, ColumnGeneration, DualBound, ObjectiveStage
from haulspec.exact.drayage.handover_cuts import Groups
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.mip.model import SolverLimits
from haulspec.support.records import NONE

_GENERATION_SHARE = 0.6  # of a level's time
_LEVEL_SHARE = 0.6  # of the time, if more levels follow
_MAX_COLUMNS = 60_000  # of a MIP


class DrayageProof:
    def __init__(self, partition: DrayagePartitioning, means: ExactOptions, allowance: ProofLimits) -> None:
        self._partition, self._means, self._allowance = partition, means, allowance
        self.columns, self._groups = ColumnGeneration(partition, means.solver), Groups(partition, means.solver)
        self.best = DrayageSolution(TruckRoutes.none(), [], partition.total(TruckRoutes.none()))
        self._terms = partition.compiled.problem.terms
        self._is_whole = [True, True, *(term in WHOLE_TERMS for term in self._terms)]
        # Each is true of the plans that are as good as `best` on the levels before it.
        self.bounds = [0.0] * partition.level_count
        self._proposals = 0

    def offer(self, solution: DrayageSolution) -> None:
        if is_better(solution.levels, self.best.levels):
            gained = int(
                np.argmax([is_better([new], [old]) for new, old in zip(solution.levels, self.best.levels, strict=True)])
            )
            self.best = solution._replace(routes=self._groups.loosened(solution.routes))
            self.bounds[gained + 1 :] = [0.0] * (len(self.bounds) - gained - 1)
            self.columns.add(self.best.routes)

    def add_routes(self, routes: TruckRoutes) -> None:
        self.columns.add(self._groups.loosened(routes))

    def _cutoff(self, level: int) -> float:
        gap = self._means.gap if level >= FIRST_TERM else 0.0
        return cutoff_below(self.best.levels[level], gap, self._is_whole[level])

    def is_settled(self, level: int) -> bool:
        return self.bounds[level] > self._cutoff(level) or reaches(self.bounds[level], self.best.levels[level])

    def _effort(self, share: float = 1.0) -> SolverLimits:
        budget = self._allowance.budget
        return SolverLimits(budget.solver_seconds(share), self._allowance.nodes, budget.is_over)

    def is_infeasible(self) -> bool:
        """Whether it can be proved that no plan serves every required job and keeps every hard balance."""
        self._settle(BREACH, self._effort(_LEVEL_SHARE), enough=1)
        if self.best.levels[BREACH] == 0:
            self._settle(UNSERVED, self._effort(_LEVEL_SHARE), enough=1)
        return self.bounds[BREACH] >= 1 or (self.best.levels[BREACH] == 0 and self.bounds[UNSERVED] >= 1)

    def optimise(self) -> bool:
        """True if `best` is proved on every level. A level that is not proved in time leaves some to the next."""
        levels = range(len(self.bounds))
        for share in (_LEVEL_SHARE, 1.0):
            has_run_out = False
            for level in levels if self.bounds[BREACH] == 0 else ():
                effort = self._effort(share if level < levels[-1] or has_run_out else 1.0)
                rest = effort.countdown()
                self._settle(level, effort)
                has_run_out |= rest().is_over()
            if not has_run_out:
                break
        return self.is_proved

    @property
    def is_proved(self) -> bool:
        return all(map(self.is_settled, range(len(self.bounds))))

    @property
    def bound(self) -> float | None:
        """On the first term, over the plans that serve every required job."""
        value, bound = float(self.best.levels[FIRST_TERM]), self.bounds[FIRST_TERM]
        return None if self.best.levels[:FIRST_TERM].any() else value if reaches(bound, value) else bound

    def _aim(self, level: int) -> ObjectiveStage:
        compiled, levels = self._partition.compiled, self.best.levels
        most = min(compiled.most_tasks, int(compiled.arrays.trucks["count"].sum()))
        if "vehicles" in self._terms[: max(0, level + 1 - FIRST_TERM)]:
            most = levels[FIRST_TERM + self._terms.index("vehicles")]
        return ObjectiveStage(
            [value if self._is_whole[at] else cap_at(value) for at, value in enumerate(levels[:level])], most
        )

    def _raise(self, level: int, bound: float) -> None:
        bound = tightened(min(bound, self.best.levels[level]), self._is_whole[level])
        if level < FIRST_TERM or self._partition.compiled.has_exact_times:
            self.bounds[level] = max(self.bounds[level], bound)

    def _settle(self, level: int, effort: SolverLimits, enough: float = math.inf) -> None:
        """Improves `best` on this level until it is proved, or until the bound reaches `enough`."""
        rest, is_whole = effort.countdown(), self._is_whole[level]

        def is_done() -> bool:
            is_spent = rest().is_over() or self._proposals >= self._allowance.proposals
            return self.is_settled(level) or self.bounds[level] >= enough or is_spent

        def is_enough(bound: float, value: float) -> bool:
            self._raise(level, bound)
            return is_done() or (
                math.isfinite(value) and reaches(tightened(bound, is_whole), tightened(value, is_whole))
            )

        if is_done():
            return
        aim, generating = self._aim(level), effort.countdown(_GENERATION_SHARE)()
        anchor = self.columns.generate(aim, self.best.routes, generating, self._allowance.proposals, is_enough)
        if anchor is None:
            return
        self._raise(level, anchor.bound)
        most = 500 + 3 * len(self._partition.compiled.jobs)
        while not is_done() and math.isfinite(anchor.bound):
            routes, floor = self._candidates(aim, anchor, most, rest())
            while not is_done() and self._choose(aim, routes, anchor.bound + floor, rest()):
                pass
            if most >= _MAX_COLUMNS or anchor.bound + floor > self._cutoff(level):
                return
            most = min(3 * most, _MAX_COLUMNS)

    def _candidates(
        self, aim: ObjectiveStage, anchor: DualBound, most: int, effort: SolverLimits
    ) -> tuple[TruckRoutes, float]:
        """The routes for the MIP, and the reduced cost below which none is missing."""
        columns, floor = self.columns, math.inf
        gap = self.best.levels[len(aim.caps)] - anchor.bound
        gap = self._cutoff(len(aim.caps)) + 0.01 - anchor.bound if self._is_whole[len(aim.caps)] else gap
        pool = columns.pool
        if not columns.is_complete:
            width = MAX_LABELS if most >= _MAX_COLUMNS else 8 * most
            listing = columns.cheapest(aim, anchor.duals, gap, most, width, effort.countdown(0.5)())
            pool, floor = self._partition.best_of_each(TruckRoutes.join([pool, listing.routes])), listing.floor
        reduced = columns.reduced_costs(self._partition.block(pool), aim, anchor.duals)
        ranked = np.argsort(reduced, kind="stable")
        count = min(most, int(np.count_nonzero(reduced <= gap)))
        floor = min(floor, reduced[ranked[count]]) if count < len(ranked) else floor
        routes = pool.take(np.union1d(ranked[:count], np.flatnonzero(pool.heads["truck"] == NONE)))
        return routes, max(0.0, floor)

    def _choose(self, aim: ObjectiveStage, routes: TruckRoutes, beyond: float, effort: SolverLimits) -> bool:
        """Solves the MIP. A solution with any other route is at `beyond` or above. True if it is to be solved again."""
        partition, level, best = self._partition, len(aim.caps), self.best
        routes = TruckRoutes.join([best.routes, routes])
        has_handovers = partition.compiled.arrays.facts[0].has_handovers
        if has_handovers:  # groups are known by their keys
            routes = partition.best_of_each(routes)
        model = self._groups.model(routes, np.eye(partition.level_count)[level], list(aim.caps))
        extras, start = partition.extra_values(best.routes), np.zeros(len(model.cost))
        start[: len(extras) + len(best.routes)] = np.append(extras, np.ones(len(best.routes)))
        gap = self._means.gap if level >= FIRST_TERM else 0.0
        result = self._means.solver(model, replace(effort, gap=gap), start if model.allows(start) else None)
        self._proposals += 1
        has_doubts, known = self._groups.has_doubts, len(self._groups)
        if result.values is not None:
            chosen = routes.take(np.flatnonzero(result.values[len(extras) :][: len(routes)] > 0.5))
            if (solution := self._groups.solution(chosen, effort)) is not None:
                self.offer(solution)
        is_rounding = result.status == "infeasible" and model.allows(start)
        if not (has_doubts or is_rounding):
            self._raise(level, min(result.bound, beyond))
        may_gain = result.values is not None and model.cost @ result.values <= self._cutoff(level)
        return bool(may_gain and len(self._groups) > known)
