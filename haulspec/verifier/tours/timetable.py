"""When a vehicle is where, given its departure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from haulspec.ir.model.base import DAY
from haulspec.ir.plan import Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute
from haulspec.verifier.violation import agrees, exceeds


@dataclass(frozen=True)
class Timetable:
    departure: float
    arrivals: list[float]  # at each call
    starts: list[float]
    end: float
    paid_wait: float

    @property
    def duration(self) -> float:
        return self.end - self.departure


def _hours(catalog: Catalog, call: OrderStop) -> tuple[float, float] | None:
    hours = catalog.sites[call.order.site].open if call.order.site else None
    return None if hours is None else (float(hours[0]), float(hours[1]))


def _service_start(catalog: Catalog, call: OrderStop, arrival: float) -> float:
    start = max(arrival, float(call.order.window[0])) if call.order.window else arrival
    return once_open(_hours(catalog, call), start, call.stop)


def once_open(hours: Sequence[Fraction | float] | None, start: float, stop: Stop) -> float:
    """The first moment from `start` on that lies within the daily hours."""
    if hours is None:
        return start
    opens, closes = (float(moment) + math.floor((start - hours[0]) / DAY) * DAY for moment in hours)
    # Within the tolerance of closing time, the plan itself says whether it got in.
    says_it_waited = stop.start is not None and agrees(stop.start, opens + DAY)
    return opens + DAY if exceeds(start, closes) or (start > closes and says_it_waited) else start


def drive(catalog: Catalog, trip: ResolvedRoute, leg_times: list[float], departure: float) -> Timetable:
    """`leg_times` has the drive to each call, and then the drive to the end."""
    now, arrivals, starts, paid_wait = departure, [], [], 0.0
    for call, leg_time in zip(trip.calls, leg_times, strict=False):
        arrivals.append(now + leg_time)
        starts.append(_service_start(catalog, call, arrivals[-1]))
        paid_wait += max(0.0, starts[-1] - arrivals[-1] - float(trip.vehicle.free_wait))
        now = starts[-1] + float(call.order.service)
    return Timetable(departure, arrivals, starts, now + leg_times[-1], paid_wait)


def candidate_departures(catalog: Catalog, trip: ResolvedRoute, leg_times: list[float]) -> list[float]:
    """The best departure reaches, with no wait before it, some call just as it opens or closes."""
    first = trip.vehicle.earliest_departure
    windows = [float(end) for call in trip.calls for end in call.order.window or ()]
    days = range(math.floor(first / DAY) - 1, math.ceil(max([first, *windows]) / DAY) + len(trip.calls) + 2)
    candidates, elapsed = {first}, 0.0
    for call, leg_time in zip(trip.calls, leg_times, strict=False):
        elapsed += leg_time
        moments = [float(end) for end in call.order.window or ()]
        moments += [moment + day * DAY for moment in _hours(catalog, call) or () for day in days[:1000]]
        candidates |= {moment - elapsed for moment in moments if moment - elapsed > first}
        elapsed += float(call.order.service)
    return sorted(candidates)
