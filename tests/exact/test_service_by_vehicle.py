"""The exact models stay right if the time of a service depends on the vehicle type."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import haulspec
from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.arcs import TwoIndexModel
from haulspec.compiler.formulations.routing.compact import CompactModel
from haulspec.compiler.formulations.routing.first_bound import first_bound
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop, evaluate_route
from haulspec.compiler.tours.plan_bounds import plan_bounds
from haulspec.exact.tours import methods
from haulspec.mip.builder import MipBuilder
from tests.helpers import LINE, proved, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


def with_factors(problem, **factors):
    vehicles = [one.model_copy(update={"service_factor": Fraction(factors[one.name])}) for one in problem.vehicles]
    return problem.model_copy(update={"vehicles": tuple(vehicles)})


@pytest.fixture(params=["compact", "decomposed", "decomposed, routes not listed"])
def method(request, monkeypatch):
    if request.param.endswith("not listed"):
        monkeypatch.setattr(methods, "MAX_LISTED", 0)
    return request.param.partition(",")[0]


def optimum_by(method, problem):
    plan = proved(problem, method=method)
    assert plan.status == "optimal"
    return plan


def random_problem(seed):
    draw = random.Random(seed)
    lines = ["site Depot { x: 0 km, y: 0 km }"]
    for name, fixed_cost in draw.sample([("Slow", 10), ("Quick", 45)], 2):
        limit = draw.choice(["shift: 07:00..13:00", "max_duration: 4 h", "wait_cost: 20 / h, free_wait: 10 min"])
        lines.append(f"vehicle {name} {{ start: Depot, fixed_cost: {fixed_cost}, time_cost: 6 / h, {limit} }}")
    for number in range(4):
        hour = draw.randrange(8, 11)
        lines.append(f"site S{number} {{ x: {draw.randrange(20)} km, y: {draw.randrange(20)} km }}")
        timing = f"service: {draw.randrange(20, 50)} min, window: {hour:02}:00..{hour:02}:45"
        lines.append(f"order O{number} {{ to: S{number}, {timing} }}")
    return haulspec.loads("\n".join(lines))


def brute_force_cost(compiled, orders):
    """The cheapest way to serve the orders, over every route that has the first of them."""
    if not orders:
        return 0.0
    best = math.inf
    for size in range(1, len(orders) + 1):
        for vehicle, sequence in itertools.product(range(2), itertools.permutations(orders, size)):
            route = ExactRoute(vehicle, tuple(OrderStop(order, ()) for order in sequence))
            if orders[0] in sequence and (evaluation := evaluate_route(compiled, route)):
                rest = [order for order in orders if order not in sequence]
                best = min(best, evaluation.objectives[1] + brute_force_cost(compiled, rest))
    return best


@pytest.mark.parametrize("seed", range(8))
def test_each_method_finds_the_optimum_of_brute_force(method, seed):
    problem = with_factors(random_problem(seed), Slow=2, Quick=0.5)
    compiled = CompiledTours(problem)
    optimum = brute_force_cost(compiled, [0, 1, 2, 3])
    plan = optimum_by(method, problem)
    assert plan.totals.cost == pytest.approx(optimum)
    assert solved(problem, iterations=500).totals.cost == pytest.approx(optimum)
    assert first_bound(Demand(compiled, ())) <= optimum + 1e-9
    assert plan_bounds(problem, compiled.network, 4).duration >= plan.totals.duration


TWO_STOPS = (
    LINE
    + """vehicle First { start: Depot, fixed_cost: 10 }, vehicle Second { start: Depot, fixed_cost: 15 }
    order Early { to: A, service: 40 min, window: 08:00..08:30 }, order Late { to: B, window: 08:50..09:00 }"""
)


@pytest.mark.parametrize(("factors", "vehicle", "cost"), [((2, 1), "Second", 55), ((1, 2), "First", 50)])
def test_only_the_quicker_type_reaches_the_second_stop_in_time(method, factors, vehicle, cost):
    plan = optimum_by(method, with_factors(haulspec.loads(TWO_STOPS), First=factors[0], Second=factors[1]))
    assert ([route.vehicle for route in plan.routes], plan.totals.cost) == ([vehicle], cost)


def test_service_times_that_differ_add_no_row_and_no_variable():
    def sizes(**factors):
        demand = Demand(CompiledTours(with_factors(haulspec.loads(TWO_STOPS), **factors)), ())
        models = TwoIndexModel(MipBuilder(), demand).model, CompactModel(MipBuilder(), demand, [1, 1], False).model
        return [(len(model.names), len(model.row_names)) for model in models]

    assert sizes(First=1, Second=1.125) == sizes(First=1, Second=1)
