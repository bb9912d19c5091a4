"""A route's stops with what the spec says of them: their goods, their windows, and when each is left."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.plan import Route, Stop
from haulspec.ir.plans.description import container_type, street_turn_types
from haulspec.ir.queries.catalog import Catalog

_TASKS = {"lift_on": "lift on", "lift_off": "lift off"}


class Visit(NamedTuple):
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
    def __init__(self, catalog: Catalog, routes: Iterable[Route]) -> None:
        self._catalog = catalog
        self._turned_types = street_turn_types(catalog, routes)

    def of(self, route: Route) -> Iterator[Visit]:
        for number, stop in enumerate(route.stops):
            if stop.action == "rest":
                yield Visit(stop, "rest", "", stop.until)
            elif stop.action and (job := self._catalog.jobs.get((stop.kind, stop.order or stop.container_of))):
                yield self._of_container(stop, job)
            elif stop.order in self._catalog.orders:
                yield self._of_order(stop, stop.order)
            else:
                yield Visit(stop, "end" if number else "leave", "", None if number else route.departure)

    def _of_order(self, stop: Stop, name: str) -> Visit:
        order = self._catalog.orders[name]
        task = "collect" if order.is_collection else "deliver" if order.to else "load"
        leaves = None if stop.start is None else stop.start + float(order.service)
        goods = order.items if stop.items is None else stop.items
        weight = self._catalog.weight(order, stop.items)
        return Visit(stop, task + ("" if stop.items is None else " a part"), name, leaves, order.window, goods, weight)

    def _of_container(self, stop: Stop, job: Job) -> Visit:
        action = stop.action or ""
        handling = self._catalog.sites[stop.site].handling if stop.site else 0
        work = handling if action in _TASKS else job.service if action in ("load", "unload") else 0
        leaves = None if stop.start is None else stop.start + float(work)
        weight = job.weight if isinstance(job, Shipment) else Fraction(0)
        if isinstance(job, Shipment):
            window = (job.earliest, job.due) if job.due is not None and action == "unload" else None
        else:
            window = job.window if stop.order and stop.site == job.customers[0] else None
        carried = container_type(job, self._turned_types)
        replaces = None if carried == job.type else job.type
        task = _TASKS.get(action, action)
        return Visit(stop, task, job.name, leaves, window, {carried: 1}, weight, replaces, isinstance(job, Shipment))
