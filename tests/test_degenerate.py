"""Specs with next to nothing in them, or with extreme values, on every backend."""

import pytest

import haulspec
from haulspec.ir.exports.plan_sheets import plan_sheets
from haulspec.report.pages import plan_page
from tests.helpers import only_error, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


def day(far="10 km", space="2 x 1 x 1 m", box="1 x 1 x 1 m", weight="1 kg", orders=3, van=""):
    """Two boxes fill a van, so three orders take two round trips."""
    return "\n".join(
        [
            f"site Depot {{ x: 0 km, y: 0 km }}, site Shop {{ x: {far}, y: 0 km }}",
            f"vehicle Van {{ start: Depot, space: {space}, {van} }}",
            f"box B {{ size: {box}, weight: {weight} }}",
            *(f"order O{number} {{ to: Shop, items: {{ B: 1 }} }}" for number in range(orders)),
        ]
    )


# For each spec, the orders that stay unserved and the cost.
SPECS = {
    "nothing": ("", 0, 0),
    "no orders": (day(orders=0), 0, 0),
    "no vehicles": ("site S { x: 0 km, y: 0 km }, order O { to: S }", 1, 0),
    "no vehicles and no sites": ("box B { size: 1 x 1 x 1 m }, order O { items: { B: 1 } }", 1, 0),
    "a fleet of none": (day(van="count: 0"), 3, 0),
    "one order": (day(orders=1), 0, 20),
    "an order for nothing": (day(orders=0) + "\norder O { to: Shop, items: { B: 0 } }", 0, 20),
    "zero distances": (day(far="0 km"), 0, 0),
    "zero distances and a fixed cost": (day(far="0 km", van="fixed_cost: 7"), 0, 14),
    "zero weights": (day(weight="0 kg"), 0, 40),
    "zero weights and payload": (day(weight="0 kg", van="payload: 0 kg") + "\nrules { balance: 60% }", 0, 40),
    "zero costs": (day(van="distance_cost: 0 / km"), 0, 0),
    "zero limits": (day(far="0 km", van="max_distance: 0 km, max_duration: 0 min, shift: 08:00..08:00"), 0, 0),
    "many orders at one site": (day(orders=40, space="20 x 1 x 1 m"), 0, 40),
    "a millimetre apart": (day(far="1 mm"), 0, 4e-6),
    "boxes of a millimetre": (day(space="2 x 1 x 1 mm", box="1 x 1 x 1 mm", weight="0.001 g"), 0, 40),
    "a millimetre in a long hold": (day(space="1000 km x 1 km x 1 km", box="1 x 1 x 1 mm"), 0, 20),
    "thousands of kilometres": (
        day(far="9000 km", space="2000 x 1000 x 1000 km", box="1000 x 1000 x 1000 km"),
        0,
        36000,
    ),
    "millimetres and thousands of kilometres": (
        day(far="9000 km", orders=2) + "\nsite Near { x: 1 mm, y: 0 mm }, order N { to: Near, items: { B: 2 } }",
        0,
        18000.000002,
    ),
    "the largest values": (
        day(far="1000000 km", weight="100000000000 t", van="payload: 200000000000 t, fixed_cost: 100000000000000"),
        0,
        2e14 + 4e6,
    ),
    "a late window": (
        day(orders=1).replace("y: 0 km", "y: 0 km, open: 08:00..17:00")
        + "\norder Late { to: Shop, window: 80000 h..9000000000 h }",
        0,
        20,
    ),
}
MEANS = ["auto", "heuristic", "highs", "highs compact", "scip", "cvxpy", "heuristic colgen", "heuristic cluster_first"]


@pytest.mark.parametrize("means", MEANS)
@pytest.mark.parametrize("name", SPECS)
def test_it_gets_the_best_plan(name, means):
    (spec, unserved, cost), (backend, _, method) = SPECS[name], means.partition(" ")
    problem = haulspec.loads(spec)
    if backend == "heuristic" and method and problem.is_pure_loading and problem.orders:
        with pytest.raises(haulspec.SpecError, match="pure loading"):
            haulspec.solve(problem, backend, method=method)
        return
    time_limit = 3 if len(problem.orders) > 10 else None  # the first plan is the best, and its proof may be long
    plan = haulspec.solve(problem, backend, time_limit, method=method or None, iterations=100, threads=1)
    assert (len(plan.unserved), plan.is_complete) == (unserved, not unserved)
    assert plan.totals.cost == pytest.approx(cost, rel=1e-6, abs=1e-9)
    assert haulspec.Plan.from_json(plan.to_json()) == plan
    assert plan_sheets(plan) and "</html>" in plan_page(name, problem, plan)


def test_a_time_decades_away_is_refused():
    assert only_error(day() + "\norder Late { to: Shop, window: 29000000 min..29000060 min }").code == "E104"


def test_an_order_that_fills_too_many_vehicles_is_refused(monkeypatch):
    monkeypatch.setattr("haulspec.heuristics.tours.splitting.MAX_LOADS", 50)
    with pytest.raises(haulspec.SpecError, match="order Big fills more than the limit of 50 vehicles"):
        solved(day() + "\norder Big { to: Shop, items: { B: 200 } }")


def test_no_iterations_are_a_limit_too():
    assert solved(day(), iterations=0).run.stopped_by == "iterations"
