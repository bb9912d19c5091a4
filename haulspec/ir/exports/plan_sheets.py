"""A plan as tables: its stops, routes, loads, bookings, yards and unserved orders."""

import datetime
from collections import Counter
from collections.abc import Iterator

from haulspec.ir.exports.sheets import Cell, Sheet
from haulspec.ir.plan import Plan, Route
from haulspec.support import text

TABLES = ("stops", "routes", "loads", "bookings", "yards", "unserved", "totals")

_STOPS = ("route", "vehicle", "stop", "site", "order", "action", "arrival", "start", "goods", "note")
_ROUTES = ("route", "vehicle", "departure", "distance (km)", "duration (min)", "cost", "boxes", "weight (kg)", "fill")
_LOADS = ("route", "sequence", "order", "box", *(f"{one} (mm)" for one in ("x", "y", "z", "length", "width", "height")))
_FORMATS = {"distance (km)": ",.1f", "duration (min)": ",.0f", "cost": ",.2f", "weight (kg)": ",.0f", "fill": ".0%"}


def plan_sheets(plan: Plan) -> dict[str, Sheet]:
    """By the names in `TABLES`. `stops` also lists the unserved orders, since a CSV file has only one table."""
    unserved: list[list[Cell]] = [[one.order, one.reason] for one in plan.unserved]
    stops = [row for route in plan.routes for row in _stop_rows(route, plan.first_day)]
    stops += [[None, None, None, None, order, "unserved", None, None, None, reason] for order, reason in unserved]
    routes: list[list[Cell]] = [
        [
            *(one.id, one.vehicle, text.moment(one.departure, plan.first_day), one.distance, one.duration, one.cost),
            *(len(one.load), one.weight, one.fill),
        ]
        for one in plan.routes
    ]
    loads: list[list[Cell]] = [
        [route.id, number, box.order, box.box, *(int(mm) if mm % 1 == 0 else float(mm) for mm in (*box.at, *box.size))]
        for route in plan.routes
        for number, box in enumerate(route.load, 1)
    ]
    bookings = [[one.shipment, one.train, "yes" if one.postponed else "no"] for one in plan.bookings]
    yards: list[list[Cell]] = [[one.site, one.returned, one.taken, one.balance] for one in plan.yards or ()]
    totals = [
        ("status", plan.status),
        ("status note", plan.status_note),
        *plan.totals,
        *((f"{cause} cost", one) for cause, one in (plan.costs or {}).items()),
    ]
    sheets = (
        Sheet("stops", _STOPS, stops),
        Sheet("routes", _ROUTES, routes, _FORMATS),
        Sheet("loads", _LOADS, loads),
        Sheet("bookings", ("shipment", "train", "postponed"), bookings),
        Sheet("yards", ("yard", "returned", "taken", "balance"), yards),
        Sheet("unserved", ("order", "reason"), unserved),
        Sheet("totals", ("figure", "value"), [row for row in totals if row[1] is not None]),
    )
    return {sheet.name: sheet for sheet in sheets}


def _stop_rows(route: Route, first_day: datetime.date | None) -> Iterator[list[Cell]]:
    boxes: dict[str | None, Counter[str]] = {}
    for box in route.load:
        boxes.setdefault(box.order, Counter())[box.box] += 1
    for number, stop in enumerate(route.stops):
        action = stop.action or ("serve" if stop.order else "end" if number else "leave")
        arrival, start = (text.moment(one, first_day) for one in (stop.arrival, stop.start))
        start = text.moment(route.departure, first_day) if action == "leave" else start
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
