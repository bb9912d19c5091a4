"""Simulates routes from their chosen departures and rests, which fix every other time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import RouteTimes, TruckRoutes
from haulspec.compiler.drayage.tasks import Step
from haulspec.compiler.route_statistics import once_open, vehicle_costs
from haulspec.ir.plan import Carrying
from haulspec.support.records import NONE

_CLOSING_TOLERANCE = 2e-6  # The minutes by which a step may start after closing time. A MIP's times are no more exact.


class Activity(NamedTuple):
    """A step, a rest or the end of a route, with the leg that leads to it."""

    site: int
    step: Step | None  # None for a rest, and for the end of the route.
    leg: Carrying | None  # What the truck carries on the way here, or None if it was here already.
    distance: float
    arrival: float
    start: float
    rest_end: float | None = None


class Timetable:
    """The activities and the costs of one route.

    `service_ends` holds, by link row, when each dropped container can be fetched, and the route adds its own drops. If
    it comes to a fetch that is not there yet, the timetable stops and `is_blocked`.
    """

    def __init__(
        self,
        compiled: CompiledDrayage,
        truck: int,
        tasks: Sequence[int],
        times: RouteTimes,
        service_ends: dict[int, float],
    ) -> None:
        self.vehicle = compiled.problem.vehicles[truck]
        self.departure = times.departure
        self.activities: list[Activity] = []
        self.is_blocked = False
        self._network = compiled.network
        self._service_ends = service_ends
        self._now = times.departure
        self._site = self._network.number(self.vehicle.start)
        self._carrying: Carrying = "none"
        self._has_paid_gate = False
        self._paid_wait = 0.0
        self._step_costs = defaultdict[str, float](float)
        for position, task in enumerate(tasks):
            steps = compiled.steps_on(task, truck)
            self._rest(self._site, times.rests.get((position, True)))
            self._rest(steps[0].site, times.rests.get((position, False)))
            if steps[0].action == "fetch" and steps[0].link not in service_ends:
                self.is_blocked = True
                return
            for step in steps:
                self._do_step(step)
        if self.vehicle.finish is not None:
            self._rest(self._site, times.rests.get((NONE, True)))
            self.activities.append(self._drive_to(self._network.number(self.vehicle.finish)))
        self.distance = sum(activity.distance for activity in self.activities)
        self.duration = self._now - self.departure
        self.costs = vehicle_costs(self.vehicle, self.distance, self.duration, self._paid_wait) | self._step_costs

    def _drive_to(self, site: int) -> Activity:
        travel = self._network.travel
        leg = None
        if self._site not in (site, self._network.nowhere):
            leg = self._carrying
            self._has_paid_gate = False
        distance = float(travel.distance(self._site, site))
        self._now += float(travel.duration(self._site, site))
        self._site = site
        return Activity(site, None, leg, distance, self._now, self._now)

    def _rest(self, site: int, until: float | None) -> None:
        if until is not None:
            self.activities.append(self._drive_to(site)._replace(rest_end=until))
            self._now = until

    def _do_step(self, step: Step) -> None:
        arrival = self._drive_to(step.site)
        if step.action == "fetch":
            start = max(self._now, self._service_ends[step.link])
        else:
            start = once_open(self._network.sites[step.site].open, max(self._now, step.earliest), _CLOSING_TOLERANCE)
        self.activities.append(arrival._replace(step=step, start=start))
        self._charge(step, start)
        self._now = start + step.truck_minutes
        self._carrying = step.leaves_with
        if step.action == "drop":
            self._service_ends[step.link] = start + step.service

    def _charge(self, step: Step, start: float) -> None:
        """Add the costs of waiting for the step, and of its gate, lateness and storage."""
        self._paid_wait += max(0.0, start - self._now - float(self.vehicle.free_wait))
        if step.action in ("lift_on", "lift_off") and not self._has_paid_gate:
            self._step_costs["gate"] += float(self._network.gates[step.site])
            self._has_paid_gate = True
        if step.late_cost:
            self._step_costs["late"] += step.late_cost * max(0.0, start - step.late_after)
        if step.storage_cost:
            self._step_costs["storage"] += step.storage_cost * max(0.0, step.stored_before - start)


def build_timetables(
    compiled: CompiledDrayage, routes: TruckRoutes, times: Sequence[RouteTimes]
) -> dict[int, Timetable] | None:
    """Return the timetable of each route that has a truck, by the route's number, or None if they deadlock.

    A blocked route is simulated again for as long as other routes add drops.
    """
    service_ends: dict[int, float] = {}
    timetables: dict[int, Timetable] = {}
    trucks = routes.headers["truck"].tolist()
    tasks = routes.tasks
    pending = [route for route, truck in enumerate(trucks) if truck != NONE]
    while pending:
        known_drops = len(service_ends)
        for route in pending:
            route_tasks = tasks.row(route).tolist()
            timetables[route] = Timetable(compiled, trucks[route], route_tasks, times[route], service_ends)
        pending = [route for route in pending if timetables[route].is_blocked]
        if pending and len(service_ends) == known_drops:
            return None
    return timetables
