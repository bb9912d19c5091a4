"""The papers' methods, and what each of them plans."""

from collections.abc import Iterator
from dataclasses import replace

from haulspec.ir.features import RAIL_FEATURES, TOUR_FEATURES, refusals
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.diagnostics import Code, Diagnostic, SpecError, quoted

_WHOLE_ORDERS = TOUR_FEATURES - {"pure loading", "split: optional", "maximize volume"}
_TERMINALS = {"container", "site.handling", "site.gate_cost"}
_OF_TRUCKS = {"site.region", "site.open", "forbid sharing", "forbid serving", "limit", "minimize duration"}
_OF_TRUCKS |= {f"vehicle.{one}" for one in ("shift", "max_duration", "max_distance", "time_cost", "wait_cost")}

FEATURES = {
    "colgen": _WHOLE_ORDERS,
    # Its paper goes on to assign the loaded trailers to trains, which the default search does here.
    "cluster_first": _WHOLE_ORDERS | _TERMINALS | (RAIL_FEATURES - {"shipment", "driving"}),
    "evolution": _WHOLE_ORDERS,
    "lns": (RAIL_FEATURES - {"vehicle.onward"}) | _TERMINALS | _OF_TRUCKS | {"vehicle.carries", "vehicle.max_trips"},
}
FOR_ORDERS = ("colgen", "cluster_first", "evolution")  # each is a function in the module of its name
_FIX = "use the default method, ruin_recreate, which plans everything"


def admit(problem: Problem, method: str) -> None:
    who = f"the method '{method}' does not plan"
    found = [replace(one, fix=_FIX) for one in refusals(problem, FEATURES[method], who)]
    found += _other_refusals(problem, method, who)
    if found:
        raise SpecError(found)


def _other_refusals(problem: Problem, method: str, who: str) -> Iterator[Diagnostic]:
    """Orders and their boxes are no optional features, so they are refused here."""
    place = problem.origin.place
    for order in problem.orders[:1] if method == "lns" else ():
        message = f"{who} 'order', such as {quoted(order.name)}; it is for shipments by rail"
        yield Diagnostic(Code.UNSUPPORTED, message, _FIX, place("order", order.name))
    catalog = Catalog(problem)
    if method == "evolution" and any(catalog.boxes_in(order.items) for order in problem.orders):
        for vehicle in [vehicle for vehicle in problem.vehicles if vehicle.space][:1]:
            message = f"{who} boxes in a 'vehicle.space', which vehicle {quoted(vehicle.name)} has"
            fix = f"give the vehicle patterns in place of its space, or {_FIX}"
            yield Diagnostic(Code.UNSUPPORTED, message, fix, place("vehicle", vehicle.name, "space"))
