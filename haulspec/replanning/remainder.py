"""What is left of a problem once some routes are locked."""

from collections import Counter
from collections.abc import Sequence

from haulspec.ir.model.containers import Shipment, Train
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.model.rules import CustomRule, Expression, Prohibition
from haulspec.ir.plan import Plan, Route
from haulspec.ir.plans.description import goods_by_stop
from haulspec.ir.problem import Problem
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.diagnostics import quoted

_OF_THE_WHOLE = ("weight", "volume", "skip_cost")  # conditions read these of the whole order, not of what is left
_WHOLE = "of the whole: "  # no spec has an attribute of such a name unquoted


def _fleet(problem: Problem, locked: Sequence[Route]) -> tuple[Vehicle, ...]:
    used = Counter(route.vehicle for route in locked)
    return tuple(
        one if one.count is None else one.model_copy(update={"count": one.count - used[one.name]})
        for one in problem.vehicles
    )


def orders_left(problem: Problem, locked: Plan) -> Problem:
    catalog, carried, shared = Catalog(problem), dict[str, Counter[str]](), set[str]()
    for route in locked.routes:
        calls = list(goods_by_stop(catalog, route))
        for order, items in calls:
            carried.setdefault(order.name, Counter()).update(items)
            shared |= {order.name} if len(calls) > 1 else set()
    left = {order.name: Counter(order.items) - carried[order.name] for order in problem.orders if order.name in carried}
    orders, rules = [order for order in problem.orders if left.get(order.name, True)], problem.own_rules
    if begun := [name for name, items in left.items() if items]:
        orders = [_rest_of(catalog, order, left.get(order.name)) for order in orders]
        rules = tuple(rule.model_copy(update={"where": _of_whole_orders(rule.where)}) for rule in rules)
        rules += tuple(_rides_alone(name) for name in begun if name in shared and problem.split == "forced")
    update = {"orders": tuple(orders), "own_rules": rules, "vehicles": _fleet(problem, locked.routes)}
    return problem.model_copy(update=update)


def _rest_of(catalog: Catalog, order: Order, items: Counter[str] | None) -> Order:
    whole = {_WHOLE + field: conditions.read(catalog, order, (field,)) for field in _OF_THE_WHOLE}
    order = order.model_copy(update={"attributes": order.attributes | whole})
    if items is None:
        return order
    weight = None if order.weight is None else catalog.weight(order, items)
    return order.model_copy(update={"items": dict(items), "weight": weight, "skip_cost": None})


def _of_whole_orders(expression: Expression) -> Expression:
    path = expression.path
    if len(path) == 2 and path[0] in ("order", "a", "b") and path[1] in _OF_THE_WHOLE:
        return Expression(path=(path[0], _WHOLE + path[1]))
    return expression.model_copy(update={"operands": tuple(map(_of_whole_orders, expression.operands))})


def _rides_alone(order: str) -> CustomRule:
    """Under `forced` one part may share a route, and a locked one does."""
    where = Expression(operator="==", operands=(Expression(path=("a",)), Expression(value=order)))
    return Prohibition(name=f"the rest of {quoted(order)} rides alone", action="sharing", where=where)


def containers_left(problem: Problem, locked: Plan) -> Problem:
    stops = [stop for route in locked.routes for stop in route.stops]
    done = {(stop.kind, stop.order) for stop in stops if stop.order}
    balances = {yard.site: yard.balance for yard in locked.yards or ()}
    sites = (
        site.model_copy(update={"balance": tuple(end - balances[site.name] for end in site.balance)})
        if site.balance and site.name in balances
        else site
        for site in problem.sites
    )
    return problem.model_copy(
        update={
            "sites": tuple(sites),
            "vehicles": _fleet(problem, locked.routes),
            "imports": tuple(job for job in problem.imports if (job.kind, job.name) not in done),
            "exports": tuple(job for job in problem.exports if (job.kind, job.name) not in done),
            "shipments": shipments_cut(problem, locked, keeps_locked=False),
        }
    )


def shipments_cut(problem: Problem, locked: Plan, keeps_locked: bool) -> tuple[Shipment, ...]:
    """A shipment that a locked truck moves, cut down to its locked hauls or to the others. Its train stays."""
    catalog = Catalog(problem)
    done = {(stop.order, stop.action) for route in locked.routes for stop in route.stops if stop.kind == "shipment"}
    trains = {one.shipment: catalog.trains[one.train] for one in locked.bookings if one.train in catalog.trains}

    horizon = problem.driving.horizon if problem.driving else None

    def cut(shipment: Shipment, train: Train) -> Shipment:
        # An attribute hides the field of its name, so own rules still see the whole shipment.
        fields = ("from", "to", "release", "earliest", "due", "latest", "train", "skip_cost")
        seen = {field: conditions.read(catalog, shipment, (field,)) for field in fields}
        update: dict[str, object] = {"attributes": shipment.attributes | seen, "skip_cost": None}
        update["train"] = shipment.train or train.name
        if ((shipment.name, "load") in done) != keeps_locked:
            update |= {"from_": train.from_, "release": train.cutoff}
        is_postponed = horizon is not None and train.arrival > horizon  # priced by a truck that may all be locked
        if (is_postponed or (shipment.name, "unload") in done) != keeps_locked:
            update |= {"to": train.to, "due": None}
        return shipment.model_copy(update=update)

    return tuple(cut(one, trains[one.name]) if one.name in trains else one for one in problem.shipments)
