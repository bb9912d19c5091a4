"""Finds, with figures, what keeps a truck from a sequence of tasks that the kernels have refused."""

import math
from collections.abc import Sequence

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.tasks import Step
from haulspec.compiler.route_statistics import once_open
from haulspec.support import text
from haulspec.support.diagnostics import quoted
from haulspec.support.records import EPSILON, NONE


def obstacle(compiled: CompiledDrayage, truck: int, tasks: Sequence[int]) -> str:
    """Return the first limit that the route breaks."""
    found = _own_rule(compiled, truck, tasks) or _distance(compiled, truck, tasks) or _time(compiled, truck, tasks)
    return found or "no timetable was found"


def _own_rule(compiled: CompiledDrayage, truck: int, tasks: Sequence[int]) -> str | None:
    permits, rows = compiled.permits, compiled.arrays.tasks[list(tasks)]
    jobs = np.setdiff1d(np.append(rows["job"], rows["other"]), [NONE])
    classes = permits.rival_class[jobs]
    for one, other in np.argwhere(np.triu(permits.rivals[np.ix_(classes, classes)], 1))[:1]:
        names = (compiled.jobs[jobs[at]].name for at in (one, other))
        return f"a 'forbid sharing' rule keeps {' and '.join(names)} apart"
    over = np.flatnonzero(permits.amounts[jobs].sum(axis=0) > permits.bounds[truck])
    if len(over):
        return f"it would pass the limit of rule {quoted(permits.limits[over[0]].name)}"
    return None


def _distance(compiled: CompiledDrayage, number: int, tasks: Sequence[int]) -> str | None:
    moves = compiled.arrays
    truck, rows = moves.trucks[number], moves.tasks[list(tasks)]
    trips = len(rows) - np.count_nonzero(rows["drops"][:-1] & rows["fetches"][1:])
    if trips > truck.max_trips:
        return f"it would make {trips} trips, past the max_trips of {truck.max_trips}"
    bare = moves.distance[np.append(truck.start, rows["end"]), np.append(rows["begin"], truck.end)]
    km = bare.sum() + rows["distance"].sum()
    if math.isinf(km):
        return "the route would cross into another region"
    if km > truck.max_distance + EPSILON:
        limit = text.number(truck.max_distance)
        return f"the route would take {text.number(km, 1)} km, past the max_distance of {limit} km"
    is_apart = (rows["end"][:-1] != rows["begin"][1:]) & (rows["needs_next"][:-1] | rows["needs_previous"][1:])
    if is_apart.any() or rows["needs_previous"][0] or rows["needs_next"][-1]:
        return "an empty would use a yard that 'semi_free' does not allow"
    return None


def _time(compiled: CompiledDrayage, number: int, tasks: Sequence[int]) -> str | None:
    """Drives the route as early as possible and with no rests, so that any lateness found is certain."""
    truck, terrain, driving = compiled.arrays.trucks[number], compiled.terrain, compiled.driving
    here, now, busy, longest_task = truck.start, float(truck.earliest), 0.0, 0.0
    for task in tasks:
        longest_task = max(longest_task, float(compiled.arrays.tasks["busy"][task]))
        for step in (compiled.steps[at] for at in compiled.tasks[task].steps):
            drive, work = float(terrain.time[here, step.site]), 0.0 if step.action in ("drop", "fetch") else step.work
            hours = None if step.action == "fetch" else terrain.sites[step.site].open
            start = once_open(hours, max(now + drive, step.earliest))
            if start > step.latest + EPSILON:
                return _too_late(compiled, step, start)
            here, now, busy = step.site, start + work, busy + drive + work
    home = float(terrain.time[here, truck.end])
    if now + home > truck.latest + EPSILON:
        limit = (
            "horizon is"
            if driving.horizon is not None and math.isclose(driving.horizon, truck.latest)
            else "shift ends"
        )
        return (
            f"the {limit} at {text.clock(truck.latest)}, and the earliest end of the route is {text.clock(now + home)}"
        )
    if busy + home > truck.max_duration + EPSILON:
        limit = text.number(truck.max_duration)
        return f"the route would take at least {text.number(busy + home, 1)} min, past the max_duration of {limit} min"
    lengths = [driving.day_limit, driving.daily_hours and driving.daily_hours[1] - driving.daily_hours[0]]
    day = min((float(length) for length in lengths if length is not None), default=math.inf)
    if longest_task > day + EPSILON:
        return f"a trip takes {text.number(longest_task, 1)} min, past the working day of {text.number(day)} min"
    if driving.has_rests:
        return "it is in time with no rests, but no timetable keeps to the working days of 'driving'"
    if math.isfinite(truck.max_duration):
        return f"with its waits the route would pass the max_duration of {text.number(truck.max_duration)} min"
    return None


def _too_late(compiled: CompiledDrayage, step: Step, start: float) -> str:
    job = compiled.jobs[step.job]
    if job.kind != "shipment":
        return (
            f"the window of {job.name} ends at {text.clock(step.latest)}, and its earliest start is {text.clock(start)}"
        )
    deadline, end = text.clock(step.latest + step.work), text.clock(start + step.work)
    if step.action == "lift_off":
        return f"{job.name} would miss the cutoff of {deadline}, being there at {end}"
    return f"{job.name} is due at {deadline}, and would be delivered at {end}"
