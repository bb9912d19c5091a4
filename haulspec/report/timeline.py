"""When each vehicle drives, waits, works and rests."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from haulspec.ir.model.base import DAY
from haulspec.ir.plan import Route
from haulspec.report.visits import Visit
from haulspec.support import text

_STEPS = (5, 15, 30, 60, 120, 180, 360, 720, DAY)  # minutes between ticks
_MAX_TICKS = 9
_MIN_SPAN = 1e-6  # A drive or a wait of fewer minutes is rounding noise.


class Span(NamedTuple):
    """One bar in the lane of a vehicle."""

    kind: str  # drive, wait, work, rest or window
    start: float  # in minutes, and in percent once placed
    end: float
    title: str


class Timeline(NamedTuple):
    """What the template draws. Positions are percentages of the width."""

    ticks: list[tuple[float, str]]
    lanes: list[list[Span]]  # for each route


def timeline(routes: Sequence[Route], visits: Sequence[Sequence[Visit]], first_day: date | None) -> Timeline | None:
    """Return the timeline of the routes, or None if they take no time."""
    first = min((route.departure or 0.0 for route in routes), default=0.0)
    last = max(((route.departure or 0.0) + (route.duration or 0.0) for route in routes), default=0.0)
    if last <= first:
        return None
    days = DAY * math.ceil((last - first) / _MAX_TICKS / DAY)
    step = next(step for step in (*_STEPS, days) if (last - first) / step <= _MAX_TICKS or step == days)
    first, last = math.floor(first / step) * step, math.ceil(last / step) * step

    def placed(minutes: float) -> float:
        return round(100 * min(1.0, max(0.0, (minutes - first) / (last - first))), 3)

    def shown(span: Span) -> Span:
        times = " to ".join(dict.fromkeys(text.moment(minute, first_day) for minute in (span.start, span.end)))
        return Span(span.kind, placed(span.start), placed(span.end), f"{span.title}, {times}")

    ticks = [(placed(minute), text.moment(minute, first_day)) for minute in range(first, last, step)]
    return Timeline(ticks, [list(map(shown, _spans(*pair))) for pair in zip(routes, visits, strict=True)])


def _spans(route: Route, visits: Sequence[Visit]) -> Iterator[Span]:
    now = route.departure or 0.0
    for visit in visits:
        stop = visit.stop
        if stop.arrival is None or visit.task == "leave":
            continue
        start = stop.arrival if stop.start is None else stop.start
        if stop.arrival > now + _MIN_SPAN:
            yield Span("drive", now, stop.arrival, f"drive to {stop.site}")
        if start > stop.arrival + _MIN_SPAN:
            yield Span("wait", stop.arrival, start, f"wait at {stop.site}")
        if visit.leaves is not None:
            what = " ".join(filter(None, (visit.task, visit.order, f"at {stop.site}")))
            yield Span("rest" if visit.task == "rest" else "work", start, visit.leaves, what)
            now = visit.leaves
        if visit.window is not None:
            yield Span("window", float(visit.window[0]), float(visit.window[1]), f"window of {visit.order}")
