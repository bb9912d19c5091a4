"""A plan as tables: its stops, routes, loads, bookings, yards and unserved orders."""

import datetime
from collections import Counter
from collections.abc import Iterator

from haulspec.ir.exports.sheets import Cell, Sheet
from haulspec.ir.plan import Plan, Route, Stop
from haulspec.support import text

TABLES = ("stops", "routes", "loads", "bookings", "yards", "unserved", "totals")

_STOPS = ("route", "vehicle", "stop", "site", "order", "action", "arrival", "start", "goods", "note")
_ROUTES = ("route", "vehicle", "departure", "distance (km)", "duration (min)", "cost", "boxes", "weight (kg)", "fill")
_LOADS = ("route", "sequence", "order", "box", "x (mm)", "y (mm)", "z (mm)", "length (mm)", "width (mm)", "height (mm)")
_FORMATS = {"distance (km)": ",.1f", "duration (min)": ",.0f", "cost": ",.2f", "weight (kg)": ",.0f", "fill": ".0%"}


def plan_sheets(plan: Plan) -> dict[str, Sheet]:
    """Return the plan's tables, keyed by the names in `TABLES`.

    `stops` also lists the unserved orders, since a CSV file has only one table.
    """
    unserved: list[list[Cell]] = [[entry.order, entry.reason] for entry in plan.unserved]
    stops = [row for route in plan.routes for row in _stop_rows(route, plan.first_day)]
    stops += [[None, None, None, None, order, "unserved", None, None, None, reason] for order, reason in unserved]
    bookings = [[booking.shipment, booking.train, "yes" if booking.postponed else "no"] for booking in plan.bookings]
    yards: list[list[Cell]] = [[yard.site, yard.returned, yard.taken, yard.balance] for yard in plan.yards or ()]
    sheets = (
        Sheet("stops", _STOPS, stops),
        Sheet("routes", _ROUTES, [_route_row(route, plan.first_day) for route in plan.routes], _FORMATS),
        Sheet("loads", _LOADS, [row for route in plan.routes for row in _load_rows(route)]),
        Sheet("bookings", ("shipment", "train", "postponed"), bookings),
        Sheet("yards", ("yard", "returned", "taken", "balance"), yards),
        Sheet("unserved", ("order", "reason"), unserved),
        Sheet("totals", ("figure", "value"), _total_rows(plan)),
    )
    return {sheet.name: sheet for sheet in sheets}


def _route_row(route: Route, first_day: datetime.date | None) -> list[Cell]:
    departure = text.moment(route.departure, first_day)
    return [
        route.id,
        route.vehicle,
        departure,
        route.distance,
        route.duration,
        route.cost,
        len(route.load),
        route.weight,
        route.fill,
    ]


def _load_rows(route: Route) -> Iterator[list[Cell]]:
    for number, box in enumerate(route.load, 1):
        lengths = (int(mm) if mm % 1 == 0 else float(mm) for mm in (*box.at, *box.size))
        yield [route.id, number, box.order, box.box, *lengths]


def _total_rows(plan: Plan) -> list[tuple[str, Cell]]:
    rows: list[tuple[str, Cell]] = [("status", plan.status), ("status note", plan.status_note), *plan.totals]
    rows += [(f"{cause} cost", cost) for cause, cost in (plan.costs or {}).items()]
    return [(name, value) for name, value in rows if value is not None]


def _action(stop: Stop, is_first: bool) -> str:
    if stop.action:
        return stop.action
    if stop.order:
        return "serve"
    return "leave" if is_first else "end"


def _stop_rows(route: Route, first_day: datetime.date | None) -> Iterator[list[Cell]]:
    boxes: dict[str | None, Counter[str]] = {}
    for box in route.load:
        boxes.setdefault(box.order, Counter())[box.box] += 1
    for number, stop in enumerate(route.stops):
        action = _action(stop, is_first=number == 0)
        arrival = text.moment(stop.arrival, first_day)
        start = text.moment(route.departure if action == "leave" else stop.start, first_day)
        note = "" if stop.until is None else f"until {text.moment(stop.until, first_day)}"
        goods = text.goods({**boxes.get(stop.order, {}), **(stop.goods or {})})
        yield [
            route.id,
            route.vehicle,
            number,
            stop.site,
            stop.order or stop.container_of,
            action,
            arrival,
            start,
            goods,
            note,
        ]
