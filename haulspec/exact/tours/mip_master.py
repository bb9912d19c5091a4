"""One MIP as a master. It is solved anew after each cut, since not every solver takes lazy rows."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from haulspec.compiler.formulations.routing.arcs import Arcs
from haulspec.compiler.formulations.routing.compact import Compact
from haulspec.compiler.loading.loads import NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Levels
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.tours.master import Goal, Proposal
from haulspec.mip.linear import Abandoned
from haulspec.mip.model import Mip, MipSolver, SolverLimits

_CUT_ROUNDS = 60
_FLOOR_SHARE = 0.6  # of the time


class MipMaster:
    def __init__(self, formulation: Compact | Arcs, check: LoadCheck, solver: MipSolver) -> None:
        self._formulation, self._model, self._check, self._solver = formulation, formulation.model, check, solver
        self._floored: Levels | None = None  # the caps under which a floor was last sought
        self._cap_rows = range(0)
        self._set_aside: list[range] = []

    def _rows_of(self, add: Callable[[], object]) -> range:
        first = len(self._model.row_names)
        add()
        return range(first, len(self._model.row_names))

    def exclude(self, trip: ExactRoute, ban: NoGoodCut | None) -> None:
        rows = self._rows_of(lambda: self._formulation.exclude(trip, ban))
        if ban is not None and not ban.is_proved:
            self._set_aside.append(rows)

    def confirm(self, trip: ExactRoute, levels: Levels) -> bool:
        return self._formulation.confirm(trip, levels)

    def readmit(self) -> None:
        while self._set_aside:
            self._model.free(self._set_aside.pop())

    def _hold_down(self, caps: Levels) -> None:
        for level, cap in enumerate(caps):
            self._model.require(("cap", level), self._formulation.levels[level] <= cap)

    def propose(self, goal: Goal, effort: SolverLimits) -> Proposal:
        rest = effort.countdown()
        self._model.free(self._cap_rows)  # the levels may have grown
        self._cap_rows = self._rows_of(lambda: self._hold_down(goal.caps))
        if goal.caps != self._floored:
            self._floored = goal.caps
            return Proposal(self._floor(goal, effort.countdown(_FLOOR_SHARE)), (), is_whole=False)
        model, check = self._mip(goal), self._check
        routes = [
            (trip, [one for load in check.loads.of(trip) for one in check.placed[load]]) for trip in goal.best.trips
        ]
        start = self._model.start_from(self._formulation.settings(routes))
        result = self._solver(model, rest(), start if routes else None)
        if result.values is None:
            # The best plan is always a solution, so "infeasible" can only be the solver's rounding.
            return Proposal(-math.inf if result.status == "infeasible" else result.bound)
        found = list(self._formulation.read(result.values.item))
        return Proposal(result.bound, tuple(trip for trip, _ in found), positions=tuple(at for _, at in found))

    def _mip(self, goal: Goal) -> Mip:
        return self._model.mip(self._formulation.levels[goal.level])

    def _floor(self, goal: Goal, rest: Callable[[], SolverLimits]) -> float:
        """A bound from a far easier model, which often settles the level by itself."""
        formulation, bound = self._formulation, -math.inf
        if isinstance(formulation, Compact):
            if formulation.position_rows:
                bound = self._solver(self._mip(goal).without_rows(formulation.position_rows), rest()).bound
            return bound if bound < math.inf else -math.inf
        for _ in range(_CUT_ROUNDS):
            model = self._mip(goal).without_rows(formulation.route_rows)
            result = self._solver(replace(model, is_integer=np.zeros_like(model.is_integer)), rest())
            if result.status != "optimal" or result.values is None:
                break
            bound = result.bound
            try:
                if bound > goal.cutoff or not formulation.tighten(result.values):
                    break
            except Abandoned:
                break
        return bound
