"""The shipments that are postponed to the next plan, or delivered after they are due."""

from typing import NamedTuple

from haulspec.ir.model.containers import Shipment, Train
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.ir.queries import subproblems
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads

_TOLERANCE = 1e-4  # A delivery within this many minutes of its due time is on time.


class Delay(NamedTuple):
    train: Train
    due: float | None
    delivered: float | None  # For a postponed shipment, this is the earliest time possible.
    is_postponed: bool

    @property
    def is_late(self) -> bool:
        return self.due is not None and self.delivered is not None and self.delivered > self.due + _TOLERANCE

    @property
    def label(self) -> str:
        marks = {"postponed": self.is_postponed, "late": self.is_late}
        return ", ".join(mark for mark, applies in marks.items() if applies)


def delays(problem: Problem, plan: Plan) -> dict[str, Delay]:
    """Return the delay of each shipment that is postponed or late, by name. Trailers that go onward are included."""
    if not plan.bookings:
        return {}
    catalog = Catalog(problem)
    roads = Roads(problem)
    trailers = [(route, 0.0) for route in plan.routes if catalog.vehicles[route.vehicle].onward]
    shipments = {shipment.name: shipment for shipment in subproblems.drayage_subproblem(problem, trailers).shipments}
    stops = (stop for route in plan.routes for stop in route.stops)
    unloading_starts = {stop.order: stop.start for stop in stops if stop.action == "unload" and stop.kind != "import"}
    horizon = problem.driving.horizon if problem.driving else None
    found = {}
    for booking in plan.bookings:
        if booking.shipment not in shipments:
            continue
        shipment = shipments[booking.shipment]
        train = catalog.trains[booking.train]
        is_postponed = horizon is not None and train.arrival > horizon
        if is_postponed or shipment.to == train.to:
            delivered = _direct_delivery(catalog, roads, shipment, train)
        elif (start := unloading_starts.get(shipment.name)) is not None:
            delivered = start + float(shipment.service)
        else:
            delivered = None
        delay = Delay(train, None if shipment.due is None else float(shipment.due), delivered, is_postponed)
        if delay.label:
            found[shipment.name] = delay
    return found


def _direct_delivery(catalog: Catalog, roads: Roads, shipment: Shipment, train: Train) -> float:
    """Return when the delivery ends if it follows the train's arrival at once."""
    if shipment.to == train.to:
        return float(train.arrival)
    work = catalog.sites[train.to].handling + shipment.service
    return float(train.arrival + work) + (roads.time(train.to, shipment.to) or 0.0)
