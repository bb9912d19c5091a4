"""A plan's route with its names resolved, and what it carries for each order."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass

from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.plan import Route, Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.violation import Breach


@dataclass(frozen=True)
class OrderStop:
    """One stop for one order."""

    stop: Stop
    order: Order
    items: Counter[str]  # as ordered: kits are whole


@dataclass(frozen=True)
class ResolvedRoute:
    route: Route
    vehicle: Vehicle
    calls: list[OrderStop]

    def phases(self) -> list[list[OrderStop]]:
        """The deliveries and the collections, each from the order that is on board shortest."""
        deliveries = [call for call in self.calls if not call.order.is_collection]
        collections = [call for call in reversed(self.calls) if call.order.is_collection]
        return [phase for phase in (deliveries, collections) if phase]


def unknown_names(catalog: Catalog, route: Route) -> Iterator[Breach]:
    named: list[tuple[str, str, Container[str]]] = [("vehicle", route.vehicle, catalog.vehicles.keys())]
    named += [("site", stop.site, catalog.sites.keys()) for stop in route.stops if stop.site is not None]
    named += [("order", stop.order, catalog.orders.keys()) for stop in route.stops if stop.order]
    named += [("order", placement.order, catalog.orders.keys()) for placement in route.load]
    named += [("box", placement.box, catalog.boxes.keys()) for placement in route.load]
    for kind, name in dict.fromkeys((kind, name) for kind, name, known in named if name not in known):
        yield "names", f"the spec has no {kind} '{name}'"
    for stop in route.stops:
        ordered = catalog.orders[stop.order].items if stop.order in catalog.orders else None
        for name in (name for name in stop.items or () if ordered is not None and name not in ordered):
            yield "names", f"order {stop.order} has no '{name}'"


def resolve(catalog: Catalog, route: Route, times_served: Counter[str]) -> ResolvedRoute:
    calls = []
    may_be_part = "volume" in catalog.problem.terms
    boxes: dict[str, Counter[str]] = defaultdict(Counter)
    for placement in route.load:
        boxes[placement.order][placement.box] += 1
    for stop in order_stops(catalog, route):
        order = catalog.orders[stop.order or ""]
        if stop.items is not None:
            items = Counter(stop.items)
        elif may_be_part or times_served[order.name] > 1:
            items = _items_in_load(catalog, order, boxes[order.name].copy())
        else:
            items = Counter(order.items)
        calls.append(OrderStop(stop, order, +items))
    return ResolvedRoute(route, catalog.vehicles[route.vehicle], calls)


def order_stops(catalog: Catalog, route: Route) -> list[Stop]:
    stops = [stop for stop in route.stops if stop.order]
    if catalog.problem.is_pure_loading and not stops:
        return [Stop(order=name) for name in dict.fromkeys(placement.order for placement in route.load)]
    return stops


def _items_in_load(catalog: Catalog, order: Order, boxes: Counter[str]) -> Counter[str]:
    """For a part that states no `items`: as many whole kits as its boxes make, and the rest as they are."""
    items: Counter[str] = Counter()
    for name in sorted(order.items, key=lambda name: name not in catalog.kits):
        each = catalog.boxes_in({name: 1})
        items[name] = min(order.items[name], *(boxes[box] // count for box, count in each.items())) if each else 0
        boxes.subtract(catalog.boxes_in({name: items[name]}))
    return items
