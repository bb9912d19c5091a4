"""Drives routes from their chosen departures and rests, which fixes every other time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import Choice, TruckRoutes
from haulspec.compiler.drayage.tasks import Step
from haulspec.compiler.route_statistics import once_open, vehicle_costs
from haulspec.ir.plan import Carrying
from haulspec.support.records import NONE

_GRACE = 2e-6  # minutes past closing time; a solver's times are no more exact


class Activity(NamedTuple):
    """A step, a rest (no step, and `until`), or the end of the route (neither)."""

    site: int
    step: Step | None
    leg: Carrying | None  # None if the truck was there already
    distance: float
    arrival: float
    start: float
    until: float | None = None


class Drive:
    """One truck's way. `is_blocked` if it came to fetch a container whose drop is not in `ready`."""

    def __init__(
        self, compiled: CompiledDrayage, truck: int, tasks: Sequence[int], choice: Choice, ready: dict[int, float]
    ) -> None:
        self._terrain, self._ready, self.vehicle = compiled.terrain, ready, compiled.problem.vehicles[truck]
        self.departure = self._now = choice.departure
        self.halts: list[Activity] = []
        self.is_blocked, self._has_paid, self._paid_wait = False, False, 0.0
        self._here, self._costs = self._terrain.number(self.vehicle.start), defaultdict[str, float](float)
        self._carrying: Carrying = "none"
        for position, task in enumerate(tasks):
            steps = [compiled.steps[number] for number in compiled.tasks[task].steps]
            self._rest(self._here, choice.rests.get((position, True)))
            self._rest(steps[0].site, choice.rests.get((position, False)))
            if steps[0].action == "fetch" and steps[0].link not in ready:
                self.is_blocked = True
                return
            for step in steps:
                self._do(step)
        if self.vehicle.finish is not None:
            self._rest(self._here, choice.rests.get((NONE, True)))
            self.halts.append(self._arrive(self._terrain.number(self.vehicle.finish)))
        self.distance, self.duration = sum(halt.distance for halt in self.halts), self._now - self.departure
        self.costs = vehicle_costs(self.vehicle, self.distance, self.duration, self._paid_wait) | self._costs

    def _arrive(self, site: int) -> Activity:
        here, self._here = self._here, site
        has_driven = here not in (site, self._terrain.nowhere)
        self._now += float(self._terrain.time[here, site])
        self._has_paid &= not has_driven
        leg = self._carrying if has_driven else None
        return Activity(site, None, leg, float(self._terrain.distance[here, site]), self._now, self._now)

    def _rest(self, site: int, until: float | None) -> None:
        if until is not None:
            self.halts.append(self._arrive(site)._replace(until=until))
            self._now = until

    def _do(self, step: Step) -> None:
        halt = self._arrive(step.site)
        if step.action == "fetch":
            start = max(self._now, self._ready[step.link])
        else:
            start = once_open(self._terrain.sites[step.site].open, max(self._now, step.earliest), _GRACE)
        self._paid_wait += max(0.0, start - self._now - float(self.vehicle.free_wait))
        self.halts.append(halt._replace(step=step, start=start))
        self._now, self._carrying = start + (0.0 if step.action in ("drop", "fetch") else step.work), step.leaves_with
        if step.action == "drop":
            self._ready[step.link] = start + step.work
        if step.action in ("lift_on", "lift_off") and not self._has_paid:
            self._costs["gate"] += float(self._terrain.gates[step.site])
            self._has_paid = True
        if step.late_rate:
            self._costs["late"] += step.late_rate * max(0.0, start - step.late_after)
        if step.storage_rate:
            self._costs["storage"] += step.storage_rate * max(0.0, step.stored_before - start)


def drive_all(compiled: CompiledDrayage, routes: TruckRoutes, choices: Sequence[Choice]) -> dict[int, Drive] | None:
    """By the number of each route that has a truck. None if trucks would wait for each other for ever."""
    ready: dict[int, float] = {}
    drives: dict[int, Drive] = {}
    trucks, tasks = routes.heads["truck"].tolist(), routes.tasks
    left = [number for number, truck in enumerate(trucks) if truck != NONE]
    while left:
        known = len(ready)
        drives |= {at: Drive(compiled, trucks[at], tasks.row(at).tolist(), choices[at], ready) for at in left}
        left = [number for number in left if drives[number].is_blocked]
        if left and len(ready) == known:
            return None
    return drives
