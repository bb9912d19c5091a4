"""Between plans and the trips of the exact methods."""

from collections.abc import Iterator, Sequence

from haulspec.compiler.loading.loading_order import in_loading_order
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.decoding import LoadedRoute, stays_of, to_plan
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop, evaluate_route
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.reasons import unserved_reasons
from haulspec.ir.plan import Plan


def trips_of(compiled: CompiledTours, plan: Plan, check: LoadCheck) -> Iterator[ExactRoute]:
    """`check` learns the positions of their loads."""
    orders, numbers = compiled.problem.orders, compiled.capacity.order_number
    vehicles = [vehicle.name for vehicle in compiled.problem.vehicles]
    for route in plan.routes:
        stops = ((numbers[stop.order], stop.items) for stop in route.stops if stop.order)
        calls = tuple(OrderStop.of(at, (orders[at].items if items is None else items).items()) for at, items in stops)
        trip = ExactRoute(vehicles.index(route.vehicle), calls)
        for load in check.loads.of(trip):
            names = {orders[call.order].name for call in load.calls}
            check.place(load, [one for one in route.load if one.order in names])
        yield trip


def plan_of(compiled: CompiledTours, trips: Sequence[ExactRoute], check: LoadCheck, stopped_by: str) -> Plan:
    routes = []
    for trip in sorted(trips, key=lambda trip: (trip.vehicle, min(trip.calls))):
        calls, priced = trip.named_calls(compiled.problem), evaluate_route(compiled, trip)
        load = (one for load in check.loads.of(trip) for one in in_loading_order(check.placed[load], stays_of(calls)))
        assert priced is not None
        routes.append(LoadedRoute(trip.vehicle, calls, priced.departure, tuple(load)))
    driven = [(route.vehicle, route.calls) for route in routes]
    return to_plan(compiled, routes, unserved_reasons(compiled, driven, check, stopped_by))
