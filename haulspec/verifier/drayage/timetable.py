"""When each truck is where. One that fetches a container may have to wait for the truck that drops it."""

from collections.abc import Generator
from itertools import pairwise

from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.drayage.activities import LIFTS, SERVICES, Act, Truck
from haulspec.verifier.tours.timetable import Timetable, once_open

Starts = dict[Act, float]


def sites_of(truck: Truck) -> list[str | None]:
    """Its start, the site of each act, and its end. A hired truck has None for the first and the last."""
    return [truck.vehicle.start, *(act.site for act in truck.acts), truck.vehicle.finish]


def is_leg(origin: str | None, destination: str | None) -> bool:
    return origin is not None and destination is not None and origin != destination


def work_time(catalog: Catalog, act: Act) -> float:
    """How long the act takes, though after a drop the truck does not stay for it."""
    if act.action in LIFTS:
        return float(catalog.sites[act.site].handling)
    return float(act.job.service) if act.job and act.action in SERVICES else 0.0


def timetables(catalog: Catalog, roads: Roads, trucks: list[Truck]) -> list[Timetable | None]:
    """None for a truck that would wait for ever."""
    starts: Starts = {}
    found: list[Timetable | None] = [None] * len(trucks)
    drives = [_drive(catalog, roads, truck, starts) for truck in trucks]
    ready, blocked = list(range(len(trucks))), dict[Act, int]()
    while ready:
        number = ready.pop()
        try:
            blocked[next(drives[number])] = number
        except StopIteration as end:
            found[number] = end.value
        ready += [blocked.pop(act) for act in trucks[number].acts if act in blocked and act in starts]
    return found


def _drive(catalog: Catalog, roads: Roads, truck: Truck, known: Starts) -> Generator[Act, None, Timetable]:
    """Yields each drop that it must wait for, until its start is known."""
    sites = sites_of(truck)
    times = [
        (roads.time(one or "", other or "") or 0.0) if is_leg(one, other) else 0.0 for one, other in pairwise(sites)
    ]
    now = departure = _departure(truck, times[0])
    arrivals, starts, paid_wait = [], [], 0.0
    for act, leg_time in zip(truck.acts, times, strict=False):
        start = arrival = now + leg_time
        if act.drop is not None:
            while act.drop not in known:
                yield act.drop
            start = max(start, known[act.drop] + work_time(catalog, act.drop))
        elif act.action != "rest":
            start = once_open(
                catalog.sites[act.site].open, max(start, act.window[0]) if act.window else start, act.stop
            )
        known[act] = start
        arrivals.append(arrival)
        starts.append(start)
        paid_wait += max(0.0, start - arrival - float(truck.vehicle.free_wait))
        now = start + (0.0 if act.action == "drop" else work_time(catalog, act))
        now = max(now, act.stop.until or 0.0) if act.action == "rest" else now
    return Timetable(departure, arrivals, starts, now + times[-1], paid_wait)


def _departure(truck: Truck, first_leg: float) -> float:
    if truck.route.departure is not None:
        return truck.route.departure
    if truck.acts and truck.acts[0].stop.arrival is not None:
        return truck.acts[0].stop.arrival - first_leg
    return truck.vehicle.earliest_departure
