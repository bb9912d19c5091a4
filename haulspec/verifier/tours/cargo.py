"""The rules on what a route carries, wherever it lies: goods, payload and patterns."""

from collections import Counter
from collections.abc import Iterator

from haulspec.ir.model.base import ZERO
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.verifier.tours.routes import ResolvedRoute
from haulspec.verifier.violation import Breach


def check_load_list(catalog: Catalog, trip: ResolvedRoute) -> Iterator[Breach]:
    if trip.vehicle.space is None and not trip.route.load:
        return  # with no space there are no positions to give
    listed = Counter((placement.order, placement.box) for placement in trip.route.load)
    needed: Counter[tuple[str, str]] = Counter()
    for call in trip.calls:
        needed.update({(call.order.name, box): count for box, count in catalog.boxes_in(call.items).items()})
    for order, box in (needed - listed) + (listed - needed):
        yield (
            "load",
            f"the load has {listed[order, box]} of {box} for {order}, and the stops need {needed[order, box]}",
        )


def check_payload(catalog: Catalog, trip: ResolvedRoute) -> Iterator[Breach]:
    payload = trip.vehicle.payload
    for calls in trip.phases():
        weight = sum((catalog.weight(call.order, call.items) for call in calls), ZERO)
        if payload is not None and weight > payload:
            yield ("payload", f"the load weighs {text.number(weight)} kg, and the limit is {text.number(payload)} kg")


def empty_slots(catalog: Catalog, trip: ResolvedRoute) -> dict[str, int] | None:
    """The places left in each pattern that covers the route; None if its vehicle has no patterns."""
    patterns = [pattern for pattern in catalog.problem.patterns if pattern.vehicle == trip.vehicle.name]
    if not patterns:
        return None
    needed: Counter[str] = Counter()
    for calls in trip.phases():
        needed |= sum((catalog.pieces(call.items) for call in calls), Counter())
    return {one.name: sum(one.holds.values()) - needed.total() for one in patterns if needed <= Counter(one.holds)}


def check_pattern(catalog: Catalog, trip: ResolvedRoute) -> Iterator[Breach]:
    covering, stated = empty_slots(catalog, trip), trip.route.pattern
    if covering == {}:
        yield "pattern", f"no pattern of vehicle {trip.vehicle.name} covers the load"
    elif stated is not None and stated not in (covering or ()):
        yield "pattern", f"{stated} is no pattern of vehicle {trip.vehicle.name} that covers the load"
