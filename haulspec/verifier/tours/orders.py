"""Checks the routes that serve orders."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.audit import Audit
from haulspec.verifier.custom_rules import CustomRules
from haulspec.verifier.loading.rules import check_loading
from haulspec.verifier.loading.stowage import Stowage
from haulspec.verifier.tours import cargo, coverage, driving
from haulspec.verifier.tours.routes import ResolvedRoute, order_stops, resolve, unknown_names
from haulspec.verifier.violation import Breach, on_route

_MM3_PER_M3 = 1e9


def audit_orders(catalog: Catalog, roads: Roads, plan: Plan, checks_routes: bool) -> Audit:
    """Measure the routes that serve orders, and check them unless `checks_routes` is false."""
    audit = Audit()
    rules = CustomRules(catalog)
    times_served = Counter(stop.order or "" for route in plan.routes for stop in order_stops(catalog, route))
    routes: list[ResolvedRoute] = []
    measured_routes: list[tuple[str, driving.MeasuredRoute]] = []
    unreadable: set[str] = set()
    for stated in plan.routes:
        if breaches := list(unknown_names(catalog, stated)):
            audit.violations += on_route(stated.id, breaches)
            unreadable |= {stop.order or "" for stop in order_stops(catalog, stated)}
            continue
        route = resolve(catalog, stated, times_served)
        measured = driving.measure_route(catalog, roads, route)
        routes.append(route)
        measured_routes.append((stated.id, measured))
        if checks_routes:
            audit.violations += on_route(stated.id, _check_route(catalog, roads, rules, route, measured))
    audit.violations += coverage.check_orders(catalog, plan, routes, unreadable)
    audit.is_measured = len(routes) == len(plan.routes)
    audit.set_routes(measured_routes)
    parts = coverage.parts_by_order(catalog, routes)
    skipped = (order for name, order in catalog.orders.items() if not coverage.is_complete(order, parts[name]))
    audit.costs["skip"] = float(sum(order.skip_cost or 0 for order in skipped))
    audit.totals["empty_slots"] = sum(_min_empty_slots(catalog, route) for route in routes)
    volume = sum(catalog.volume(visit.items) for route in routes for visit in route.visits)
    audit.totals["volume"] = float(volume) / _MM3_PER_M3
    return audit


def _min_empty_slots(catalog: Catalog, route: ResolvedRoute) -> int:
    return min((cargo.empty_slots(catalog, route) or {}).values(), default=0)


def _check_route(
    catalog: Catalog, roads: Roads, rules: CustomRules, route: ResolvedRoute, measured: driving.MeasuredRoute
) -> Iterator[Breach]:
    yield from driving.check_stops(catalog, roads, route)
    yield from driving.check_limits(route, measured)
    tasks = [(visit.order.name, visit.stop) for visit in route.visits]
    yield from driving.check_stated_figures(route.stated, tasks, measured)
    yield from cargo.check_load_list(catalog, route)
    yield from cargo.check_payload(catalog, route)
    yield from cargo.check_pattern(catalog, route)
    yield from rules.check_route(route)
    if route.vehicle.space is not None:
        for visits in route.phases():
            yield from check_loading(Stowage(catalog, route, visits), rules)
    if route.vehicle.carries is not None and route.visits:
        yield "carries", f"vehicle {route.vehicle.name} moves containers, and serves no orders"
    elif any(stop.action for stop in route.stated.stops):
        yield "carries", f"vehicle {route.vehicle.name} serves orders, and moves no containers"
