"""Decides which orders may be split. Under `split: forced` that takes a proof that the order fits no vehicle whole."""

from collections.abc import Callable
from typing import NamedTuple

from haulspec.compiler.formulations.demand import divisible_orders
from haulspec.compiler.loading.loads import Load, NoGoodCut
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop, evaluate_route
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.parameters import PARAMETERS


class Splittable(NamedTuple):
    """The orders that an exact model may split."""

    orders: set[int]
    doubtful: set[int]  # Those of them that may yet fit whole. A plan that splits one is never called optimal.


def splittable(compiled: CompiledTours, check: LoadCheck, should_stop: Callable[[], bool]) -> Splittable:
    """Return the orders that may be split, which under `forced` are those that no vehicle was found to take whole."""
    orders = divisible_orders(compiled)
    if compiled.problem.split != "forced":
        return Splittable(set(orders), set())
    undecided = {order: loads for order in orders if (loads := _whole_loads(compiled, check, order)) is not None}
    for tier in range(PARAMETERS.last_splitting_tier + 1):
        for order, loads in list(undecided.items()):
            if not should_stop() and _packs_any(check, loads, tier):
                del undecided[order]
    return Splittable(set(undecided), {order for order, loads in undecided.items() if loads})


def _whole_loads(compiled: CompiledTours, check: LoadCheck, order: int) -> list[Load] | None:
    """Return the loads by which a vehicle could take the order whole, or None if one takes it with no packing."""
    stop = OrderStop.of(order, compiled.problem.orders[order].items.items())
    loads = []
    for vehicle in range(len(compiled.problem.vehicles)):
        route = ExactRoute(vehicle, (stop,))
        if evaluate_route(compiled, route) is not None:
            load = next(check.loads.of(route), None)
            if load is None:
                return None
            loads.append(load)
    return loads


def _packs_any(check: LoadCheck, loads: list[Load], tier: int) -> bool:
    """Return whether this tier packs one of the loads. Those that it proves infeasible are removed from the list."""
    for load in list(loads):
        result = check.decide([load], tier)[load]
        if isinstance(result, NoGoodCut):
            loads.remove(load)
        elif result is not None:
            return True
    return False
