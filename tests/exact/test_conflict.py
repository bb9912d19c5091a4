"""Why a spec is infeasible."""

import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from tests.helpers import LINE

RIVALS = (
    LINE
    + """vehicle Van { start: Depot, count: 1, payload: 1 t, max_distance: 500 km }
order Volt { to: A, weight: 100 kg }
order Plain { to: B, weight: 100 kg, window: 08:00..18:00 }
order Amp { to: C, weight: 100 kg }
rule few: limit count(order) <= 5
rule rivals: forbid sharing where a == Volt and b == Amp
"""
)


@pytest.mark.parametrize("backend", ["auto", "highs", "scip", "cvxpy"])
def test_the_conflict_has_only_what_takes_part_and_the_partial_plan_is_the_best(backend):
    plan = haulspec.solve(haulspec.loads(RIVALS), backend, iterations=100)
    assert (plan.status, plan.totals.cost, [entry.order for entry in plan.unserved]) == ("infeasible", 40, ["Amp"])
    assert [(one.what, one.line) for one in plan.conflict] == [
        ("order Volt must be served", 7),
        ("order Amp must be served", 9),
        ("vehicle Van has count 1", 6),
        ("rule rivals holds", 11),
    ]
    assert haulspec.Plan.from_json(plan.to_json()) == plan


@pytest.mark.parametrize(
    ("spec", "conflict"),
    [
        (
            "vehicle Van { start: Depot, shift: 08:00..18:00 }, order Early { to: C, window: 08:00..08:10 }, order Fine { to: A }",
            ["order Early must be served", "order Early has window 08:00..08:10", "vehicle Van has shift 08:00..18:00"],
        ),
        (
            """vehicle Van { start: Depot, count: 1, space: 1 x 1 x 2 m }, box Glass { size: 1 x 1 x 1 m, fragile: true }
            box Brick { size: 1 x 1 x 1 m }, order First { to: A, items: { Brick: 1 }, window: 08:00..08:00 }
            order Last { to: B, items: { Glass: 1 }, window: 09:00..09:00 }""",
            [
                *("order First must be served", "order Last must be served"),
                *("the rule lifo is true, by default", "the rule fragility is true, by default"),
                *("order First has window 08:00..08:00", "order Last has window 09:00..09:00"),
                *("vehicle Van has count 1", "vehicle Van has space 100 x 100 x 200 cm"),
            ],
        ),
        ("order Lost { to: A }", ["order Lost must be served"]),
    ],
)
def test_limits_and_default_rules_are_named(spec, conflict):
    plan = haulspec.solve(haulspec.loads(LINE + spec), "highs", iterations=100)
    assert sorted(one.what for one in plan.conflict) == sorted(conflict)


def test_the_command_prints_each_place_and_exits_with_1(folder):
    folder("a.haul", RIVALS)
    result = CliRunner().invoke(app, ["solve", "a.haul", "--iterations", "100"])
    assert result.exit_code == 1
    assert "  a.haul:11:" in result.stdout
    assert result.stdout.splitlines()[-1].startswith("infeasible (highs, verified)")
