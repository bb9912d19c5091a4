"""The rules of `driving`: working days, the rests between them, and the horizon."""

import math
from collections.abc import Iterator

from haulspec.ir import text
from haulspec.ir.base import DAY
from haulspec.ir.containers import Driving
from haulspec.verify.moves.acts import Truck
from haulspec.verify.moves.clock import sites_of
from haulspec.verify.timetable import Timetable
from haulspec.verify.violation import TOLERANCE, Breach, exceeds


def check_days(driving: Driving, truck: Truck, timetable: Timetable) -> Iterator[Breach]:
    sites, begins, ends = sites_of(truck), [timetable.departure], []
    for at, (act, arrival) in enumerate(zip(truck.acts, timetable.arrivals, strict=True)):
        if act.action != "rest":
            continue
        until = act.stop.until or 0.0
        if not driving.has_rests:
            yield "rest", f"the truck rests at {act.site}, and the spec has no working days"
        elif exceeds(arrival + float(driving.rest), until):
            lasts = f"{text.number(until - arrival, 3)} min, and the least is {text.number(driving.rest)} min"
            yield "rest", f"the rest at {act.site} takes {lasts}"
        if act.site not in (sites[at], sites[at + 2]):
            yield "rest", f"the rest at {act.site} is neither before nor after the drive to the next task"
        ends.append(arrival)
        begins.append(max(arrival, until))
    for begin, end in zip(begins, [*ends, timetable.end], strict=True):
        day = f"the working day from {text.clock(begin)} to {text.clock(end)}"
        if driving.day_limit is not None and exceeds(end, begin + float(driving.day_limit)):
            yield "day_limit", f"{day} is longer than {text.number(driving.day_limit)} min"
        if (hours := driving.daily_hours) is not None and exceeds(end, begin):
            midnight = math.floor((begin + TOLERANCE * (1 + begin) - hours[0]) / DAY) * DAY
            if exceeds(end, float(midnight + hours[1])):
                yield "hours", f"{day} is not within the driving hours"
    if driving.horizon is not None and exceeds(timetable.end, float(driving.horizon)):
        yield "horizon", f"the route ends at {text.clock(timetable.end)}, after {text.clock(driving.horizon)}"
