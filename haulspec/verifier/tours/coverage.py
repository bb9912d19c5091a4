"""Rules over the whole plan: every order is served, split only as allowed, by the fleet that there is."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from haulspec.ir.model.goods import Order
from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute
from haulspec.verifier.violation import Violation

UNSERVED = "unserved"


class Part(NamedTuple):
    """One of the stops for an order, with its route."""

    route: ResolvedRoute
    visit: OrderStop


Parts = list[Part]  # all the stops for one order


def parts_by_order(catalog: Catalog, routes: list[ResolvedRoute]) -> dict[str, Parts]:
    """Return the stops for each order of the problem."""
    parts: dict[str, Parts] = {name: [] for name in catalog.orders}
    for route in routes:
        for visit in route.visits:
            parts[visit.order.name].append(Part(route, visit))
    return parts


def carried(parts: Parts) -> Counter[str]:
    """Return the goods that these stops deliver or collect in all."""
    total: Counter[str] = Counter()
    for part in parts:
        total.update(part.visit.items)
    return total


def is_complete(order: Order, parts: Parts) -> bool:
    """Tell whether these stops serve all of an order."""
    return bool(parts) and carried(parts) == Counter(order.items)


def check_orders(
    catalog: Catalog, plan: Plan, routes: list[ResolvedRoute], unreadable: set[str]
) -> Iterator[Violation]:
    """Yield the violations in how the orders are served, but for those on routes that could not be read."""
    reasons = {entry.order: entry.reason for entry in plan.unserved}
    for name in reasons:
        if name not in catalog.orders:
            yield Violation("names", f"the spec has no order '{name}'")
    for name, parts in parts_by_order(catalog, routes).items():
        if name not in unreadable:
            yield from _check_order(catalog, catalog.orders[name], parts, reasons.get(name))


def _check_order(catalog: Catalog, order: Order, parts: Parts, reason: str | None) -> Iterator[Violation]:
    """Yield the violations of one order. It has a `reason` if the plan lists it as unserved."""
    may_stay_behind = catalog.problem.may_stay_behind(order)
    if not parts:
        if order.skip_cost is None and not may_stay_behind:
            yield Violation(UNSERVED, f"order {order.name} is not served" + (f": {reason}" if reason else ""))
        return
    ordered = Counter(order.items)
    total = carried(parts)
    wrong = total - ordered
    if not may_stay_behind:
        wrong += ordered - total
    for item in wrong:
        yield Violation("items", f"order {order.name} is for {ordered[item]} of {item}, and gets {total[item]}")
    if reason is not None and total == ordered:
        yield Violation("status", f"order {order.name} is listed as unserved, but is on route {parts[0].route.id}")
    if len(parts) > 1:
        yield from _check_split(catalog, order, parts)


def _check_split(catalog: Catalog, order: Order, parts: Parts) -> Iterator[Violation]:
    routes = text.listed(part.route.id for part in parts)
    if len({id(part.route) for part in parts}) < len(parts):
        yield Violation("split", f"order {order.name} has two stops on one route, of {routes}")
    elif catalog.problem.split == "never":
        yield Violation("split", f"order {order.name} is split over {routes}, and the rule is 'never'")
    elif not all(part.visit.items for part in parts):
        yield Violation("split", f"order {order.name} is on {routes}, and not each part has goods")
    elif catalog.problem.split == "forced" and sum(len(part.route.visits) > 1 for part in parts) > 1:
        yield Violation("split", f"order {order.name} is split over {routes}; all parts but one must ride alone")


def check_fleet(catalog: Catalog, plan: Plan) -> Iterator[Violation]:
    """Yield a violation for each vehicle type that is used too often, and for each repeated route id."""
    for name, used in Counter(route.vehicle for route in plan.routes).items():
        count = catalog.vehicles[name].count if name in catalog.vehicles else None
        if count is not None and used > count:
            yield Violation("count", f"{used} of vehicle {name} are used, and the fleet has {count}")
    for route_id, times in Counter(route.id for route in plan.routes).items():
        if times > 1:
            yield Violation("names", f"{times} routes have the id '{route_id}'")
