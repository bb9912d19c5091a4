"""Rail: timetables against brute force, what a plan says, and the examples."""

import random
import runpy

import numpy as np
import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from tests.drayage.brute_force_rail import RailBruteForce
from tests.drayage.random_specs import sequence_spec
from tests.helpers import CASES, ROOT, only_error, proved, solved

WEEK = ROOT / "examples" / "rail_week"
REGIONS = """
site Yard { x: 0 km, y: 0 km, region: "North" }
site Works { x: 120 km, y: 0 km, region: "North" }
site Milan { x: 0 km, y: -900 km, region: "South" }
site Store { x: 60 km, y: -900 km, region: "South" }
container C45 { length: 45 ft }
vehicle North { start: Yard, carries: [C45] }
vehicle South { start: Milan, carries: [C45], distance_cost: 2 / km }
train T { from: Yard, to: Milan, cutoff: 18:00, arrival: day 3 06:00, cost: 300, slots: { C45: 1 } }
shipment S { type: C45, from: Works, to: Store, weight: 20 t, service: 1 h }
"""


def changed(changes):
    return haulspec.loads(f"{REGIONS}variant changed {{\n{changes}\n}}", variant="changed")


@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
def test_the_best_timetable_of_a_sequence_is_that_of_brute_force():
    possible = rested = 0
    for seed in range(150):
        problem = haulspec.loads(sequence_spec(seed))
        compiled, brute_force = CompiledDrayage(problem), RailBruteForce(problem)
        tasks = {option.job: option.tasks[0] for option in compiled.options}
        jobs = random.Random(seed).sample(sorted(tasks), len(tasks))
        if not jobs:
            continue
        sequence = tuple(next(brute_force.options_of(problem.shipments[job])).tasks[0] for job in jobs)
        static, timed = (
            brute_force.static("V0", sequence),
            min(brute_force.alone("V0", sequence).values(), default=None),
        )
        evaluator = RouteEvaluator(compiled.arrays)
        routes = evaluator.feasible_routes(TruckRoutes.of(0, Ragged.of([[tasks[job] for job in jobs]], np.int64)))
        assert len(routes) == bool(static and timed), seed
        if len(routes):
            fares = sum(compiled.tasks[tasks[job]].cost for job in jobs)
            assert routes.headers["cost"][0] - fares == pytest.approx(static[0] + timed[0], abs=1e-3), seed
            possible, rested = possible + 1, rested + bool(next(evaluator.best_times(routes)).rests)
    assert possible > 40
    assert rested > 25


@pytest.mark.parametrize(
    ("changes", "costs"),
    [
        ("", {"distance": 480, "rail": 300}),
        ("train T { fixed_cost: 50, cost: { C45: 100 } }", {"distance": 480, "rail": 150}),
        (
            "site Yard { storage_cost: 10 / h, free_storage: 1 h }, vehicle North { shift: 00:00..10:00 }",
            {"distance": 480, "rail": 300, "storage": 70},
        ),
        ("shipment S { due: day 3 06:00, late_cost: 10 / h }", {"distance": 480, "rail": 300, "late": 20}),
        (
            "driving { horizon: day 2 00:00 }, rail { postpone_cost: 40 }",
            {"distance": 240, "rail": 300, "postpone": 280},
        ),
        ("train T { cutoff: day 0 18:00 }, shipment S { train: T }", {"distance": 240}),
    ],
)
def test_the_cost_is_split_by_cause(changes, costs):
    for plan in (proved(changed(changes)), solved(changed(changes), iterations=50)):
        assert {cause: cost for cause, cost in plan.costs.items() if cost} == pytest.approx(costs)
        assert [(one.shipment, one.train, bool(one.postponed)) for one in plan.bookings] == [
            ("S", "T", "postpone" in costs)
        ]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ("shipment S { release: 16:00 }", "on T it misses the cutoff of 18:00, being there at 19:00"),
        ("shipment S { due: day 3 07:00 }", "on T it would be delivered at day 3 08:00, after it is due"),
        ("shipment R { type: C45, from: Yard, to: Milan }", "train T is full"),
        ("train T { slots: {} }", "on T there are no slots for a C45"),
        ("train T { max_weight: 19 t }", "on T it exceeds max_weight"),
        ("rule heavy: forbid booking where shipment.weight > 10 t", "on T rule heavy forbids it"),
        ("remove vehicle South", "no train runs between terminals that it, or a truck that may take it, can reach"),
    ],
)
def test_a_shipment_that_no_train_takes_says_why(changes, reason):
    plan = proved(changed(changes))
    assert plan.status == "infeasible"
    assert [(one.order, one.reason) for one in plan.unserved] == [("S", reason)]


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("slots", "train T { slots: {} }"),
        ("max_length", "train T { max_length: 44 ft }"),
        ("max_weight", "train T { max_weight: 19 t }"),
        ("cutoff", "train T { cutoff: 04:00 }"),
        ("due", "shipment S { due: day 3 07:00 }"),
        ("times", "shipment S { release: 03:00 }"),
        ("times", "train T { arrival: day 3 07:00 }"),
        ("payload", "vehicle South { payload: 19 t }"),
        ("bookings", "shipment S { to: Milan }"),
        ("bookings", "train U { from: Yard, to: Milan, cutoff: 18:00, arrival: 19:00 }, shipment S { train: U }"),
        ("heavy", "rule heavy: forbid booking where train == T"),
        ("day_limit", "driving { day_limit: 4 h, rest: 9 h }"),
        ("hours", "driving { hours: 01:00..22:00 }"),
        ("horizon", "driving { horizon: day 3 08:00 }"),
    ],
)
def test_the_verifier_names_a_broken_rule(rule, changes):
    found = {one.rule for one in haulspec.verify(changed(changes), proved(changed("")))}
    assert found - {"totals"} == {rule}


def test_the_verifier_checks_stated_days_and_train_loads():
    problem = changed("driving { rest: 9 h }")
    plan = proved(problem)
    first = plan.routes[0].model_copy(update={"days": ((0.0, 1.0),)})
    load = plan.trains[0].model_copy(update={"containers": {"C45": 2}})
    wrong = plan.model_copy(update={"routes": (first, *plan.routes[1:]), "trains": (load,)})
    assert {one.rule for one in haulspec.verify(problem, wrong)} == {"times", "totals"}


def test_a_plan_gives_the_days_and_rests_and_the_verifier_checks_them():
    plan = proved(haulspec.load(CASES["night-rest"], variant="long_days"))
    ((first, second),) = [route.days for route in plan.routes]
    assert second == (30 * 60, 36 * 60)
    assert [(stop.arrival, stop.until) for stop in plan.routes[0].stops if stop.action == "rest"] == [
        (first[1], second[0])
    ]
    assert [(one.train, one.containers, one.length) for one in plan.trains] == [("T", {"C45": 2}, 2 * 13716)]
    longer = haulspec.load(CASES["night-rest"], variant="long_days", set=["driving.rest=11 h"])
    assert {one.rule for one in haulspec.verify(longer, plan)} == {"rest"}
    printed = (
        CliRunner()
        .invoke(app, ["solve", str(CASES["night-rest"]), "--variant", "long_days", "--iterations", "50"])
        .stdout
    )
    assert "rest until day 2 06:00" in printed
    assert "2/2 C45" in printed


def test_shipments_imports_and_exports_share_a_truck():
    jobs = (
        "site Yard { empties: true }, vehicle North { fixed_cost: 100 }\nimport I { type: C45, from: Yard, to: Works }"
    )
    (route,) = [route for route in proved(changed(jobs)).routes if route.vehicle == "North"]
    assert {stop.kind for stop in route.stops if stop.order} == {"import", "shipment"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("train T { arrival: 06:00 }", "arrives before its cutoff"),
        ("container C45 { length: none }, train T { max_length: 90 m }", "has no 'length'"),
    ],
)
def test_an_error_is_reported(changes, words):
    assert words in only_error(f"{REGIONS}variant changed {{ {changes} }}", variant="changed").message


def test_loaded_trailers_go_onward_by_rail():
    problem = haulspec.load(ROOT / "examples" / "trailers_by_rail" / "trailers_by_rail.haul")
    plan = solved(problem, iterations=300)
    assert plan.status == "feasible"
    assert [booking.shipment for booking in plan.bookings] == [route.id for route in plan.routes]
    assert sum(one.weight for one in plan.trains) == 76_470
    assert {one.rule for one in haulspec.verify(problem, plan.model_copy(update={"bookings": plan.bookings[1:]}))} >= {
        "unserved"
    }


@pytest.mark.parametrize("example", ["rail_week", "trailers_by_rail"])
def test_an_example_is_what_its_generator_draws(example, tmp_path):
    folder = ROOT / "examples" / example
    runpy.run_path(str(folder / "generate.py"))["write"](tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        path.name: path.read_text() for path in folder.glob("*.csv")
    }
    assert CliRunner().invoke(app, ["check", str(folder / f"{example}.haul")]).exit_code == 0


def test_the_week_gets_a_complete_plan():
    problem = haulspec.load(WEEK / "rail_week.haul")
    plan = solved(problem, iterations=0)
    assert (plan.status, len(plan.bookings)) == ("feasible", len(problem.shipments))


@pytest.mark.parametrize(("term", "total"), [("distance", 900), ("duration", 1440)])
def test_serving_a_shipment_outweighs_the_deadhead_between_its_ends(term, total):
    plan = solved(f"""
        site Works {{ x: 0 km, y: 0 km }}, site Yard {{ x: 0 km, y: 0 km }}
        site Milan {{ x: 900 km, y: 0 km }}, site Store {{ x: 900 km, y: 0 km }}
        container C {{}}, vehicle Only {{ count: 1 }}
        train T {{ from: Yard, to: Milan, cutoff: 06:00, arrival: day 2 06:00, slots: {{ C: 1 }} }}
        shipment S {{ type: C, from: Works, to: Store }}
        minimize {term}""")
    assert (plan.unserved, getattr(plan.totals, term)) == ((), total)
