"""One MIP as a master. It is solved anew after each cut, since not every solver takes lazy rows."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from haulspec.compiler.linear import Abandoned
from haulspec.compiler.loads import Ban
from haulspec.compiler.mip import Effort, MipSolver
from haulspec.compiler.models.arcs import Arcs
from haulspec.compiler.models.compact import Compact
from haulspec.compiler.trips import Levels, Trip
from haulspec.exact.load_check import LoadCheck
from haulspec.exact.master import Goal, Proposal

_CUT_ROUNDS = 60


class MipMaster:
    def __init__(self, formulation: Compact | Arcs, check: LoadCheck, solver: MipSolver) -> None:
        self._formulation, self._model, self._check, self._solver = formulation, formulation.model, check, solver
        self._caps: Levels | None = None
        self._cap_rows = range(0)
        self._set_aside: list[range] = []

    def _rows_of(self, add: Callable[[], object]) -> range:
        first = len(self._model.row_names)
        add()
        return range(first, len(self._model.row_names))

    def exclude(self, trip: Trip, ban: Ban | None) -> None:
        rows = self._rows_of(lambda: self._formulation.exclude(trip, ban))
        if ban is not None and not ban.is_proved:
            self._set_aside.append(rows)

    def confirm(self, trip: Trip, levels: Levels) -> bool:
        return self._formulation.confirm(trip, levels)

    def readmit(self) -> None:
        while self._set_aside:
            self._model.free(self._set_aside.pop())

    def _hold_down(self, caps: Levels) -> None:
        for level, cap in enumerate(caps):
            self._model.require(("cap", level), self._formulation.levels[level] <= cap)

    def propose(self, goal: Goal, effort: Effort) -> Proposal:
        deadline, floor = time.monotonic() + (math.inf if effort.seconds is None else effort.seconds), -math.inf

        def rest() -> Effort:
            return replace(effort, seconds=None if effort.seconds is None else deadline - time.monotonic())

        self._model.free(self._cap_rows)  # the levels may have grown
        self._cap_rows = self._rows_of(lambda: self._hold_down(goal.caps))
        if goal.caps != self._caps:
            self._caps, floor = goal.caps, self._tighten(goal, rest)
            if floor > goal.cutoff:
                return Proposal(floor)
        model = self._model.mip(self._formulation.levels[goal.level])
        start, loads = np.full(len(model.cost), math.nan), self._check.loads
        routes = [
            (trip, [one for load in loads.of(trip) for one in self._check.placed[load]]) for trip in goal.best.trips
        ]
        settings = self._formulation.settings(routes)
        start[list(settings)] = list(settings.values())
        result = self._solver(model, rest(), start if routes else None)
        if result.values is None:
            # The best plan is always a solution, so "infeasible" can only be the solver's rounding.
            return Proposal(floor if result.status == "infeasible" else max(floor, result.bound))
        found = list(self._formulation.read(result.values.item))
        return Proposal(
            max(floor, result.bound), tuple(trip for trip, _ in found), positions=tuple(at for _, at in found)
        )

    def _tighten(self, goal: Goal, rest: Callable[[], Effort]) -> float:
        """Cut the linear relaxation until no cut is found. Returns its bound."""
        formulation, bound = self._formulation, -math.inf
        for _ in range(_CUT_ROUNDS) if isinstance(formulation, Arcs) else ():
            model = self._model.mip(formulation.levels[goal.level])
            result = self._solver(replace(model, is_integer=np.zeros_like(model.is_integer)), rest())
            if result.status != "optimal" or result.values is None:
                break
            bound = result.bound
            try:
                if not (isinstance(formulation, Arcs) and formulation.tighten(result.values)):
                    break
            except Abandoned:
                break
        return bound
