"""The published methods that serve as baselines, and the problems that they refuse."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from haulspec.backends.features import BASELINE_FEATURES
from haulspec.ir.features import refusals
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.diagnostics import Code, Diagnostic, SpecError, quoted

FOR_ORDERS = ("colgen", "cluster_first", "evolution")
_FIX = "use the default method, ruin_recreate, which plans everything"


def tour_method(name: str) -> Callable[..., Any]:
    """Return the function that implements one of the methods for orders."""
    from haulspec.heuristics.baselines.gocmen.cluster_first import cluster_first
    from haulspec.heuristics.baselines.hu.evolution import evolution
    from haulspec.heuristics.baselines.rajaei.colgen import colgen

    methods: dict[str, Callable[..., Any]] = {"colgen": colgen, "cluster_first": cluster_first, "evolution": evolution}
    return methods[name]


def admit(problem: Problem, method: str) -> None:
    """Raise a `SpecError` with everything in the problem that this method does not plan."""
    opening = f"the method '{method}' does not plan"
    found = [replace(refusal, fix=_FIX) for refusal in refusals(problem, BASELINE_FEATURES[method], opening)]
    found += _refusals_of_basics(problem, method, opening)
    if found:
        raise SpecError(found)


def _refusals_of_basics(problem: Problem, method: str, opening: str) -> Iterator[Diagnostic]:
    """Refuse orders and boxes where a method lacks them. They are always on, so no set of features names them."""
    place = problem.origin.place
    if method == "lns" and problem.orders:
        name = problem.orders[0].name
        message = f"{opening} 'order', such as {quoted(name)}; it is for shipments by rail"
        yield Diagnostic(Code.UNSUPPORTED, message, _FIX, place("order", name))
    if method == "evolution":
        catalog = Catalog(problem)
        vehicle = next((vehicle for vehicle in problem.vehicles if vehicle.space), None)
        if vehicle is not None and any(catalog.boxes_in(order.items) for order in problem.orders):
            message = f"{opening} boxes in a 'vehicle.space', which vehicle {quoted(vehicle.name)} has"
            fix = f"give the vehicle patterns in place of its space, or {_FIX}"
            yield Diagnostic(Code.UNSUPPORTED, message, fix, place("vehicle", vehicle.name, "space"))
