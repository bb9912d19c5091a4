"""Measures routes for Python, and reads back their best timetables."""

from collections.abc import Iterator

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.compiler.drayage.routes import Choice, TruckRoutes
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels, new_clock
from haulspec.heuristics.drayage.evaluation.route import measure_all
from haulspec.support.records import NONE, Flags


class RouteEvaluator:
    def __init__(self, moves: DrayageArrays) -> None:
        self._moves, self._clock = moves, new_clock(moves)

    def _measure(self, routes: TruckRoutes, is_loose: bool, clock: ScheduleLabels) -> Flags:
        possible = np.zeros(len(routes), np.bool_)
        measure_all(routes.heads, routes.stops.values, routes.stops.bounds, is_loose, possible, self._moves, clock)
        return possible

    def measure_in_place(self, routes: TruckRoutes) -> Flags:
        """Write the figures into the routes' heads, and return which of the routes are possible."""
        return self._measure(routes, False, self._clock)

    def measured(self, routes: TruckRoutes, is_loose: bool = False) -> TruckRoutes:
        """Those that are possible, with their figures."""
        routes = routes.take(np.arange(len(routes)))
        return routes.take(np.flatnonzero(self._measure(routes, is_loose, self._clock)))

    def truckless(self) -> TruckRoutes:
        """A route for each task that needs no truck."""
        tasks = np.flatnonzero(self._moves.tasks["step_count"] == 0)
        return self.measured(TruckRoutes.of(NONE, Ragged(tasks, np.arange(len(tasks) + 1))))

    def choices(self, routes: TruckRoutes) -> Iterator[Choice]:
        clock = new_clock(self._moves, keeps_rests=True)
        state = clock.state[0]
        for number, truck in enumerate(routes.heads["truck"].tolist()):
            rests = {}
            if truck != NONE:
                self._measure(routes.take(np.array([number])), False, clock)
            at, began = state.best_morning if truck != NONE else NONE, float(state.day_start)
            while at != NONE:
                morning = clock.mornings[at]
                rests[int(morning.position), bool(morning.is_before_drive)] = began
                at, began = morning.earlier, float(morning.began + began * morning.is_tight)
            yield Choice(float(state.departure), rests)
