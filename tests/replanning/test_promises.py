"""Orders that the earlier plan served come first, and routes keep their ids."""

import random
import time
from dataclasses import replace

import pytest

import haulspec
from haulspec import api
from haulspec.backends.base import ignore
from haulspec.backends.heuristic import Heuristic
from haulspec.ir import Route, Stop
from haulspec.ir.plan import Run
from haulspec.replanning import continuity
from haulspec.replanning.promises import served_by
from haulspec.replanning.replan import replan
from tests.helpers import LINE, orders_by_route, solved
from tests.replanning.test_replanning import SPECS, again

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

DAY = (
    LINE
    + """
vehicle Van { start: Depot, count: 1, payload: 100 kg }
order Promised { to: C, weight: 70 kg }
variant rush  { order Rush { to: A, weight: 80 kg } }
variant two   { order R1 { to: A, weight: 50 kg }, order R2 { to: A, weight: 50 kg } }
variant small { order Small { to: B, weight: 20 kg } }
variant huge  { order Huge { to: B, weight: 1 t } }
variant gone  { remove order Promised }
variant heavy { order Promised { weight: 1 t } }
variant fewest { minimize vehicles, distance }
variant ruled { rule r: forbid serving where order.skip_cost < 1000000000 }
"""
)
DISPLACED = "no place was found for it beside the orders of the earlier plan, which come first"


def unserved(plan):
    return [entry.order for entry in plan.unserved]


@pytest.mark.parametrize("backend", ["heuristic", "auto", "highs", "scip"])
def test_a_promised_order_stays_on_its_van(backend):
    plan = again(haulspec.loads(DAY, "rush"), solved(DAY), backend=backend)
    assert [(route.id, route.stops[1].order) for route in plan.routes] == [("Van-1", "Promised")]
    assert [(entry.order, entry.reason) for entry in plan.unserved] == [("Rush", DISPLACED)]
    assert (plan.totals.cost, plan.bound) == (60, None)
    assert (plan.status, bool(plan.conflict)) == (
        ("partial", False) if backend == "heuristic" else ("infeasible", True)
    )


@pytest.mark.parametrize("more", [[], ["fewest"], ["ruled"]])
@pytest.mark.parametrize("backend", ["heuristic", "highs"])
def test_one_promise_outranks_two_new_orders_and_what_fits_is_still_added(backend, more):
    plan = again(haulspec.loads(DAY, ["two", "small", *more]), solved(DAY), backend=backend)
    assert (unserved(plan), plan.totals.cost) == (["R1", "R2"], 60)


def test_a_method_that_ignores_the_start_keeps_promises():
    problem = haulspec.loads(DAY, "two")
    plan = haulspec.solve(problem, method="cluster_first", iterations=50, threads=1, start=solved(DAY))
    assert orders_by_route(plan) == [["Promised"]]


@pytest.mark.parametrize("backend", ["heuristic", "highs"])
def test_an_order_that_fits_no_vehicle_keeps_its_reason(backend):
    plan = again(haulspec.loads(DAY, ["rush", "huge"]), solved(DAY), backend=backend)
    (alone,) = solved(DAY, variant=["gone", "huge"]).unserved
    assert [(entry.order, entry.reason) for entry in plan.unserved] == [("Rush", DISPLACED), ("Huge", alone.reason)]
    assert "payload" in alone.reason


@pytest.mark.parametrize("variant", ["gone", "heavy"])
def test_the_only_van_keeps_its_id_when_the_promise_is_void(variant):
    plan = again(haulspec.loads(DAY, ["rush", variant]), solved(DAY))
    assert [(route.id, route.stops[1].order) for route in plan.routes] == [("Van-1", "Rush")]


def test_a_skip_cost_remains_the_price_of_dropping_an_order():
    spec = DAY.replace("weight: 70 kg", "weight: 70 kg, skip_cost: 100")
    plan = again(haulspec.loads(spec, "rush"), solved(spec), backend="highs")
    assert (plan.status, unserved(plan), plan.totals.cost) == ("optimal", ["Promised"], 120)


def test_promises_hold_beside_a_locked_route():
    spec = DAY.replace("count: 1", "count: 2") + "order Other { to: B, weight: 90 kg }"
    before = solved(spec)
    locked = next(route for route in before.routes if route.stops[1].order == "Other")
    plan = again(haulspec.loads(spec, "two"), before, locked.id, "auto")
    assert (plan.status, unserved(plan), locked in plan.routes) == ("partial", ["R1", "R2"], True)


CONTAINERS = {
    "import": """site Port { x: 0 km, y: 0 km, empties: true }, container Box {}
        vehicle Truck { start: Port, count: 1, max_trips: 1 }
        import Promised { type: Box, from: Port, to: C }
        variant rush { import Rush { type: Box, from: Port, to: A } }""",
    "shipment": """container Box {}, vehicle Truck { start: Depot }
        train T { from: Depot, to: A, cutoff: 10:00, arrival: 12:00, slots: { Box: 1 } }
        shipment Promised { type: Box, from: C, to: A }
        variant rush { shipment Rush { type: Box, from: Depot, to: A } }""",
}


@pytest.mark.parametrize("backend", ["heuristic", "auto"])
@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers_and_places_on_trains_are_promised_too(kind, backend):
    spec = LINE + CONTAINERS[kind]
    problem = haulspec.loads(spec, "rush")
    assert unserved(solved(problem, iterations=200)) == ["Promised"]
    plan = again(problem, solved(spec, iterations=200), backend=backend)
    assert [(entry.kind, entry.order) for entry in plan.unserved] == [(kind, "Rush")]


def replanned_by(planner, variants, **given):
    problem = haulspec.loads(DAY, variants)
    options = api.options_for(problem, time.monotonic(), ignore, ignore, threads=1, iterations=100, **given)
    return replan(problem, options, solved(DAY), (), planner)


def test_an_interrupt_leaves_the_earlier_plan_rather_than_a_broken_promise():
    calls = []

    def interrupted(problem, options):
        calls.append(problem)
        return Heuristic().solve(problem, options).model_copy(update={"run": Run(stopped_by="interrupt")})

    plan = replanned_by(interrupted, "rush")
    assert (unserved(plan), plan.run.stopped_by, len(calls)) == (["Rush"], "interrupt", 1)


def test_a_solve_that_its_share_of_the_time_cuts_short_goes_on_to_the_limit():
    limits = []

    def timed_out(problem, options):
        limits.append(options.time_limit)
        plan = Heuristic().solve(problem, replace(options, time_limit=None))
        return plan.model_copy(update={"run": Run(stopped_by="time limit")})

    assert replanned_by(timed_out, "small", time_limit=10_000).status == "feasible"
    assert limits == pytest.approx([2_500, 10_000], rel=0.05)


def check_random_spec(family, seed):
    """Plan a part of the orders on a small fleet, and then all of them."""
    problem, draw = haulspec.loads(SPECS[family](seed)), random.Random(seed)
    vehicles = tuple(one.model_copy(update={"count": 1}) for one in problem.vehicles)
    problem = problem.model_copy(update={"vehicles": vehicles})
    fields = ("orders", "imports", "exports", "shipments")
    part = {}
    for name in fields:
        orders = getattr(problem, name)
        part[name] = tuple(draw.sample(orders, (len(orders) + 1) // 2))
    before = solved(problem.model_copy(update=part), iterations=50)
    after = again(problem, before, iterations=50)
    required = {one.name for one in problem.everything_ordered if problem.is_required(one)}
    promised = {name for _, name in served_by(problem, before)} & required
    assert promised.isdisjoint(unserved(after))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", SPECS)
def test_random_specs_keep_their_promises(family, seed):
    check_random_spec(family, seed)


def van(name, *orders):
    return Route(id=name, vehicle="Van", stops=[Stop(order=order) for order in orders])


def test_a_route_takes_an_unused_earlier_id_before_a_new_one():
    earlier = [van("Van-1", "A", "B"), van("Van-2", "C"), van("Van-3", "D")]
    routes = [van("", "X"), van("", "D"), van("", "B", "Y"), van("", "Z")]
    named = continuity.with_earlier_ids(routes, earlier, {"Van-1", "Van-2", "Van-3", "Van-4"})
    assert [route.id for route in named] == ["Van-2", "Van-3", "Van-1", "Van-5"]


def test_the_routes_of_one_split_order_are_not_compared_pair_by_pair():
    earlier = [van(f"Van-{number}", "Bulk") for number in range(500)]
    assert len(continuity._count_shared_orders(dict(enumerate(earlier)), earlier)) < 20 * len(earlier)
