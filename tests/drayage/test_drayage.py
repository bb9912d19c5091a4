"""Each rule of containers by road, with a value worked out by hand."""

import runpy

import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from haulspec.exact.drayage import solve
from haulspec.exact.limits import ProofLimits
from tests.helpers import CASES, ROOT, errors, only_error, proved, solved

EXAMPLE = ROOT / "examples" / "liner_day"
# An hour's drive is 60 km.
LINE = """
site Port { x: 0 km, y: 0 km, empties: true }
site A { x: 60 km, y: 0 km }
site B { x: 120 km, y: 0 km }
site Inland { x: 180 km, y: 0 km, empties: true }
container Dry {}
container High { replaces: [Dry] }
vehicle Truck {}
"""
TURN = "import I { type: High, from: Port, to: A }\nexport E { type: Dry, from: B, to: Inland, empty_from: Port }\n"
TWO_LONG_SERVICES = """
import I { type: Dry, from: Port, to: A, window: 08:00..08:00, service: 6 h }
import J { type: Dry, from: Port, to: A, window: 10:00..10:00, service: 6 h }
"""


def problem_of(jobs, changes=""):
    return haulspec.loads(f"{LINE}{jobs}\nvariant changed {{\n{changes}\n}}", variant="changed")


def best(jobs, changes=""):
    """The proved plan, which the heuristic must match."""
    problem = problem_of(jobs, changes)
    plan = proved(problem)
    assert solved(problem, iterations=500).totals.cost == pytest.approx(plan.totals.cost)
    return plan


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ("", 180),
        ("drayage { street_turns: false }", 300),
        ("import I { type: Dry }, export E { type: High }", 300),
        ("drayage { street_turns: false, empties: free }", 240),
        ("drayage { street_turns: false, empties: free }, site Inland { balance: 0..0 }", 300),
        ("drayage { street_turns: false, empties: free }, site Inland { balance: 0..0, imbalance_cost: 25 }", 265),
        ("drayage { street_turns: false }, site Port { gate_cost: 7 }", 314),  # the drop and the pick share a visit
        ("drayage { street_turns: false }, site Port { gate_cost: 7 }, vehicle Truck { max_trips: 1 }", 321),
        ("vehicle Truck { start: Port }", 360),
        ("vehicle Truck { start: A, end: none }", 240),
        ("vehicle Truck { time_cost: 60 / h }, site Port { handling: 20 min }, site Inland { handling: 10 min }", 390),
        (
            "import I { window: 08:00..08:00 }, export E { window: 10:00..11:00 }, vehicle Truck { wait_cost: 60 / h, free_wait: 20 min }",
            220,
        ),
        ("import I { window: 08:00..08:00 }, site B { open: 10:00..11:00 }, vehicle Truck { wait_cost: 60 / h }", 240),
        ("import I { to: [B, A] }", 300),
        ("export E { skip_cost: 50 }", 170),
        ("rule apart: forbid sharing where a.type == High and b == E", 300),
        ("rule one: limit count(order) <= 1", 300),
        (
            "vehicle Costly { distance_cost: 2 / km }, rule far: forbid serving where vehicle == Truck and order.from == B",
            360,
        ),
        ("vehicle Truck { carries: [Dry] }, vehicle Costly { carries: [High], distance_cost: 3 / km }", 540),
    ],
)
def test_a_rule_changes_the_cost(changes, cost):
    assert best(TURN, changes).totals.cost == pytest.approx(cost)


def test_a_semi_free_empty_goes_where_the_next_trip_begins():
    jobs = "import I { type: Dry, from: Port, to: B, empty_to: Port }\nimport J { type: Dry, from: Inland, to: A, empty_to: Port }"
    assert best(jobs).totals.cost == 420
    assert best(jobs, "drayage { empties: semi_free }").totals.cost == 360
    assert best(jobs, "drayage { empties: semi_free }, vehicle Truck { max_trips: 1 }").totals.cost == 420


def test_a_rule_sees_every_customer_and_the_attributes_of_orders():
    jobs = 'attribute site.narrow: bool\nattribute order.chain: text\nimport I { type: Dry, from: Port, to: [A, B], chain: "Volt" }'
    rule = 'rule lanes: forbid serving where order.to.narrow and order.chain == "Volt"'
    (unserved,) = best(jobs, f"site B {{ narrow: true }}\n{rule}").unserved
    assert unserved.reason == "rule lanes leaves no vehicle that may serve it"


def test_one_truck_serves_two_long_services_only_by_leaving_the_chassis():
    fleet = "vehicle Truck { start: Port, count: 1 }"
    assert best(TWO_LONG_SERVICES, fleet).status == "infeasible"
    plan = best(TWO_LONG_SERVICES, f"{fleet}, drayage {{ drop_and_pick: true }}")
    assert (plan.status, plan.totals.cost, plan.totals.bare_distance) == ("optimal", 360, 120)


def test_another_truck_fetches_the_chassis_after_the_service():
    fleet = "vehicle Truck { start: Port, count: 1, shift: 00:00..11:00, time_cost: 1 / h }\nvehicle Late { start: Port, shift: 12:00..20:00, time_cost: 1 / h }"
    plan = best(TWO_LONG_SERVICES, f"{fleet}, drayage {{ drop_and_pick: true }}")
    fetches = {
        stop.container_of: (route.vehicle, stop.start)
        for route in plan.routes
        for stop in route.stops
        if stop.action == "fetch"
    }
    assert fetches == {"I": ("Late", 14 * 60), "J": ("Late", 16 * 60)}
    assert plan.totals.cost == pytest.approx(488)


def test_the_plan_shows_each_leg_the_turns_and_the_yards():
    plan = best(
        TURN + "import J { type: Dry, from: Inland, to: B, window: 20:00..21:00 }",
        "vehicle Truck { start: Port, count: 1 }\nexport E { window: 08:00..09:00 }",
    )
    legs = [(stop.leg, stop.site) for stop in plan.routes[0].stops if stop.leg]
    assert legs == [("full", "A"), ("empty", "B"), ("full", "Inland"), ("full", "B"), ("empty", "Port")]
    assert (plan.totals.street_turns, plan.totals.empty_distance, plan.totals.bare_distance) == (1, 180, 0)
    assert [(yard.site, yard.balance) for yard in plan.yards] == [("Port", 1), ("Inland", 0)]
    assert haulspec.Plan.from_json(plan.to_json()) == plan


def test_the_table_shows_them_too():
    printed = (
        CliRunner().invoke(app, ["solve", str(CASES["drayage"]), "--variant", "balanced", "--iterations", "100"]).stdout
    )
    assert "Port =full=> C2 (I2) -empty-> C5 (E5) =full=> Port" in printed
    assert "yard    returned  taken  balance  allowed" in printed
    assert "street turns" in printed.splitlines()[-1]


@pytest.mark.parametrize("backend", ["heuristic", "highs"])
@pytest.mark.parametrize(
    ("changes", "what"),
    [
        (
            "site Inland { balance: 2..3 }",
            "yard Inland has balance 2..3, but ends at 1 or less: at most 1 can be returned there, and at least 0 must be taken",
        ),
        (
            "drayage { street_turns: false }, remove import I, site Port { balance: 0..5 }",
            "yard Port has balance 0..5, but ends at -1 or less: at most 0 can be returned there, and at least 1 must be taken",
        ),
        (
            "site Port { balance: 1..1 }, site Inland { balance: 0..1 }",
            "these balances add up to at least 1, but 1 import and 1 export make 0",
        ),
    ],
)
def test_an_impossible_balance_is_explained_by_yard(backend, changes, what):
    plan = haulspec.solve(problem_of(TURN, changes), backend, iterations=200)
    assert plan.status == "infeasible"
    assert plan.conflict[-1].what == what
    assert plan.conflict[0].line


def test_a_balance_that_counting_does_not_refute_is_named_by_the_proof():
    jobs = "export E { type: Dry, from: B, to: Inland, window: 01:00..01:00 }"
    plan = proved(problem_of(jobs, "site Inland { balance: 0..0 }"))
    assert [one.what for one in plan.conflict] == [
        "export E must be served",
        "export E has window 01:00..01:00",
        "site Inland has balance 0..0",
    ]
    assert plan.unserved[0].reason == "its empty would take yard Inland outside its balance"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ("vehicle Truck { carries: [High] }", "no vehicle carries a Dry"),
        ("vehicle Truck { count: 0 }", "no vehicle that carries a Dry is available to it"),
        ("site Port { empties: false }, site Inland { empties: false }", "no site is a yard"),
        ("import I { window: 00:10..00:20 }", "no vehicle can do it in time"),
        ("import I { window: day 2 08:00..09:00 }, vehicle Truck { shift: 06:00..18:00 }", "a shift happens once"),
        ("vehicle Truck { max_distance: 100 km }", "max_distance"),
        ('site Port { region: "West" }, site A { region: "East" }', "different regions"),
        ("rule none_: limit count(order) <= 0", "rule none_"),
        ("import I { skip_cost: 5 }", "skipped"),
    ],
)
def test_an_unserved_container_says_why(changes, reason):
    (unserved,) = best("import I { type: Dry, from: Port, to: A }", changes).unserved
    assert (unserved.order, unserved.kind) == ("I", "import")
    assert reason in unserved.reason


@pytest.mark.parametrize("backend", ["auto", "heuristic", "scip"])
def test_orders_and_containers_stand_in_one_spec(backend):
    problem = problem_of(
        TURN + "order I { to: B }\nvehicle Van { start: Port, distance_cost: 2 / km }",
        "vehicle Truck { carries: [Dry, High] }",
    )
    plan = haulspec.solve(problem, backend, iterations=300)
    assert [(route.vehicle, route.cost) for route in plan.routes] == [("Van", 480), ("Truck", 180)]
    assert (plan.totals.cost, plan.bound) == (660, None if backend == "heuristic" else 660)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("import I { type: Dry, from: Port, to: A, empty_to: B }", "which is no yard"),
        ("site Odd { x: 1 km, y: 1 km, balance: 0..1 }", "is no yard"),
        ("export E { type: Dry, from: [], to: Port }", "has no customer"),
        (f"export E {{ type: Dry, from: [{'A, ' * 31}], to: Port }}", "limit of 30 customers"),
    ],
)
def test_an_error_is_reported_at_its_place(spec, words):
    found = only_error(LINE + spec)
    assert words in found.message
    assert found.line == 9


def test_a_missing_distance_is_an_error_only_where_a_truck_could_need_it():
    spec = "site Port { empties: true }\nsite A {}\nsite B {}\ncontainer Dry {}\nvehicle Truck {}\nleg Port <-> A { distance: 5 km }\nleg Port <-> B { distance: 5 km }\n"
    spec += "import I { type: Dry, from: Port, to: A }\nexport E { type: Dry, from: B, to: Port }\n"
    assert [one.code for one in errors(spec)] == ["E401"]
    assert solved(spec + "drayage { street_turns: false }").totals.cost == 20


def test_the_exported_model_has_the_optimum(tmp_path):
    import highspy

    out = tmp_path / "model.lp"
    assert (
        CliRunner().invoke(app, ["export", str(CASES["drayage"]), "--variant", "balanced", "-o", str(out)]).exit_code
        == 0
    )
    highs = highspy.Highs()
    highs.readModel(str(out))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(1112.728, abs=0.01)
    assert "route(Truck,I2,E5)" in out.read_text()


def test_the_example_is_what_its_generator_draws(tmp_path):
    runpy.run_path(str(EXAMPLE / "generate.py"))["write"](tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        path.name: path.read_text() for path in EXAMPLE.glob("*.csv")
    }


def test_the_examples_variants_rank_as_they_must():
    costs = {}
    for variant in ("no_turns", "base", "balance_15", "balance_20", "balance_30", "free"):
        plan = haulspec.solve(haulspec.load(EXAMPLE / "liner_day.haul", variant=variant), "highs", iterations=0)
        assert plan.status == "optimal"
        costs[variant] = plan.totals.cost
    assert list(costs.values()) == sorted(costs.values(), reverse=True)


def test_priced_routes_give_a_true_bound_whenever_the_proof_stops(monkeypatch):
    problem = haulspec.load(
        CASES["drayage"],
        variant="own_fleet",
        set=[
            f"{job}.window=06:00..18:00"
            for job in ("import.I1", "import.I2", "import.I3", "export.E5", "export.E6", "export.E8")
        ],
    )
    optimum = proved(problem).totals.cost
    monkeypatch.setattr(solve, "MAX_LISTED", 1)
    plans = [proved(problem, limits=ProofLimits(proposals=proposals)) for proposals in (2, 3, 5, 100)]
    assert all(plan.bound <= optimum + 1e-6 <= plan.totals.cost + 2e-6 for plan in plans if plan.bound is not None)
    assert (plans[-1].status, plans[-1].totals.cost) == ("optimal", pytest.approx(optimum))


def test_a_run_bounded_by_iterations_is_repeatable():
    problem = haulspec.load(EXAMPLE / "liner_day.haul", variant="fewest_trucks")
    one, other = (solved(problem, iterations=300, threads=2) for _ in range(2))
    assert one == other
