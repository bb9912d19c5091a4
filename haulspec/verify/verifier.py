"""Checks a plan against a problem, recomputing every figure."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir import text
from haulspec.ir.catalog import Catalog
from haulspec.ir.diagnostics import SpecError
from haulspec.ir.features import TOUR_FEATURES, refusals
from haulspec.ir.plan import Plan, Totals
from haulspec.ir.problem import Problem
from haulspec.ir.roads import Roads
from haulspec.verify import cargo, service, tour
from haulspec.verify.loading import check_loading
from haulspec.verify.stowage import Stowage
from haulspec.verify.trips import Trip, order_stops, resolve, unknown_names
from haulspec.verify.violation import Breach, Violation, agrees, exceeds

_CAUSES = ("fixed", "distance", "time", "wait", "skip")


def violations(problem: Problem, plan: Plan) -> list[Violation]:
    if refused := refusals(problem, TOUR_FEATURES, "the verifier cannot yet check"):
        raise SpecError(refused)
    catalog, roads = Catalog(problem), Roads(problem)
    found = list(service.check_fleet(catalog, plan))
    times_served = Counter(stop.order or "" for route in plan.routes for stop in order_stops(catalog, route))
    trips, tours, unjudged = [], [], set()
    for route in plan.routes:
        breaches = list(unknown_names(catalog, route))
        if breaches:
            unjudged |= {stop.order or "" for stop in order_stops(catalog, route)}
        else:
            trips.append(resolve(catalog, route, times_served))
            tours.append(tour.measure_tour(catalog, roads, trips[-1]))
            breaches = list(_check_route(catalog, roads, trips[-1], tours[-1]))
        found += [Violation(rule, message, route.id) for rule, message in breaches]
    found += service.check_orders(catalog, plan, trips, unjudged)
    if len(trips) == len(plan.routes):
        if plan.status in ("partial", "infeasible") and not found:
            found.append(Violation("status", f"the plan is called {plan.status}, but it serves every required order"))
        found += _check_totals(catalog, plan, trips, tours)
    return found


def _check_route(catalog: Catalog, roads: Roads, trip: Trip, driven: tour.Tour) -> Iterator[Breach]:
    yield from tour.check_stops(catalog, roads, trip)
    yield from tour.check_limits(trip, driven)
    yield from tour.check_stated_figures(trip, driven)
    yield from cargo.check_load_list(catalog, trip)
    yield from cargo.check_payload(catalog, trip)
    yield from cargo.check_pattern(catalog, trip)
    yield from cargo.check_own_rules(catalog, trip)
    for calls in trip.phases() if trip.vehicle.space is not None else ():
        yield from check_loading(Stowage(catalog, trip, calls))


def _check_totals(catalog: Catalog, plan: Plan, trips: list[Trip], tours: list[tour.Tour]) -> Iterator[Violation]:
    costs, measured = _measure(catalog, trips, tours)
    figures = [(f"total {term}", getattr(plan.totals, term), value) for term, value in measured.items()]
    figures += [(f"{cause} cost", (plan.costs or {}).get(cause), value) for cause, value in costs.items()]
    for what, stated, value in figures:
        if stated is not None and not agrees(stated, value):
            yield Violation("totals", f"the {what} is stated as {text.number(stated)}, but is {text.number(value)}")
    term = catalog.problem.terms[0]
    bound = plan.bound if plan.status in ("optimal", "feasible") else None
    if bound is not None and (exceeds(measured[term], bound) if term == "volume" else exceeds(bound, measured[term])):
        yield Violation("totals", f"the bound is stated as {text.number(bound)}, and this plan is better than that")


def _measure(catalog: Catalog, trips: list[Trip], tours: list[tour.Tour]) -> tuple[dict[str, float], dict[str, float]]:
    """The cost by cause, and the totals."""
    costs = {cause: sum(one.costs.get(cause, 0.0) for one in tours) for cause in _CAUSES}
    for name, parts in service.parts_by_order(catalog, trips).items():
        if not service.is_complete(catalog.orders[name], parts):
            costs["skip"] += float(catalog.orders[name].skip_cost or 0)
    measured = {
        "cost": sum(costs.values()),
        "distance": sum(one.distance for one in tours),
        "duration": sum(one.timetable.duration for one in tours),
        "vehicles": len(trips),
        "empty_slots": sum(min((cargo.empty_slots(catalog, trip) or {}).values(), default=0) for trip in trips),
        "volume": float(sum(catalog.volume(call.items) for trip in trips for call in trip.calls)) / 1e9,
    }
    return costs, measured


def with_figures(problem: Problem, plan: Plan) -> Plan:
    """A valid plan with the totals, and each route's figures, that it leaves out."""
    stated = [*dict(plan.totals).values(), *(one for route in plan.routes for one in (route.distance, route.cost))]
    if None not in stated:
        return plan
    catalog, roads = Catalog(problem), Roads(problem)
    times_served = Counter(stop.order or "" for route in plan.routes for stop in order_stops(catalog, route))
    trips = [resolve(catalog, route, times_served) for route in plan.routes]
    tours = [tour.measure_tour(catalog, roads, trip) for trip in trips]
    costs, totals = _measure(catalog, trips, tours)
    routes = []
    for route, one in zip(plan.routes, tours, strict=True):
        figures = {"departure": one.timetable.departure, "duration": one.timetable.duration}
        routes.append(route.model_copy(update=figures | {"distance": one.distance, "cost": sum(one.costs.values())}))
    return plan.model_copy(update={"totals": Totals.model_validate(totals), "costs": costs, "routes": tuple(routes)})
