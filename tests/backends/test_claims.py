"""A status, a bound and a conflict claim no more than was proved, and say what they leave out."""

import math

import cvxpy
import pytest

import haulspec
from haulspec.cli.plan_table import plan_table
from haulspec.exact.limits import ProofLimits
from haulspec.exact.outcome import with_bound, with_tour_bound
from haulspec.ir.plan import Plan
from haulspec.ir.plans import claims
from haulspec.mip.model import SolverLimits
from haulspec.mip.solvers import cvxpy as adapter
from tests.backends.test_solvers import ONE_VARIABLE
from tests.helpers import LINE, proved, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

# One round of 341 km is the shortest, but misses the cutoff. Two trailers make it, for 600.
ONWARD = """
site Depot { x: 0 km, y: 0 km }, site A { x: 100 km, y: 0 km }, site B { x: 0 km, y: 100 km }
site Trieste {}, site Koln {}
container T { length: 13.6 m }
vehicle Trailer { start: Depot, shift: 00:00..23:00, onward: { type: T, from: Trieste, to: Koln, transit: 0 h } }
order A { from: A, weight: 1 t }, order B { from: B, weight: 1 t }
train Only { from: Trieste, to: Koln, cutoff: 04:00, arrival: day 2 04:00, cost: 100 }
variant late { train Late { from: Trieste, to: Koln, cutoff: day 2 04:00, arrival: day 3 04:00, cost: 5000 } }
variant short { vehicle Trailer { max_distance: 150 km } }
variant unbalanced { site Depot { empties: true, balance: 1..1 } }
"""
# Ghent is the nearer terminal, but the truck is based at Genk.
SEQUENTIAL = """
site Genk { x: 0 km, y: 0 km, region: "North" }, site Ghent { x: 100 km, y: 0 km, region: "North" }
site Works { x: 60 km, y: 0 km, region: "North" }, site Novara { x: 0 km, y: -800 km, region: "South" }
container C45 {}
vehicle North { start: Genk, carries: [C45] }
train FromGenk { from: Genk, to: Novara, cutoff: day 2 00:00, arrival: day 3 00:00, cost: 300 }
train FromGhent { from: Ghent, to: Novara, cutoff: day 2 00:00, arrival: day 3 00:00, cost: 300 }
shipment S1 { type: C45, from: Works, to: Novara }
rail { planning: sequential }
variant one_truck { vehicle North { count: 1, max_distance: 250 km }, shipment S2 { type: C45, from: Works, to: Novara } }
"""
THREE_CONTAINERS = """
site T0 { x: 0 km, y: 40 km, empties: true, gate_cost: 15 }, site T1 { x: 30 km, y: 40 km, gate_cost: 15 }
site C0 { x: 0 km, y: 0 km, open: 06:00..18:00 }
leg T0 -> C0 { distance: 5 km, time: 0 min }, leg T1 -> T0 { distance: 300 km }
leg C0 -> T0 { distance: 50 km, time: 5 min }
container A {}, container B { replaces: [A] }
vehicle V0 { start: T0, carries: [A, B], time_cost: 20 / h, wait_cost: 60 / h }
import I0 { type: B, window: 15:00..20:00, from: T1, to: C0 }
export E1 { type: A, to: T0, from: C0 }, export E2 { type: A, service: 1 h, to: T1, from: C0 }
drayage { empties: free, drop_and_pick: true }
minimize duration, vehicles
"""


def planned(spec, backend="highs", **loading):
    problem = haulspec.loads(spec, **loading)
    plan = haulspec.solve(problem, backend, iterations=200, threads=1)
    assert Plan.from_json(plan.to_json()).status_note == plan.status_note
    return plan, plan_table(problem, plan).splitlines()[-1]


@pytest.mark.parametrize("backend", ["auto", "heuristic", "highs", "scip"])
@pytest.mark.parametrize(("variant", "status"), [("base", "partial"), ("late", "feasible")])
def test_road_and_then_rail_proves_nothing(backend, variant, status):
    plan, summary = planned(ONWARD, backend, variant=variant)
    assert (plan.status, plan.bound, plan.gap, plan.conflict) == (status, None, None, None)
    assert plan.run.stopped_by != "proof"
    assert plan.status_note == claims.ROAD_THEN_RAIL
    assert summary.endswith(claims.ROAD_THEN_RAIL)
    assert ("km, 1 onward shipment unserved;" in summary) == (status == "partial")


@pytest.mark.parametrize(("variant", "words"), [("short", "max_distance"), ("unbalanced", "balance 1..1")])
def test_an_infeasibility_that_holds_for_any_routes_is_still_claimed(variant, words):
    plan, _ = planned(ONWARD, variant=variant)
    assert (plan.status, plan.status_note) == ("infeasible", None)
    assert any(words in condition.what for condition in plan.conflict)


@pytest.mark.parametrize(("variant", "status"), [("base", "optimal"), ("one_truck", "infeasible")])
def test_a_status_under_sequential_says_that_it_is_for_the_chosen_trains(variant, status):
    plan, summary = planned(SEQUENTIAL, variant=variant)
    assert (plan.status, plan.status_note) == (status, claims.SEQUENTIAL)
    assert summary.endswith(claims.SEQUENTIAL)
    assert status == "optimal" or plan.conflict[-1].what == "the trains are chosen first"
    integrated, _ = planned(SEQUENTIAL, variant=variant, set="rail.planning=integrated")
    assert (integrated.status, integrated.status_note) == ("optimal", None)


def test_the_note_of_a_stage_survives_beside_orders():
    plan, _ = planned(SEQUENTIAL + "vehicle Van { start: Genk }, order O { to: Works }")
    assert (plan.status, plan.status_note) == ("optimal", claims.SEQUENTIAL)


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("objective", ["minimize duration, vehicles", "minimize cost", "minimize vehicles, duration"])
def test_drops_of_three_containers_are_proved_in_few_solves(solver, objective):
    spec = THREE_CONTAINERS.replace("minimize duration, vehicles", objective)
    plan = proved(spec, solver, limits=ProofLimits(proposals=15))
    assert plan.status == "optimal"
    assert spec != THREE_CONTAINERS or (plan.totals.duration, plan.totals.vehicles) == (110, 2)


def test_a_gap_of_zero_says_what_is_not_proved():
    problem = haulspec.loads(LINE + "vehicle Van { start: Depot }, order O { to: A }, minimize distance, vehicles")
    plan = solved(problem, iterations=10)
    note = "distance meets its bound, but it is not proved that the plan is also the best on vehicles"
    assert with_bound(problem, plan, 20.0).status_note == note
    assert plan_table(problem, with_bound(problem, plan, 20.0)).endswith(f"gap 0.00%; {note}")
    assert plan_table(problem, plan.model_copy(update={"bound": 20.0, "gap": 0.0})).endswith(note)
    assert plan_table(problem, with_bound(problem, plan, 19.9999)).endswith("gap below 0.01%")


@pytest.mark.parametrize(
    ("count", "bound", "status"), [(1, 20.0, "optimal"), (1, 19.0, "feasible"), (3, 40.0, "feasible")]
)
def test_a_plan_that_meets_the_bound_on_its_only_term_is_optimal_unless_it_splits(count, bound, status):
    fleet = "vehicle Van { start: Depot, payload: 2 t }, item Tonne { weight: 1 t }"
    problem = haulspec.loads(f"{LINE}{fleet}, order O {{ to: A, items: {{ Tonne: {count} }} }}")
    plan = with_tour_bound(problem, solved(problem, iterations=10), bound)
    assert (plan.status, "fits no vehicle whole" in (plan.status_note or "")) == (status, count == 3)


@pytest.mark.parametrize(
    ("solver", "limit", "used", "status"),
    [
        ("CBC", 0.03, 0.0, "stopped"),
        ("CBC", 10.0, 9.0, "stopped"),
        ("CPLEX", 10.0, 9.0, "stopped"),
        ("CBC", 10.0, 1.0, "infeasible"),
        ("CBC", None, 100.0, "infeasible"),
        ("HIGHS", 10.0, 9.9, "infeasible"),
        ("GLPK_MI", None, 0.0, "stopped"),
    ],
)
def test_an_infeasible_near_the_time_limit_is_not_trusted(monkeypatch, solver, limit, used, status):
    clock = [0.0]

    def solve(problem, **_):
        clock[0] += used
        problem._status = cvxpy.INFEASIBLE

    monkeypatch.setattr(cvxpy.Problem, "solve", solve)
    monkeypatch.setattr(adapter.time, "process_time", lambda: clock[0])
    result = adapter.solve_mip(ONE_VARIABLE, SolverLimits(seconds=limit), solver=solver)
    assert (result.status, result.bound) == (status, math.inf if status == "infeasible" else -math.inf)


def test_a_plan_around_locked_routes_says_that_nothing_is_proved():
    fleet = "vehicle Van { start: Depot, count: 1 }, order O { to: A }, variant more { order P { to: B } }"
    start = solved(LINE + fleet, iterations=10)
    problem = haulspec.loads(LINE + fleet, variant="more")
    plan = haulspec.solve(problem, "highs", iterations=10, start=start, lock="Van-1")
    assert (plan.status, plan.status_note, plan.run.stopped_by) == ("partial", claims.LOCKED, "no proof")
    assert plan.unserved[0].reason.startswith("with the locked vehicles left out")
