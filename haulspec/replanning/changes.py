"""What changed between two plans, in words."""

from collections import Counter
from collections.abc import Collection, Iterator

from haulspec.ir.plan import Plan, Route
from haulspec.replanning.continuity import orders_on
from haulspec.support import text

_MAX_NAMES = 8
_MIN_SHIFT = 0.5  # A departure that moves by fewer minutes is unchanged.


def changes(before: Plan, after: Plan, locked: Collection[str] = ()) -> list[str]:
    """Return a summary, and then a line for each route and booking that differs."""
    old = {route.id: route for route in before.routes}
    new = {route.id: route for route in after.routes}
    locked = set(locked)
    lines = []
    counts: Counter[str] = Counter()
    for name in new | old:
        kind, details = _route_change(old.get(name), new.get(name))
        counts["locked" if kind == "unchanged" and name in locked else kind] += 1
        if details:
            lines.append(f"  {name}: {details}")
    trains = {booking.shipment: booking.train for booking in before.bookings}
    for booking in after.bookings:
        if (was := trains.get(booking.shipment)) != booking.train:
            lines.append(f"  {booking.shipment}: on train {booking.train}" + (f", was on {was}" if was else ""))
    kinds = ("locked", "unchanged", "changed", "new", "dropped")
    summary = "changes: " + (", ".join(f"{counts[kind]} {kind}" for kind in kinds if counts[kind]) or "no routes")
    if before.totals.cost is not None and after.totals.cost is not None:
        summary += f"; cost {before.totals.cost:,.2f} -> {after.totals.cost:,.2f}"
    return [summary, *lines]


def _route_change(old: Route | None, new: Route | None) -> tuple[str, str]:
    """Return the kind of change to the route of one id, and its details."""
    if old is None:
        assert new is not None
        return "new", f"new, with {text.listed(orders_on(new), _MAX_NAMES)}"
    if new is None:
        return "dropped", f"dropped, had {text.listed(orders_on(old), _MAX_NAMES)}"
    details = "; ".join(_differences(old, new))
    return "changed" if details else "unchanged", details


def _differences(old: Route, new: Route) -> Iterator[str]:
    was, now = dict.fromkeys(orders_on(old)), dict.fromkeys(orders_on(new))
    if added := [order for order in now if order not in was]:
        yield f"gains {text.listed(added, _MAX_NAMES)}"
    if removed := [order for order in was if order not in now]:
        yield f"loses {text.listed(removed, _MAX_NAMES)}"
    kept = [order for order in now if order in was]
    goods_then, goods_now = _goods(old), _goods(new)
    # Another program's plan may not say what it carries.
    if altered := [order for order in kept if goods_then[order] and goods_then[order] != goods_now[order]]:
        yield f"other goods for {text.listed(altered, _MAX_NAMES)}"
    if kept != [order for order in was if order in now]:
        yield "new sequence"
    elif not (added or removed or altered):
        if [(stop.site, stop.action) for stop in old.stops] != [(stop.site, stop.action) for stop in new.stops]:
            yield "other stops"
        elif old.load != new.load:
            yield "loaded anew"
        elif (
            old.departure is not None and new.departure is not None and abs(old.departure - new.departure) >= _MIN_SHIFT
        ):
            yield f"leaves at {text.clock(new.departure)}, not {text.clock(old.departure)}"


def _goods(route: Route) -> dict[str, Counter[str]]:
    goods: dict[str, Counter[str]] = {order: Counter() for order in orders_on(route)}
    for box in route.load:
        goods.setdefault(box.order, Counter())[box.box] += 1
    for stop in route.stops:
        if stop.order and not stop.action:
            goods[stop.order].update(stop.goods or {})
    return goods
