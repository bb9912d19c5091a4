"""Between plans and the trips of the exact methods."""

from collections import Counter
from collections.abc import Iterator, Sequence

from haulspec.compiler.decoding import LoadedRoute, stays_of, to_plan
from haulspec.compiler.loading_order import in_loading_order
from haulspec.compiler.tours import Compiled
from haulspec.compiler.trips import Call, Trip, price
from haulspec.exact.load_check import LoadCheck
from haulspec.heuristics.filling import Filler
from haulspec.heuristics.reasons import NOT_PLACED, reason
from haulspec.heuristics.splitting import Splitter
from haulspec.ir.plan import Plan

_EFFORT = 2_000_000  # of the packer, for telling why an order is left out


def trips_of(compiled: Compiled, plan: Plan, check: LoadCheck) -> Iterator[Trip]:
    """`check` learns the positions of their loads."""
    orders, numbers = compiled.problem.orders, compiled.capacity.order_number
    vehicles = [vehicle.name for vehicle in compiled.problem.vehicles]
    for route in plan.routes:
        stops = ((numbers[stop.order], stop.items) for stop in route.stops if stop.order)
        calls = tuple(Call.of(at, (orders[at].items if items is None else items).items()) for at, items in stops)
        trip = Trip(vehicles.index(route.vehicle), calls)
        for load in check.loads.of(trip):
            names = {orders[call.order].name for call in load.calls}
            check.place(load, [one for one in route.load if one.order in names])
        yield trip


def plan_of(compiled: Compiled, trips: Sequence[Trip], check: LoadCheck, is_infeasible: bool) -> Plan:
    routes = []
    for trip in sorted(trips, key=lambda trip: (trip.vehicle, min(trip.calls))):
        calls, priced = trip.named_calls(compiled.problem), price(compiled, trip)
        load = (one for load in check.loads.of(trip) for one in in_loading_order(check.placed[load], stays_of(calls)))
        assert priced is not None
        routes.append(LoadedRoute(trip.vehicle, calls, priced.departure, tuple(load)))
    served: dict[str, Counter[str]] = {}
    for order, items in (call for route in routes for call in route.calls):
        served.setdefault(order.name, Counter()).update(items)
    splitter, reasons = Splitter(compiled, Filler(compiled, check.packer)), {}
    driven = [(route.vehicle, route.calls) for route in routes]
    for order in compiled.problem.orders:
        if served.get(order.name) != Counter(order.items):
            division = splitter.quickly(order) or splitter.thoroughly(order, _EFFORT)
            found = reason(compiled, order, division, served.get(order.name, Counter()), driven, splitter.takes)
            reasons[order.name] = (
                "no plan serves it and all the others" if is_infeasible and found == NOT_PLACED else found
            )
    return to_plan(compiled, routes, reasons)
