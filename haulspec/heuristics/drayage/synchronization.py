"""Chooses the times of a solution's routes, and synchronises the trucks that hand containers over.

With drop and pick, a fetch must wait for the service that another truck's drop began. The search decouples the two
routes by fixing a handover time when it inserts them, which is feasible but seldom cheapest. Here each group of routes
that are linked by handovers gets its departures from one small MIP.
"""

import numpy as np

from haulspec.compiler.drayage.routes import DrayageSolution, RouteTimes, TruckRoutes
from haulspec.compiler.drayage.timetables import build_timetables
from haulspec.compiler.formulations.drayage.handovers import HandoverSchedule, linked_groups
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.lexicographic import is_better
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.mip.model import MipSolver, SolverLimits
from haulspec.support.records import Floats


class Synchronizer:
    """Turns routes into a solution with times."""

    def __init__(self, partition: DrayagePartitioning, solver: MipSolver) -> None:
        self._partition = partition
        self._compiled = partition.compiled
        self._solver = solver
        self._evaluator = RouteEvaluator(self._compiled.arrays)

    def solution(self, routes: TruckRoutes, limits: SolverLimits) -> DrayageSolution:
        """Return the routes with the best times found. They must be feasible at the handover times that they carry."""
        remaining = limits.countdown()
        times = list(self._evaluator.best_times(routes))
        objectives = self._partition.total(routes)
        for members in linked_groups(self._compiled, routes):
            group = routes.take(members)
            group_objectives = self._objectives(group, [times[route] for route in members])
            assert group_objectives is not None
            group_limits = remaining()
            joint = None if group_limits.is_over() else self.solve_group(group, group_limits)[1]
            if joint is not None and not is_better(group_objectives, joint.objectives):
                group_objectives = joint.objectives
                for route, route_times in zip(members, joint.best_times, strict=True):
                    times[route] = route_times
            objectives += group_objectives - self._partition.route_objectives(group.headers).sum(0)
        return DrayageSolution(routes, times, objectives)

    def solve_group(self, group: TruckRoutes, limits: SolverLimits) -> tuple[bool, DrayageSolution | None]:
        """Return whether the result is proved, and the group with its best joint times, or None if none were found.

        The levels are those of the group alone. The MIP has no rests, so with working days nothing is found or proved.
        """
        if self._compiled.driving.has_rests:
            return False, None
        status, departures = HandoverSchedule(self._compiled, group).solve(self._solver, limits)
        is_proved = status != "stopped"
        times = [RouteTimes(departure, {}) for departure in departures]
        objectives = self._objectives(group, times) if times else None
        if objectives is None:
            return is_proved, None
        return is_proved, DrayageSolution(group, times, objectives)

    def _objectives(self, routes: TruckRoutes, times: list[RouteTimes]) -> Floats | None:
        """Return the levels of the routes at these times, or None if they deadlock."""
        by_route = build_timetables(self._compiled, routes, times)
        if by_route is None:
            return None
        timetables = by_route.values()
        costs = np.array([sum(timetable.costs.values()) for timetable in timetables])
        costs[0] += self._compiled.arrays.tasks["cost"][routes.tasks.values].sum()
        distances = np.array([timetable.distance for timetable in timetables])
        durations = np.array([timetable.duration for timetable in timetables])
        return np.asarray(self._partition.objectives(costs, distances, durations, np.ones(len(costs))).sum(0))
