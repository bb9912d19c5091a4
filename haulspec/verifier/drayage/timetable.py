"""When each truck is where. One that fetches a container may have to wait for the truck that drops it."""

from collections.abc import Generator
from itertools import pairwise

from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.drayage.activities import LIFTS, SERVICES, Activity, Truck
from haulspec.verifier.service_time import service_time
from haulspec.verifier.tours.timetable import Timetable, once_open

Starts = dict[Activity, float]


def sites_of(truck: Truck) -> list[str | None]:
    """Return a truck's start, the site of each activity, and its end. A hired truck has None at both ends."""
    return [truck.vehicle.start, *(activity.site for activity in truck.activities), truck.vehicle.finish]


def is_leg(origin: str | None, destination: str | None) -> bool:
    """Tell whether a truck drives between two consecutive entries of `sites_of`."""
    return origin is not None and destination is not None and origin != destination


def work_time(catalog: Catalog, activity: Activity) -> float:
    """Return the minutes that an activity takes. After a drop, the truck does not stay for them."""
    if activity.action in LIFTS:
        return float(catalog.sites[activity.site].handling)
    if activity.job and activity.action in SERVICES:
        return float(service_time(activity.job, None if activity.action == "drop" else activity.vehicle))
    return 0.0


def timetables(catalog: Catalog, roads: Roads, trucks: list[Truck]) -> list[Timetable | None]:
    """Return the timetable of each truck, or None for one that is in a deadlock of drops and fetches."""
    starts: Starts = {}
    found: list[Timetable | None] = [None] * len(trucks)
    drives = [_drive(catalog, roads, truck, starts) for truck in trucks]
    ready = list(range(len(trucks)))
    blocked: dict[Activity, int] = {}  # the truck that waits for each drop
    while ready:
        number = ready.pop()
        try:
            blocked[next(drives[number])] = number
        except StopIteration as end:
            found[number] = end.value
        ready += [blocked.pop(drop) for drop in trucks[number].activities if drop in blocked and drop in starts]
    return found


def _drive(catalog: Catalog, roads: Roads, truck: Truck, known: Starts) -> Generator[Activity, None, Timetable]:
    """Time one truck, and add its starts to `known`. It yields each drop that it waits for, until that is known."""
    times = [
        (roads.time(origin or "", destination or "") or 0.0) if is_leg(origin, destination) else 0.0
        for origin, destination in pairwise(sites_of(truck))
    ]
    now = departure = _departure(truck, times[0])
    arrivals = []
    starts = []
    paid_wait = 0.0
    for activity, leg_time in zip(truck.activities, times, strict=False):
        start = arrival = now + leg_time
        if activity.drop is not None:
            while activity.drop not in known:
                yield activity.drop
            start = max(start, known[activity.drop] + work_time(catalog, activity.drop))
        elif activity.action != "rest":
            if activity.window:
                start = max(start, activity.window[0])
            start = once_open(catalog.sites[activity.site].open, start, activity.stop)
        known[activity] = start
        arrivals.append(arrival)
        starts.append(start)
        paid_wait += max(0.0, start - arrival - float(truck.vehicle.free_wait))
        now = _leaving_time(catalog, activity, start)
    return Timetable(departure, arrivals, starts, now + times[-1], paid_wait)


def _leaving_time(catalog: Catalog, activity: Activity, start: float) -> float:
    if activity.action == "rest":
        return max(start, activity.stop.until or 0.0)
    if activity.action == "drop":
        return start
    return start + work_time(catalog, activity)


def _departure(truck: Truck, first_leg: float) -> float:
    if truck.route.departure is not None:
        return truck.route.departure
    if truck.activities and truck.activities[0].stop.arrival is not None:
        return truck.activities[0].stop.arrival - first_leg
    return truck.vehicle.earliest_departure
