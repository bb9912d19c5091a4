"""Checks the routes that serve orders."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.audit import Audit
from haulspec.verifier.custom_rules import OwnRules
from haulspec.verifier.loading.rules import check_loading
from haulspec.verifier.loading.stowage import Stowage
from haulspec.verifier.tours import cargo, driving, service
from haulspec.verifier.tours.routes import ResolvedRoute, order_stops, resolve, unknown_names
from haulspec.verifier.violation import Breach, Violation


def audit_orders(catalog: Catalog, roads: Roads, plan: Plan, checks_routes: bool) -> Audit:
    audit, rules = Audit(), OwnRules(catalog)
    times_served = Counter(stop.order or "" for route in plan.routes for stop in order_stops(catalog, route))
    trips, tours, unjudged = [], [], set()
    for route in plan.routes:
        breaches = list(unknown_names(catalog, route))
        if breaches:
            unjudged |= {stop.order or "" for stop in order_stops(catalog, route)}
        else:
            trips.append(resolve(catalog, route, times_served))
            tours.append((route.id, driving.measure_tour(catalog, roads, trips[-1])))
            breaches = list(_check_route(catalog, roads, rules, trips[-1], tours[-1][1])) if checks_routes else []
        audit.violations += [Violation(rule, message, route.id) for rule, message in breaches]
    audit.violations += service.check_orders(catalog, plan, trips, unjudged)
    audit.is_measured = len(trips) == len(plan.routes)
    audit.add_tours(tours)
    parts = service.parts_by_order(catalog, trips)
    skipped = (order for name, order in catalog.orders.items() if not service.is_complete(order, parts[name]))
    audit.costs["skip"] = float(sum(order.skip_cost or 0 for order in skipped))
    audit.totals["empty_slots"] = sum(min((cargo.empty_slots(catalog, one) or {}).values(), default=0) for one in trips)
    audit.totals["volume"] = float(sum(catalog.volume(call.items) for trip in trips for call in trip.calls)) / 1e9
    return audit


def _check_route(
    catalog: Catalog, roads: Roads, rules: OwnRules, trip: ResolvedRoute, driven: driving.Tour
) -> Iterator[Breach]:
    yield from driving.check_stops(catalog, roads, trip)
    yield from driving.check_limits(trip, driven)
    yield from driving.check_stated_figures(trip.route, [(call.order.name, call.stop) for call in trip.calls], driven)
    yield from cargo.check_load_list(catalog, trip)
    yield from cargo.check_payload(catalog, trip)
    yield from cargo.check_pattern(catalog, trip)
    yield from rules.check_trip(trip)
    for calls in trip.phases() if trip.vehicle.space is not None else ():
        yield from check_loading(Stowage(catalog, trip, calls), rules)
    if trip.vehicle.carries is not None and trip.calls:
        yield "carries", f"vehicle {trip.vehicle.name} moves containers, and serves no orders"
    elif any(stop.action for stop in trip.route.stops):
        yield "carries", f"vehicle {trip.vehicle.name} serves orders, and moves no containers"
