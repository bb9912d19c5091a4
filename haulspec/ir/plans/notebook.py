"""A plan as a notebook shows it."""

from html import escape
from typing import TYPE_CHECKING

from haulspec.support import text

if TYPE_CHECKING:
    from haulspec.ir.plan import Plan, Route

_MAX_ROWS = 100


def plan_html(plan: "Plan") -> str:
    totals = plan.totals
    facts = [f"cost {totals.cost:,.2f}"] if totals.cost is not None else []
    facts += [text.counted(len(plan.routes), "vehicle"), *([f"{totals.distance:,.1f} km"] if totals.distance else [])]
    tables = (
        list(map(_route_row, plan.routes)),
        [
            {"shipment": one.shipment, "train": one.train, "postponed": "yes" if one.postponed else ""}
            for one in plan.bookings
        ],
        [{"unserved": one.order, "reason": one.reason} for one in plan.unserved],
    )
    facts += [escape(plan.status_note)] if plan.status_note else []
    return f"<p><b>{plan.status}</b>: {', '.join(facts)}</p>" + "".join(_table(rows) for rows in tables if rows)


def _route_row(route: "Route") -> dict[str, str]:
    def shown(value: float | None, form: str) -> str:
        return format(value, form) if value else ""

    return {
        "route": route.id,
        "km": shown(route.distance, ",.1f"),
        "boxes": shown(len(route.load), ","),
        "kg": shown(route.weight, ",.0f"),
        "fill": shown(route.fill, ".0%"),
        "cost": shown(route.cost, ",.2f"),
        "orders": " > ".join(stop.order for stop in route.stops if stop.order),
    }


def _table(rows: list[dict[str, str]]) -> str:
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    lines = ["".join(f"<th>{header}</th>" for header in headers)]
    lines += ["".join(f"<td>{escape(row[header])}</td>" for header in headers) for row in rows[:_MAX_ROWS]]
    rest = f"<p>and {len(rows) - _MAX_ROWS:,} more</p>" if len(rows) > _MAX_ROWS else ""
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><tr>{"</tr><tr>".join(lines)}</tr></table>{rest}'
