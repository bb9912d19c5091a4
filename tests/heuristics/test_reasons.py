"""An order that cannot be served says why, and the rest is still planned."""

import pytest

from tests.helpers import LINE, orders_by_route, solved

SPEC = (
    LINE
    + """
vehicle Van { start: Depot, space: 2 x 1 x 1 m, payload: 100 kg }
box Cube { size: 1 x 1 x 1 m, weight: 10 kg }
box Sofa { size: 240 x 95 x 90 cm }
order Fine { to: A, items: { Cube: 1 } }
order Hard { to: C, items: { Cube: 2 } }
"""
)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("order Hard { items: { Sofa: 1, Cube: 1 } }", "Sofa (240 x 95 x 90 cm) fits no permitted vehicle"),
        ("order Hard { weight: 500 kg }", "Van: one Cube weighs 250 kg, past the payload of 100 kg"),
        (
            "order Hard { items: {}, weight: 101 kg }",
            "Van: the order weighs 101 kg, past the payload of 100 kg",
        ),
        (
            "order Hard { items: { Cube: 3 } }, rules { split: never }",
            "takes 3 m3, past the space of 2 m3, and 'split: never'",
        ),
        (
            "box Big { size: 120 x 60 x 60 cm }, order Hard { items: { Big: 2 } }, rules { split: never }",
            "no way was found to load",
        ),
        ("kit Trio { parts: { Cube: 3 } }, order Hard { items: { Trio: 2 } }", "one Trio takes 3 m3"),
        (
            "order Hard { window: 00:00..00:20 }",
            "the window ends at 00:20, and the earliest arrival is 00:30",
        ),
        ("order Hard { window: 06:00..07:00 }, site C { open: 09:00..17:00 }", "C is closed until 09:00"),
        ("vehicle Van { shift: 08:00..08:50 }", "the shift ends at 08:50, and the earliest return is 09:00"),
        ("vehicle Van { max_distance: 50 km }", "60 km, past the max_distance of 50 km"),
        ("vehicle Van { max_duration: 50 min }", "60 min, past the max_duration of 50 min"),
        (
            'site Depot { region: "N" }, site A { region: "N" }, site C { region: "S" }',
            "C lies in another region",
        ),
        ("order Hard { vehicles: [] }", "not among the order's 'vehicles'"),
        ("rule near: forbid serving where order.to.x > 25 km", "rule near forbids it"),
        ("rule light: limit sum(order.weight where order == Hard) <= 5 kg", "alone breaks rule light"),
        (
            "item Car {}, order Hard { items: { Car: 1 } }, pattern P { vehicle: Van, holds: { Cube: 2 } }",
            "no pattern covers",
        ),
        ("vehicle Van { end: none }, order Hard { to: none, from: C }", "an open route takes no collections"),
        ("vehicle Van { count: 1 }", "the fleet count is reached: no route of the 1 Van"),
        ("vehicle Van { count: 2 }, order Hard { items: { Cube: 5 } }", "the fleet count"),
        ("vehicle Van { count: 2 }, order Hard { items: { Cube: 500 } }", "the fleet count is too low"),
    ],
)
def test_the_reason_names_the_cause(change, reason):
    plan = solved(f"{SPEC}\nvariant changed {{ {change} }}", iterations=500, variant="changed")
    assert (plan.status, orders_by_route(plan)) == ("partial", [["Fine"]])
    assert [entry.order for entry in plan.unserved] == ["Hard"]
    assert reason in plan.unserved[0].reason


def test_the_fleet_count_is_the_reason_though_a_vehicle_too_small_is_free():
    fleet = "vehicle Truck { start: Depot, count: 1, space: 3 x 1 x 1 m }, box Big { size: 120 x 60 x 60 cm }"
    orders = "order Fine { items: { Big: 2 } }, order Hard { items: { Big: 2 } }"
    plan = solved(f"{SPEC}\nvariant changed {{ {fleet}, {orders} }}", variant="changed")
    assert plan.unserved[0].reason.startswith("the fleet count is reached: no route of the 1 Truck could")


@pytest.mark.parametrize(
    ("change", "barrier"),
    [
        ("rule rivals: forbid sharing where a == Hard", "rule rivals"),
        ("rule single: limit count(order) <= 1", "rule single"),
        ("vehicle Van { payload: 25 kg }", "the payload"),
        ("order Fine { window: 08:00..08:05 }, order Hard { items: {}, window: 08:00..08:05 }", "the time windows"),
    ],
)
def test_a_full_fleet_also_says_what_keeps_the_order_off_its_routes(change, barrier):
    roomy = "variant roomy { vehicle Van { count: 1, space: 9 x 1 x 1 m } }"
    plan = solved(f"{SPEC}\n{roomy}\nvariant changed {{ {change} }}", variant=["roomy", "changed"])
    assert plan.unserved[0].reason == f"the fleet count is reached: no route of the 1 Van could add it, for {barrier}"


def test_a_skipped_optional_order_changes_no_status():
    plan = solved(SPEC, set={"order.Hard.skip_cost": 59})
    assert (plan.status, plan.totals.cost, plan.costs["skip"]) == ("feasible", 79, 59)
    assert "skipping it, for 59, costs less" in plan.unserved[0].reason


def test_with_no_vehicle():
    plan = solved(LINE + "order O { to: A }")
    assert (plan.status, plan.unserved[0].reason) == ("partial", "the spec has no vehicle")
