"""Rules over the whole plan: every order is served, split only as allowed, by the fleet that there is."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir.model.goods import Order
from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute
from haulspec.verifier.violation import Violation

UNSERVED = "unserved"

Parts = list[tuple[ResolvedRoute, OrderStop]]


def parts_by_order(catalog: Catalog, trips: list[ResolvedRoute]) -> dict[str, Parts]:
    parts: dict[str, Parts] = {name: [] for name in catalog.orders}
    for trip in trips:
        for call in trip.calls:
            parts[call.order.name].append((trip, call))
    return parts


def carried(parts: Parts) -> Counter[str]:
    total: Counter[str] = Counter()
    for _, call in parts:
        total.update(call.items)
    return total


def is_complete(order: Order, parts: Parts) -> bool:
    return bool(parts) and carried(parts) == Counter(order.items)


def check_orders(catalog: Catalog, plan: Plan, trips: list[ResolvedRoute], unjudged: set[str]) -> Iterator[Violation]:
    """`unjudged` holds the orders on routes that could not be read."""
    reasons = {entry.order: entry.reason for entry in plan.unserved}
    for name in (name for name in reasons if name not in catalog.orders):
        yield Violation("names", f"the spec has no order '{name}'")
    for name, parts in parts_by_order(catalog, trips).items():
        order = catalog.orders[name]
        may_stay_behind = catalog.problem.may_stay_behind(order)
        if name in unjudged:
            continue
        if not parts:
            if order.skip_cost is None and not may_stay_behind:
                yield Violation(
                    UNSERVED, f"order {name} is not served" + (f": {reasons[name]}" if reasons.get(name) else "")
                )
            continue
        ordered, total = Counter(order.items), carried(parts)
        for item in (total - ordered) if may_stay_behind else (total - ordered) + (ordered - total):
            yield Violation("items", f"order {name} is for {ordered[item]} of {item}, and gets {total[item]}")
        if name in reasons and total == ordered:
            yield Violation("status", f"order {name} is listed as unserved, but is on route {parts[0][0].route.id}")
        if len(parts) > 1:
            yield from _split(catalog, order, parts)


def _split(catalog: Catalog, order: Order, parts: Parts) -> Iterator[Violation]:
    routes = text.listed(trip.route.id for trip, _ in parts)
    if len({id(trip) for trip, _ in parts}) < len(parts):
        yield Violation("split", f"order {order.name} has two stops on one route, of {routes}")
    elif catalog.problem.split == "never":
        yield Violation("split", f"order {order.name} is split over {routes}, and the rule is 'never'")
    elif not all(call.items for _, call in parts):
        yield Violation("split", f"order {order.name} is on {routes}, and not each part has goods")
    elif catalog.problem.split == "forced" and sum(len(trip.calls) > 1 for trip, _ in parts) > 1:
        yield Violation("split", f"order {order.name} is split over {routes}; all parts but one must ride alone")


def check_fleet(catalog: Catalog, plan: Plan) -> Iterator[Violation]:
    for name, used in Counter(route.vehicle for route in plan.routes).items():
        count = catalog.vehicles[name].count if name in catalog.vehicles else None
        if count is not None and used > count:
            yield Violation("count", f"{used} of vehicle {name} are used, and the fleet has {count}")
    for route_id, times in Counter(route.id for route in plan.routes).items():
        if times > 1:
            yield Violation("names", f"{times} routes have the id '{route_id}'")
