"""Orders and containers share no vehicle, so a problem with both falls into two halves."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from haulspec.ir.model.base import ZERO
from haulspec.ir.model.containers import Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Route
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog


def has_drayage(problem: Problem) -> bool:
    has_balance = any(site.balance is not None for site in problem.sites)
    return bool(problem.jobs) or has_balance or any(vehicle.onward for vehicle in problem.vehicles)


def has_tours(problem: Problem) -> bool:
    return bool(problem.orders) or not has_drayage(problem)


def goes_onward(problem: Problem) -> bool:
    """Return whether the containers to be planned depend on the routes of the orders."""
    return any(one.onward and one.count != 0 and not moves_containers(problem, one) for one in problem.vehicles)


def moves_containers(problem: Problem, vehicle: Vehicle) -> bool:
    """A vehicle that does not say what it `carries` serves the orders, or with no orders any container."""
    return vehicle.carries is not None or not has_tours(problem)


def tour_subproblem(problem: Problem) -> Problem:
    vehicles = tuple(one for one in problem.vehicles if not moves_containers(problem, one))
    names = {vehicle.name for vehicle in vehicles}
    patterns = tuple(pattern for pattern in problem.patterns if pattern.vehicle in names)
    return problem.model_copy(
        update={"vehicles": vehicles, "patterns": patterns, "imports": (), "exports": (), "shipments": ()}
    )


def drayage_subproblem(problem: Problem, tours: Iterable[tuple[Route, float]] = ()) -> Problem:
    """`tours` has the routes of the other half, each with its end. Some of their vehicles go onward by rail."""
    vehicles, catalog = tuple(one for one in problem.vehicles if moves_containers(problem, one)), Catalog(problem)
    onward = (shipment for route, end in tours for shipment in _onward(catalog, route, end))
    shipments = (*problem.shipments, *onward)
    return problem.model_copy(update={"vehicles": vehicles, "patterns": (), "orders": (), "shipments": shipments})


def _onward(catalog: Catalog, route: Route, end: float) -> Iterator[Shipment]:
    """Named after the route. It weighs what was collected, or with no collections what was loaded."""
    if (onward := catalog.vehicles[route.vehicle].onward) is None:
        return
    calls = [(catalog.orders[stop.order], stop.items) for stop in route.stops if stop.order]
    aboard = [call for call in calls if call[0].is_collection] or calls
    yield Shipment(
        name=route.id,
        type=onward.type,
        from_=onward.from_,
        to=onward.to,
        weight=sum((catalog.weight(*call) for call in aboard), ZERO),
        release=Fraction(f"{end:.6f}") + onward.transit,
        due=onward.due,
        late_cost=onward.late_cost,
    )
