"""A plan as a short table."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from haulspec.cli.columns import aligned
from haulspec.cli.truck_rows import abridged, train_row, truck_row, yard_row
from haulspec.ir.plan import Plan, Route
from haulspec.ir.plans import claims
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.subproblems import moves_containers
from haulspec.support import text
from haulspec.support.diagnostics import printable

_MAX_ROWS = 40
_HALF_CENT = 0.005  # A smaller cost would be shown as 0.00.
_TEXT_COLUMNS = ("route", "orders", "pattern", "legs", "yard", "train", "line", "used", "shipments")

Thing = TypeVar("Thing")


def plan_table(problem: Problem, plan: Plan) -> str:
    """Return a plan as text: its routes, trains and yards, its unserved orders, and a line of totals."""
    catalog = Catalog(problem)
    trucks = [route for route in plan.routes if moves_containers(problem, catalog.vehicles[route.vehicle])]
    tours = [route for route in plan.routes if not moves_containers(problem, catalog.vehicles[route.vehicle])]
    lines = _table(tours, partial(_row, catalog), "routes") + _table(trucks, truck_row, "routes")
    lines += _table(plan.trains or (), partial(train_row, catalog, plan), "trains")
    lines += _table(plan.yards or (), partial(yard_row, catalog), "yards")
    if plan.first_day and any(re.search(r"\bday -?\d+ \d\d:", line) for line in lines):
        lines.append(f"day 1 is {plan.first_day}")
    for entry in plan.unserved[:_MAX_ROWS]:
        lines.append(printable(f"unserved {entry.order}: {entry.reason}"))
    if len(plan.unserved) > _MAX_ROWS:
        lines.append(f"... and {len(plan.unserved) - _MAX_ROWS} more unserved; --out writes them all")
    return "\n".join([*lines, *_conflict(plan), *_rail_costs(plan), _summary(problem, plan)])


def _rail_costs(plan: Plan) -> list[str]:
    if not (plan.bookings and plan.costs and plan.totals.cost):
        return []
    named = {name: plan.costs.get(name, 0.0) for name in ("rail", "storage", "late", "postpone", "skip")}
    costs = {"road": plan.totals.cost - sum(named.values()), **named}
    return ["costs: " + ", ".join(f"{name} {cost:,.2f}" for name, cost in costs.items() if cost > _HALF_CENT)]


def _conflict(plan: Plan) -> list[str]:
    if not plan.conflict:
        return []
    lines = [
        f"  {entry.file}:{entry.line}:{entry.column}: {entry.what}" if entry.file else f"  {entry.what}"
        for entry in plan.conflict
    ]
    if len(lines) > _MAX_ROWS:
        lines[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [f"  ... and {len(lines) - _MAX_ROWS} more; --out writes them all"]
    return ["", "No plan can keep all of these:", *map(printable, lines), ""]


def _table(things: Sequence[Thing], row_of: Callable[[Thing], dict[str, str]], noun: str) -> list[str]:
    if not things:
        return []
    lines = aligned([row_of(thing) for thing in things[:_MAX_ROWS]], _TEXT_COLUMNS, ("orders", "legs", "shipments"))
    if len(things) > _MAX_ROWS:
        lines.append(f"... and {len(things) - _MAX_ROWS} more {noun}; --out writes them all")
    return [*lines, ""]


def _row(catalog: Catalog, route: Route) -> dict[str, str]:
    problem = catalog.problem
    vehicle = catalog.vehicles[route.vehicle]
    names = [stop.order + ("" if stop.items is None else " (part)") for stop in route.stops if stop.order]
    names = abridged(names)
    is_timed = vehicle.shift is not None or any(order.window for order in problem.orders) or bool(route.departure)
    departure = route.departure or 0.0
    return {
        "route": route.id,
        "km": "" if problem.is_pure_loading else f"{route.distance:,.1f}",
        "leaves": text.clock(departure) if is_timed else "",
        "ends": text.clock(departure + (route.duration or 0.0)) if is_timed else "",
        "boxes": str(len(route.load) or ""),
        "kg": f"{route.weight:,.0f}" if route.weight else "",
        "fill": "" if route.fill is None else f"{route.fill:.0%}",
        "pattern": route.pattern or "",
        "cost": f"{route.cost:,.2f}",
        "orders": (", " if problem.is_pure_loading else " > ").join(names),
    }


def _summary(problem: Problem, plan: Plan) -> str:
    figures = [*_totals(problem, plan), *_unserved_counts(problem, plan)]
    if plan.bound is not None and plan.gap is not None and (plan.gap or plan.status != "optimal"):
        figures += [f"bound on {problem.terms[0]} {plan.bound:,.2f}", _gap(plan.gap)]
    summary = f"{plan.status} ({plan.backend}, verified): {', '.join(figures)}"
    note = claims.with_notes(plan, claims.unproved_at_zero_gap(problem, plan)).status_note
    return printable(f"{summary}; {note}") if note else summary


def _totals(problem: Problem, plan: Plan) -> Iterator[str]:
    """Yield the totals that matter for this kind of problem."""
    totals = plan.totals
    yield f"cost {totals.cost:,.2f}"
    yield text.counted(totals.vehicles or 0, "vehicle")
    if problem.vehicles and not problem.is_pure_loading:
        yield f"{totals.distance:,.1f} km"
    if "duration" in problem.terms:
        yield f"{totals.duration:,.0f} min"
    if problem.patterns:
        yield text.counted(totals.empty_slots or 0, "empty slot")
    if "volume" in problem.terms:
        yield f"{totals.volume:,.3f} m3 loaded"
    if totals.street_turns is not None and (problem.imports or problem.exports):
        yield f"{totals.empty_distance:,.1f} km with an empty"
        yield text.counted(totals.street_turns, "street turn")
    if totals.bare_distance:
        yield f"{totals.bare_distance:,.1f} km with no container"


def _unserved_counts(problem: Problem, plan: Plan) -> Iterator[str]:
    """Yield how many of the spec's orders are unserved, and how many trailers that should go onward."""
    declared = {shipment.name for shipment in problem.shipments}
    onward = sum(entry.kind == "shipment" and entry.order not in declared for entry in plan.unserved)
    if len(plan.unserved) > onward:
        orders = text.counted(len(problem.everything_ordered), "order")
        lack = "not loaded whole" if "volume" in problem.terms else "unserved"
        yield f"{len(plan.unserved) - onward} of {orders} {lack}"
    if onward:
        yield f"{text.counted(onward, 'onward shipment')} unserved"


def _gap(gap: float) -> str:
    """Return the gap in words. One that is not zero is never rounded to zero."""
    return "gap below 0.01%" if 0 < gap < 1e-4 else f"gap {gap:.2%}"
