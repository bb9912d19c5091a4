"""Chooses the times of a solution's routes. Where trucks hand containers over, they are chosen together."""

import numpy as np

from haulspec.compiler.drayage.routes import Choice, DrayageSolution, TruckRoutes
from haulspec.compiler.drayage.timetables import drive_all
from haulspec.compiler.formulations.drayage.handovers import JointTimes, linked_groups
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.lexicographic import is_better
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.mip.model import MipSolver, SolverLimits
from haulspec.support.records import Floats


class Synchronizer:
    def __init__(self, partition: DrayagePartitioning, solver: MipSolver) -> None:
        self._partition, self._compiled, self._solver = partition, partition.compiled, solver
        self._gauge = RouteEvaluator(self._compiled.arrays)

    def _levels(self, routes: TruckRoutes, choices: list[Choice]) -> Floats | None:
        drives = drive_all(self._compiled, routes, choices)
        if drives is None:
            return None
        figures = np.array([(sum(one.costs.values()), one.distance, one.duration, 1) for one in drives.values()])
        figures[0, 0] += self._compiled.arrays.tasks["cost"][routes.tasks.values].sum()
        return np.asarray(self._partition.levels(*figures.T).sum(0))

    def together(self, group: TruckRoutes, effort: SolverLimits) -> tuple[bool, DrayageSolution | None]:
        """The group's best times and its levels alone, and whether that is certain. None if it has no timetable."""
        if self._compiled.driving.has_rests:
            return False, None
        status, departures = JointTimes(self._compiled, group).solve(self._solver, effort)
        choices = [Choice(departure, {}) for departure in departures]
        levels = self._levels(group, choices) if choices else None
        return status != "stopped", None if levels is None else DrayageSolution(group, choices, levels)

    def solution(self, routes: TruckRoutes, effort: SolverLimits) -> DrayageSolution:
        """Of routes that keep the times agreed for their handovers."""
        choices, levels, rest = list(self._gauge.choices(routes)), self._partition.total(routes), effort.countdown()
        for members in linked_groups(self._compiled, routes):
            group = routes.take(members)
            own, left = self._levels(group, [choices[at] for at in members]), rest()
            assert own is not None
            joint = None if left.is_over() else self.together(group, left)[1]
            if joint is not None and not is_better(own, joint.levels):
                own = joint.levels
                for at, choice in zip(members, joint.choices, strict=True):
                    choices[at] = choice
            levels += own - self._partition.route_levels(group.heads).sum(0)
        return DrayageSolution(routes, choices, levels)
