"""The rules on what a route carries, wherever it lies: goods, payload, patterns and own rules."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations

from haulspec.ir import conditions, text
from haulspec.ir.base import ZERO
from haulspec.ir.catalog import Catalog
from haulspec.ir.goods import Order
from haulspec.ir.rules import Prohibition, RouteLimit
from haulspec.verify.trips import Call, Trip
from haulspec.verify.violation import Breach


def check_load_list(catalog: Catalog, trip: Trip) -> Iterator[Breach]:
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


def check_payload(catalog: Catalog, trip: Trip) -> Iterator[Breach]:
    payload = trip.vehicle.payload
    for calls in trip.phases():
        weight = sum((catalog.weight(call.order, call.items) for call in calls), ZERO)
        if payload is not None and weight > payload:
            yield ("payload", f"the load weighs {text.number(weight)} kg, and the limit is {text.number(payload)} kg")


def empty_slots(catalog: Catalog, trip: Trip) -> dict[str, int] | None:
    """The places left in each pattern that covers the route; None if its vehicle has no patterns."""
    patterns = [pattern for pattern in catalog.problem.patterns if pattern.vehicle == trip.vehicle.name]
    if not patterns:
        return None
    needed: Counter[str] = Counter()
    for calls in trip.phases():
        needed |= sum((catalog.pieces(call.items) for call in calls), Counter())
    return {one.name: sum(one.holds.values()) - needed.total() for one in patterns if needed <= Counter(one.holds)}


def check_pattern(catalog: Catalog, trip: Trip) -> Iterator[Breach]:
    covering, stated = empty_slots(catalog, trip), trip.route.pattern
    if covering == {}:
        yield "pattern", f"no pattern of vehicle {trip.vehicle.name} covers the load"
    elif stated is not None and stated not in (covering or ()):
        yield "pattern", f"{stated} is no pattern of vehicle {trip.vehicle.name} that covers the load"


def check_own_rules(catalog: Catalog, trip: Trip) -> Iterator[Breach]:
    orders = list({call.order.name: call.order for call in trip.calls}.values())
    for rule in catalog.problem.own_rules:
        if isinstance(rule, RouteLimit):
            used = sum((_amount(catalog, rule, call) for call in trip.calls), ZERO)
            bound = conditions.value_of(catalog, rule.bound, vehicle=trip.vehicle)
            if conditions.apply(">", [used, bound]):
                yield (
                    rule.name,
                    f"the route has {text.number(used)}, and the limit is {text.number(float(bound or 0))}",
                )
        elif rule.action == "serving":
            for order in orders:
                if conditions.value_of(catalog, rule.where, vehicle=trip.vehicle, order=order):
                    yield rule.name, f"vehicle {trip.vehicle.name} may not serve {order.name}"
        elif rule.action == "sharing":
            yield from _sharing(catalog, rule, trip)


def _sharing(catalog: Catalog, rule: Prohibition, trip: Trip) -> Iterator[Breach]:
    wanted = conditions.paths(rule.where)
    values = {
        call.order.name: conditions.bind(catalog, wanted, {"a": call.order, "b": call.order}) for call in trip.calls
    }
    reported = set()
    for a, b in permutations(values, 2):
        pair = {path: values[a if path[0] == "a" else b][path] for path in wanted}
        if (b, a) not in reported and conditions.evaluate(rule.where, pair):
            reported.add((a, b))
            yield rule.name, f"{a} and {b} may not share a route"


def _amount(catalog: Catalog, rule: RouteLimit, call: Call) -> Fraction | float:
    order = call.order
    if rule.subject == "order":
        if not conditions.value_of(catalog, rule.where, order=order):
            return ZERO
        # A part of a split order counts with its own weight and volume, and otherwise as the whole order.
        part = order.model_copy(update={"items": dict(call.items), "weight": catalog.weight(order, call.items)})
        return _number(conditions.value_of(catalog, rule.amount, order=part))
    total: Fraction | float = ZERO
    weights, known = catalog.piece_weights(order), catalog.boxes if rule.subject == "box" else catalog.items
    for name, count in catalog.pieces(call.items).items():
        scope: dict[str, Order | conditions.Piece] = {"order": order}
        scope[rule.subject] = conditions.Piece(catalog.goods[name], weights[name])
        if name in known and conditions.value_of(catalog, rule.where, **scope):
            total += count * _number(conditions.value_of(catalog, rule.amount, **scope))
    return total


def _number(value: conditions.Value) -> Fraction | float:
    return value if isinstance(value, Fraction | float) else ZERO
