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
    items: Counter[str]  # as they were ordered, so kits are not taken apart


@dataclass(frozen=True)
class ResolvedRoute:
    """A route of a plan, with its vehicle type and its orders looked up."""

    stated: Route  # as the plan gives it
    vehicle: Vehicle
    visits: list[OrderStop]

    @property
    def id(self) -> str:
        """Return the route's id in the plan."""
        return self.stated.id

    def phases(self) -> list[list[OrderStop]]:
        """Return the deliveries and the collections, each beginning with the order that is on board shortest."""
        deliveries = [visit for visit in self.visits if not visit.order.is_collection]
        collections = [visit for visit in reversed(self.visits) if visit.order.is_collection]
        return [phase for phase in (deliveries, collections) if phase]


def unknown_names(catalog: Catalog, route: Route) -> Iterator[Breach]:
    """Yield a breach for each name on a route that the spec does not have."""
    named: list[tuple[str, str, Container[str]]] = [("vehicle", route.vehicle, catalog.vehicles.keys())]
    named += [("site", stop.site, catalog.sites.keys()) for stop in route.stops if stop.site is not None]
    named += [("order", stop.order, catalog.orders.keys()) for stop in route.stops if stop.order]
    named += [("order", placement.order, catalog.orders.keys()) for placement in route.load]
    named += [("box", placement.box, catalog.boxes.keys()) for placement in route.load]
    for kind, name in dict.fromkeys((kind, name) for kind, name, known in named if name not in known):
        yield "names", f"the spec has no {kind} '{name}'"
    for stop in route.stops:
        if stop.order not in catalog.orders:
            continue
        for name in stop.items or ():
            if name not in catalog.orders[stop.order].items:
                yield "names", f"order {stop.order} has no '{name}'"


def resolve(catalog: Catalog, route: Route, times_served: Counter[str]) -> ResolvedRoute:
    """Return a route with its names looked up. `times_served` counts each order's stops in the whole plan."""
    visits = []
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
        visits.append(OrderStop(stop, order, +items))
    return ResolvedRoute(route, catalog.vehicles[route.vehicle], visits)


def order_stops(catalog: Catalog, route: Route) -> list[Stop]:
    """Return the stops that serve orders. In pure loading, a route with none serves the orders in its load."""
    stops = [stop for stop in route.stops if stop.order]
    if catalog.problem.is_pure_loading and not stops:
        return [Stop(order=name) for name in dict.fromkeys(placement.order for placement in route.load)]
    return stops


def _items_in_load(catalog: Catalog, order: Order, boxes: Counter[str]) -> Counter[str]:
    """Return the goods of a part that states no `items`: the kits that its boxes complete, and then single boxes."""
    items: Counter[str] = Counter()
    for name in sorted(order.items, key=lambda name: name not in catalog.kits):
        each = catalog.boxes_in({name: 1})
        items[name] = min(order.items[name], *(boxes[box] // count for box, count in each.items())) if each else 0
        boxes.subtract(catalog.boxes_in({name: items[name]}))
    return items
