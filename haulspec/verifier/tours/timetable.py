"""When a vehicle is where, given its departure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from haulspec.ir.model.base import DAY
from haulspec.ir.plan import Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.service_time import service_time
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute
from haulspec.verifier.violation import agrees, exceeds

_MAX_DAYS = 1000  # Daily opening hours give candidate departures on this many days.


@dataclass(frozen=True)
class Timetable:
    """The times of one route, in minutes from the start of day 1."""

    departure: float
    arrivals: list[float]  # at each visit or activity
    starts: list[float]
    end: float
    paid_wait: float  # the waiting beyond the vehicle's `free_wait` at each stop

    @property
    def duration(self) -> float:
        """Return the minutes from the departure to the end."""
        return self.end - self.departure


def _hours(catalog: Catalog, visit: OrderStop) -> tuple[float, float] | None:
    hours = catalog.sites[visit.order.site].open if visit.order.site else None
    return None if hours is None else (float(hours[0]), float(hours[1]))


def _service_start(catalog: Catalog, visit: OrderStop, arrival: float) -> float:
    start = max(arrival, float(visit.order.window[0])) if visit.order.window else arrival
    return once_open(_hours(catalog, visit), start, visit.stop)


def once_open(hours: Sequence[Fraction | float] | None, start: float, stop: Stop) -> float:
    """Return the first moment from `start` on that lies within the daily hours."""
    if hours is None:
        return start
    opens, closes = (float(moment) + math.floor((start - hours[0]) / DAY) * DAY for moment in hours)
    # Within the tolerance of closing time, the plan itself says whether it got in.
    says_it_waited = stop.start is not None and agrees(stop.start, opens + DAY)
    return opens + DAY if exceeds(start, closes) or (start > closes and says_it_waited) else start


def drive(catalog: Catalog, route: ResolvedRoute, leg_times: list[float], departure: float) -> Timetable:
    """Return the timetable in which each service starts as early as it can.

    `leg_times` has the drive to each visit, and then the drive to the end.
    """
    arrivals: list[float] = []
    starts: list[float] = []
    now = departure
    paid_wait = 0.0
    for visit, leg_time in zip(route.visits, leg_times, strict=False):
        arrivals.append(now + leg_time)
        starts.append(_service_start(catalog, visit, arrivals[-1]))
        paid_wait += max(0.0, starts[-1] - arrivals[-1] - float(route.vehicle.free_wait))
        now = starts[-1] + float(service_time(visit.order, route.vehicle))
    return Timetable(departure, arrivals, starts, now + leg_times[-1], paid_wait)


def candidate_departures(catalog: Catalog, route: ResolvedRoute, leg_times: list[float]) -> list[float]:
    """Return the departures among which the best one is.

    The best is the earliest one, or one that reaches some visit without waiting just as it opens or closes.
    """
    first = route.vehicle.earliest_departure
    windows = [float(end) for visit in route.visits for end in visit.order.window or ()]
    days = range(math.floor(first / DAY) - 1, math.ceil(max([first, *windows]) / DAY) + len(route.visits) + 2)
    candidates = {first}
    elapsed = 0.0
    for visit, leg_time in zip(route.visits, leg_times, strict=False):
        elapsed += leg_time
        moments = [float(end) for end in visit.order.window or ()]
        moments += [moment + day * DAY for moment in _hours(catalog, visit) or () for day in days[:_MAX_DAYS]]
        candidates |= {moment - elapsed for moment in moments if moment - elapsed > first}
        elapsed += float(service_time(visit.order, route.vehicle))
    return sorted(candidates)
