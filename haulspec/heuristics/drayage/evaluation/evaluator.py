"""Evaluates routes for Python code, and reads back their best timetables."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays, TaskStop
from haulspec.compiler.drayage.routes import RouteTimes, TruckRoutes
from haulspec.compiler.tours.routes import Ragged
from haulspec.compiler.violation_codes import ViolationCode
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels, new_schedule_labels
from haulspec.heuristics.drayage.evaluation.route import evaluate_routes
from haulspec.support.records import NONE, Flags, Ints, RecordArray


class RouteEvaluator:
    """The route evaluator with working memory of its own, for use by one thread."""

    def __init__(self, arrays: DrayageArrays) -> None:
        self._arrays = arrays
        self._schedule = new_schedule_labels(arrays)

    def evaluate_in_place(self, routes: TruckRoutes) -> Flags:
        """Write the totals into the routes' headers, and return which of the routes are feasible."""
        return np.asarray(self._evaluate(routes, False, self._schedule) == ViolationCode.FEASIBLE)

    def feasible_routes(self, routes: TruckRoutes, is_relaxed: bool = False) -> TruckRoutes:
        """Return the feasible routes with their totals, which with `is_relaxed` are bounds for any handover times."""
        routes = routes.take(np.arange(len(routes)))
        violations = self._evaluate(routes, is_relaxed, self._schedule)
        return routes.take(np.flatnonzero(violations == ViolationCode.FEASIBLE))

    def violation(self, truck: int, tasks: Sequence[int]) -> ViolationCode:
        """Return the constraint that keeps a truck from doing these tasks in this order, or FEASIBLE."""
        route = TruckRoutes.of(truck, Ragged.of([list(tasks)], np.int64))
        return ViolationCode(int(self._evaluate(route, False, self._schedule)[0]))

    def truckless(self) -> TruckRoutes:
        """Return a route for each task that needs no truck."""
        tasks = np.flatnonzero(self._arrays.tasks["step_count"] == 0)
        return self.feasible_routes(TruckRoutes.of_single_tasks(NONE, tasks))

    def single_task_routes(self) -> TruckRoutes:
        """Return each task alone on each truck type that can do it, or on no truck if it needs none."""
        tasks, trucks = np.nonzero(self._arrays.permitted)
        return TruckRoutes.join([self.feasible_routes(TruckRoutes.of_single_tasks(trucks, tasks)), self.truckless()])

    def best_times(self, routes: TruckRoutes) -> Iterator[RouteTimes]:
        """Yield the departure and the rests of each route's best timetable. The routes must be feasible."""
        schedule = new_schedule_labels(self._arrays, records_rests=True)
        for number, truck in enumerate(routes.headers["truck"].tolist()):
            if truck == NONE:
                yield RouteTimes(0.0, {})
            else:
                self._evaluate(routes.take(np.array([number])), False, schedule)
                yield _best_times(schedule)

    def _evaluate(self, routes: TruckRoutes, is_relaxed: bool, schedule: ScheduleLabels) -> Ints:
        violations = np.zeros(len(routes), np.int64)
        stops = cast(RecordArray[TaskStop], routes.stops.values)
        evaluate_routes(routes.headers, stops, routes.stops.bounds, is_relaxed, violations, self._arrays, schedule)
        return violations


def _best_times(schedule: ScheduleLabels) -> RouteTimes:
    """Trace the best timetable of the route last evaluated back through its rests. A rest ends when a day begins."""
    state = schedule.state[0]
    rest_ends = {}
    day_start = float(state.last_day_start)
    number = state.last_rest
    while number != NONE:
        rest = schedule.rests[number]
        rest_ends[int(rest.position), bool(rest.is_before_drive)] = day_start
        day_start = float(rest.previous_day_start + day_start if rest.is_shortest else rest.previous_day_start)
        number = rest.previous
    return RouteTimes(float(state.departure), rest_ends)
