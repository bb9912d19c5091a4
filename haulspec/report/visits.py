"""A route's stops with what the spec says of them: their goods, their windows, and when each is left."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.plan import Route, Stop
from haulspec.ir.plans.description import container_type, street_turn_types
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.service_time import service_time

_LIFTS = {"lift_on": "lift on", "lift_off": "lift off"}


class Visit(NamedTuple):
    """One line of a route's stop list."""

    stop: Stop
    task: str
    order: str
    leaves: float | None
    window: tuple[Fraction, Fraction] | None = None
    goods: Mapping[str, int] = {}
    weight: Fraction = Fraction(0)
    replaces: str | None = None  # The export asked for this type, and got another in a street turn.
    is_shipment: bool = False


class Visits:
    """Describes the stops of a plan's routes."""

    def __init__(self, catalog: Catalog, routes: Iterable[Route]) -> None:
        self._catalog = catalog
        self._turned_types = street_turn_types(catalog, routes)

    def of(self, route: Route) -> Iterator[Visit]:
        """Yield a visit for each stop of a route."""
        vehicle = self._catalog.vehicles[route.vehicle]
        for number, stop in enumerate(route.stops):
            if stop.action == "rest":
                yield Visit(stop, "rest", "", stop.until)
            elif stop.action and (job := self._catalog.jobs.get((stop.kind, stop.order or stop.container_of))):
                yield self._of_container(stop, job, vehicle)
            elif stop.order in self._catalog.orders:
                yield self._of_order(stop, self._catalog.orders[stop.order], vehicle)
            elif number == 0:
                yield Visit(stop, "leave", "", route.departure)
            else:
                yield Visit(stop, "end", "", None)

    def _of_order(self, stop: Stop, order: Order, vehicle: Vehicle) -> Visit:
        task = _task_for(order) + ("" if stop.items is None else " a part")
        leaves = None if stop.start is None else stop.start + float(service_time(order, vehicle))
        goods = order.items if stop.items is None else stop.items
        return Visit(stop, task, order.name, leaves, order.window, goods, self._catalog.weight(order, stop.items))

    def _of_container(self, stop: Stop, job: Job, vehicle: Vehicle) -> Visit:
        action = stop.action or ""
        leaves = None if stop.start is None else stop.start + float(self._work_time(stop, job, vehicle))
        weight = job.weight if isinstance(job, Shipment) else Fraction(0)
        if isinstance(job, Shipment):
            window = (job.earliest, job.due) if job.due is not None and action == "unload" else None
        else:
            window = job.window if stop.order and stop.site == job.customers[0] else None
        carried = container_type(job, self._turned_types)
        replaces = None if carried == job.type else job.type
        task = _LIFTS.get(action, action)
        return Visit(stop, task, job.name, leaves, window, {carried: 1}, weight, replaces, isinstance(job, Shipment))

    def _work_time(self, stop: Stop, job: Job, vehicle: Vehicle) -> Fraction:
        """Return the minutes for which a truck stays. It does not stay for a drop or a fetch."""
        if stop.action in _LIFTS and stop.site:
            return self._catalog.sites[stop.site].handling
        if stop.action in ("load", "unload"):
            return service_time(job, vehicle)
        return Fraction(0)


def _task_for(order: Order) -> str:
    if order.is_collection:
        return "collect"
    return "deliver" if order.to else "load"
