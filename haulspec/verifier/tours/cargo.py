"""The rules on what a route carries, wherever it lies: goods, payload and patterns."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir.model.base import ZERO
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.verifier.tours.routes import ResolvedRoute
from haulspec.verifier.violation import Breach


def check_load_list(catalog: Catalog, route: ResolvedRoute) -> Iterator[Breach]:
    """Yield a breach for each box of which the load has another number than the stops need."""
    if route.vehicle.space is None and not route.stated.load:
        return  # With no space, there are no positions to give.
    listed = Counter((placement.order, placement.box) for placement in route.stated.load)
    needed: Counter[tuple[str, str]] = Counter()
    for visit in route.visits:
        needed.update({(visit.order.name, box): count for box, count in catalog.boxes_in(visit.items).items()})
    for order, box in (needed - listed) + (listed - needed):
        yield (
            "load",
            f"the load has {listed[order, box]} of {box} for {order}, and the stops need {needed[order, box]}",
        )


def check_payload(catalog: Catalog, route: ResolvedRoute) -> Iterator[Breach]:
    """Yield a breach if the deliveries or the collections weigh more than the payload."""
    payload = route.vehicle.payload
    for visits in route.phases():
        weight = sum((catalog.weight(visit.order, visit.items) for visit in visits), ZERO)
        if payload is not None and weight > payload:
            yield ("payload", f"the load weighs {text.number(weight)} kg, and the limit is {text.number(payload)} kg")


def empty_slots(catalog: Catalog, route: ResolvedRoute) -> dict[str, int] | None:
    """Return the empty slots of each pattern that covers the route, or None if its vehicle has no patterns."""
    patterns = [pattern for pattern in catalog.problem.patterns if pattern.vehicle == route.vehicle.name]
    if not patterns:
        return None
    needed: Counter[str] = Counter()
    for visits in route.phases():
        needed |= sum((catalog.pieces(visit.items) for visit in visits), Counter())
    return {
        pattern.name: sum(pattern.holds.values()) - needed.total()
        for pattern in patterns
        if needed <= Counter(pattern.holds)
    }


def check_pattern(catalog: Catalog, route: ResolvedRoute) -> Iterator[Breach]:
    """Yield a breach if no pattern covers the load, or the stated one does not."""
    covering = empty_slots(catalog, route)
    stated = route.stated.pattern
    if covering == {}:
        yield "pattern", f"no pattern of vehicle {route.vehicle.name} covers the load"
    elif stated is not None and stated not in (covering or ()):
        yield "pattern", f"{stated} is no pattern of vehicle {route.vehicle.name} that covers the load"
