"""The routes that are locked, checked against the problem as it is now."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from haulspec.ir import text
from haulspec.ir.catalog import Catalog
from haulspec.ir.description import goods_by_stop, with_load_figures
from haulspec.ir.diagnostics import Code, Diagnostic, SpecError, error, suggest
from haulspec.ir.limits import MAX_DIAGNOSTICS
from haulspec.ir.plan import Plan, Route, Stop
from haulspec.ir.problem import Problem
from haulspec.replanning.remainder import shipments_cut
from haulspec.verify import BALANCE, UNSERVED, Violation, violations
from haulspec.verify.figures import remeasured

_OF_THE_REST = (UNSERVED, BALANCE, "items")  # the routes that are not locked may still put these right


def named_routes(problem: Problem, start: Plan, ids: Collection[str]) -> list[Route]:
    known, vehicles = [route.id for route in start.routes], {vehicle.name for vehicle in problem.vehicles}
    for name in set(ids).difference(known):
        raise error(Code.OPTION, f"the earlier plan has no route '{name}' to lock", suggest(name, known))
    routes = [route for route in start.routes if route.id in set(ids)]
    _refuse(
        [
            Violation("names", f"the spec has no vehicle '{r.vehicle}'", r.id)
            for r in routes
            if r.vehicle not in vehicles
        ]
    )
    return routes


def locked_plan(problem: Problem, start: Plan, routes: Sequence[Route]) -> Plan:
    """The routes, their figures as they are now, and the bookings of the shipments that they move."""
    if not routes:
        return Plan()
    routes = [route.model_copy(update={"stops": tuple(_with_kinds(problem, route))}) for route in routes]
    moved = {stop.order for route in routes for stop in route.stops if stop.kind == "shipment"}
    locked = Plan(routes=tuple(routes), bookings=tuple(one for one in start.bookings if one.shipment in moved))
    own = problem.model_copy(update={"shipments": shipments_cut(problem, locked, keeps_locked=True)})
    locked = remeasured(own, locked)
    found = [one for one in violations(own, locked) if one.route or one.rule not in _OF_THE_REST]
    _refuse(found or list(_changed_goods(Catalog(problem), routes)))
    return locked


def _with_kinds(problem: Problem, route: Route) -> Iterator[Stop]:
    """Another program may leave out the kind of a job."""
    for stop in route.stops:
        lacks_kind = stop.kind is None and stop.action not in (None, "rest")
        kinds = (
            [job.kind for job in problem.jobs if job.name == (stop.order or stop.container_of)] if lacks_kind else []
        )
        yield stop.model_copy(update={"kind": kinds[0]}) if len(kinds) == 1 else stop


def _changed_goods(catalog: Catalog, routes: Sequence[Route]) -> Iterator[Violation]:
    """The verifier sees a change only in the boxes of `load`."""
    carried: dict[str, Counter[str]] = {}
    for route in routes:
        for stop, now in zip(route.stops, with_load_figures(catalog, route).stops, strict=True):
            if stop.goods is not None and stop.goods != now.goods:
                yield Violation(
                    "items", f"it has {text.goods(stop.goods)} for {stop.order}, which has changed", route.id
                )
        for order, items in goods_by_stop(catalog, route):
            carried.setdefault(order.name, Counter()).update(items)
            for item in carried[order.name] - Counter(order.items):
                yield Violation("items", f"order {order.name} is now for only {order.items[item]} of {item}", route.id)


def _refuse(found: Sequence[Violation]) -> None:
    def explain(one: Violation) -> Diagnostic:
        subject = f"route {one.route}" if one.route else "these routes"
        fix = "unlock it, or undo the change to the spec; more goods for a locked order can be an order of their own"
        if one.rule == "drop_and_pick":
            fix = "lock the trucks that hand containers to each other together"
        return Diagnostic(Code.LOCK, f"{subject} cannot stay locked: {one.rule}: {one.message}", fix)

    if found:
        raise SpecError(map(explain, found[:MAX_DIAGNOSTICS]))
