"""Which orders may be split. Under `forced` that takes a proof that the order fits no vehicle whole."""

from collections.abc import Callable
from typing import NamedTuple

from haulspec.compiler.formulations.demand import divisible_orders
from haulspec.compiler.loading.loads import NoGoodCut
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop, evaluate_route
from haulspec.exact.loading.check import LoadCheck

_LAST_TIER = 3


class Splittable(NamedTuple):
    orders: set[int]
    doubtful: set[int]  # those of them that may yet fit whole: a plan that splits one is never called optimal


def splittable(compiled: CompiledTours, check: LoadCheck, should_stop: Callable[[], bool]) -> Splittable:
    problem, orders = compiled.problem, divisible_orders(compiled)
    if problem.split != "forced":
        return Splittable(set(orders), set())
    alone = {}
    for order in orders:
        whole = OrderStop.of(order, problem.orders[order].items.items())
        trips = (ExactRoute(vehicle, (whole,)) for vehicle in range(len(problem.vehicles)))
        alone[order] = [next(check.loads.of(trip), None) for trip in trips if evaluate_route(compiled, trip)]
    alone = {order: loads for order, loads in alone.items() if None not in loads}
    for tier in range(_LAST_TIER + 1):
        for order, loads in list(alone.items()):
            for load in [load for load in loads if load and not should_stop()]:
                verdict = check.decide([load], tier)[load]
                if isinstance(verdict, NoGoodCut):
                    loads.remove(load)
                elif verdict is not None:
                    del alone[order]
                    break
    return Splittable(set(alone), {order for order, loads in alone.items() if loads})
