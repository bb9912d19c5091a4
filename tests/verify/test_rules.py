"""For each rule, a plan that breaks it and nothing else."""

import copy

import pytest

import haulspec
from haulspec import Plan
from tests.helpers import LINE

SPEC = (
    LINE
    + """
vehicle Van { start: Depot, space: 4 x 2 x 3 m, payload: 400 kg, fixed_cost: 5 }
box Cube { size: 1 x 1 x 1 m, weight: 10 kg }
box Slab { size: 2 x 1 x 1 m, weight: 40 kg }
order First { to: A, items: { Cube: 1 } }
order Last { to: B, items: { Cube: 2, Slab: 1 } }
"""
)


def put(order, box, at, size=None):
    size = size or ((2, 1, 1) if box == "Slab" else (1, 1, 1))
    return {
        "order": order,
        "box": box,
        "at": [round(1000 * edge) for edge in at],
        "size": [1000 * edge for edge in size],
    }


def stops(*orders):
    sites = {"First": "A", "Last": "B"}
    return [
        {"site": "Depot"},
        *({"site": sites[order], "order": order} for order in orders),
        {"site": "Depot"},
    ]


# The slab bridges two cubes, and the first delivery stands by the door.
LOAD = [
    put("Last", "Cube", (0, 0, 0)),
    put("Last", "Cube", (1, 0, 0)),
    put("Last", "Slab", (0, 0, 1)),
    put("First", "Cube", (3, 0, 0)),
]
ROUTE = {"id": "Van-1", "vehicle": "Van", "stops": stops("First", "Last"), "load": LOAD}


def broken_rules(change="", routes=(ROUTE,), **more):
    problem = haulspec.loads(f"{SPEC}\nvariant changed {{ {change} }}", variant="changed")
    plan = Plan.model_validate({"routes": copy.deepcopy(routes), **more})
    return {violation.rule for violation in haulspec.verify(problem, plan)}


def moved(index, at, size=None):
    load = list(LOAD)
    load[index] = put(load[index]["order"], load[index]["box"], at, size)
    return [ROUTE | {"load": load}]


def test_the_plain_plan_is_valid():
    assert (
        broken_rules(totals={"cost": 45.0, "distance": 40.0, "duration": 40.0, "vehicles": 1, "volume": 5.0}) == set()
    )


AXLES = "vehicle Van {{ front_axle: {{ at: 0 m, limit: {} kg }}, rear_axle: {{ at: 4 m, limit: {} kg }} }}"


# The rule, a spec that the plan just meets, and one that it just misses.
@pytest.mark.parametrize(
    ("rule", "met", "missed"),
    [
        ("space", "vehicle Van { space: 4 x 1 x 2 m }", "vehicle Van { space: 4 x 1 x 1.999 m }"),
        ("payload", "vehicle Van { payload: 70 kg }", "vehicle Van { payload: 69.999999999 kg }"),
        ("payload", "order Last { weight: 390 kg }", "order Last { weight: 390.1 kg }"),
        ("count", "vehicle Van { count: 1 }", "vehicle Van { count: 0 }"),
        ("turn", "box Slab { size: 1 x 2 x 1 m }", "box Slab { size: 1 x 2 x 1 m, turn: none }"),
        ("turn", "box Slab { size: 1 x 1 x 2 m, vertical: [width] }", "box Slab { size: 1 x 1 x 2 m }"),
        ("fragility", "box Cube { fragile: true }, box Slab { fragile: true }", "box Cube { fragile: true }"),
        ("bridging", "rules { bridging: false }, box Slab { loose: true }", "rules { bridging: false }"),
        ("walls", "rules { walls: true }, box Slab { loose: true }", "rules { walls: true }"),
        ("support", "box Slab { loose: true }, box Cube { loose: true }", "box Cube { loose: true }"),
        ("max_load", "box Cube { max_load: 20 kg }", "box Cube { max_load: 19.9 kg }"),
        ("max_load", "box Slab { max_load: 0 kg }", "box Cube { max_load: 0 kg }, box Slab { weight: 0 kg }"),
        ("balance", "rules { balance: 17.5% }", "rules { balance: 17.4% }"),
        ("front_axle", AXLES.format(46.25, 99), AXLES.format(46.2, 99)),
        ("rear_axle", AXLES.format(99, 23.75), AXLES.format(99, 23.7)),
        ("window", "order Last { window: 00:00..00:20 }", "order Last { window: 00:00..00:19 }"),
        (
            "window",
            "order Last { window: 09:00..10:00 }, site B { open: 10:00..11:00 }",
            "order Last { window: 09:00..10:00 }, site B { open: 10:01..11:00 }",
        ),
        ("shift", "vehicle Van { shift: 08:00..08:40 }", "vehicle Van { shift: 08:00..08:39 }"),
        (
            "max_duration",
            "vehicle Van { max_duration: 40 min }, order Last { window: 09:00..10:00 }",
            "vehicle Van { max_duration: 39 min }",
        ),
        ("max_distance", "vehicle Van { max_distance: 40 km }", "vehicle Van { max_distance: 39.9 km }"),
        ("vehicles", "order First { vehicles: [Van] }", "order First { vehicles: [] }"),
        (
            "region",
            'site A { region: "N" }, site B { region: "N" }',
            'site A { region: "N" }, site B { region: "S" }',
        ),
        ("start", "vehicle Van { start: Depot }", "vehicle Van { start: C, end: Depot }"),
        ("end", "vehicle Van { end: Depot }", "vehicle Van { end: none }"),
        ("stops", "order First { to: A }", "order First { to: C }"),
        ("stops", "order Last { to: none, from: B }", "order First { to: none, from: A }"),
        ("load", "order First { items: { Cube: 1 } }", "order First { items: { Cube: 2 } }"),
        ("unserved", "order More { to: C, skip_cost: 1 }", "order More { to: C }"),
        (
            "pattern",
            "pattern P { vehicle: Van, holds: { Cube: 3, Slab: 1 } }",
            "pattern P { vehicle: Van, holds: { Cube: 3 } }",
        ),
        (
            "own",
            "rule own: forbid stacking where upper.weight < lower.weight",
            "rule own: forbid stacking where upper.weight > lower.weight",
        ),
        (
            "own",
            "rule own: forbid sharing where a.to == b.to",
            "rule own: forbid sharing where a.to == B and b.to.x < 15 km",
        ),
        (
            "own",
            "rule own: forbid serving where order.weight > 60 kg",
            "rule own: forbid serving where order.weight >= 60 kg and vehicle == Van",
        ),
        ("own", "rule own: limit count(box where box.length < 2 m) <= 3", "rule own: limit count(box) <= 3"),
        (
            "own",
            "rule own: limit sum(order.volume) <= vehicle.volume / 4",
            "rule own: limit sum(order.volume) <= vehicle.volume / 5",
        ),
    ],
)
def test_a_rule_holds_at_its_limit_and_breaks_past_it(rule, met, missed):
    assert broken_rules(met) == set()
    assert broken_rules(missed) == {rule}


@pytest.mark.parametrize(
    ("rules", "change", "routes"),
    [
        ({"overlap"}, "", moved(1, (0.999, 0, 0))),
        ({"space"}, "", moved(3, (3, -0.001, 0))),
        ({"turn"}, "", moved(3, (3, 0, 0), (1, 1, 2))),
        (set(), "", moved(2, (0.5, 0, 1))),
        ({"support"}, "", moved(2, (0.501, 0, 1))),
        ({"support"}, "", moved(2, (0, 0, 1.001))),
        (set(), "rules { support: 0% }", moved(2, (0, 0, 1.001))),
        ({"lifo"}, "rules { support: 0% }", moved(2, (2, 0, 2))),
        ({"lifo"}, "", [ROUTE | {"stops": stops("Last", "First")}]),
        (set(), "rules { lifo: false }", [ROUTE | {"stops": stops("Last", "First")}]),
        (set(), "rules { reach: 1 m }", moved(3, (0, 0, 2))),
        ({"reach"}, "rules { reach: 99 cm }", moved(3, (0, 0, 2))),
        (set(), "rules { reach: 0 cm }", moved(3, (0, 1, 0))),
    ],
)
def test_positions(rules, change, routes):
    assert broken_rules(change, routes) == rules


def test_collections_mirror_lifo():
    change = "order First { to: none, from: A }, order Last { to: none, from: B }"
    assert broken_rules(change) == {"lifo"}
    assert broken_rules(change, [ROUTE | {"stops": stops("Last", "First")}]) == set()


def test_a_wall_is_no_deeper_than_its_deepest_box_on_any_leg():
    def load(second_x):
        return [
            put("Last", "Slab", (0, 0, 0)),
            put("Last", "Cube", (0, 0, 1)),
            put("Last", "Cube", (second_x, 1, 0)),
            LOAD[3],
        ]

    assert broken_rules("rules { walls: true }", [ROUTE | {"load": load(1)}]) == set()
    assert broken_rules("rules { walls: true }", [ROUTE | {"load": load(1.5)}]) == {"walls"}


def test_axles_are_judged_on_every_leg():
    # The cube by the door lifts the front axle, until it is delivered.
    change = "vehicle Van { front_axle: { at: 0 m, limit: 29 kg }, rear_axle: { at: 2 m, limit: 1 t } }"
    assert broken_rules(change) == {"front_axle"}
    assert broken_rules(change.replace("29 kg", "30 kg")) == set()


@pytest.mark.parametrize(("split", "rules"), [("never", {"split"}), ("forced", set()), ("optional", set())])
def test_a_part_that_rides_alone(split, rules):
    shared = ROUTE | {"load": [LOAD[0], LOAD[1], LOAD[3]]}
    alone = {
        "id": "Van-2",
        "vehicle": "Van",
        "stops": stops("Last"),
        "load": [put("Last", "Slab", (0, 0, 0))],
    }
    assert broken_rules(f"rules {{ split: {split} }}", [shared, alone]) == rules
    assert broken_rules(f"rules {{ split: {split} }}", [shared, alone | {"load": LOAD[:1]}]) >= {"items"}


def test_under_forced_only_one_part_may_share():
    routes = [
        {"id": str(number), "vehicle": "Van", "stops": stops("First", "Last"), "load": [LOAD[0], LOAD[3]]}
        for number in range(2)
    ]
    change = "order First { items: { Cube: 2 } }, order Last { items: { Cube: 2 } }"
    assert broken_rules(change, routes) == {"split"}
    assert broken_rules(change + ", rules { split: optional }", routes) == set()


def test_the_parts_of_a_kit_travel_together():
    change = "kit Pair { parts: { Cube: 2 } }, order Last { items: { Pair: 1 } }, remove order First"
    routes = [{"id": str(number), "vehicle": "Van", "stops": stops("Last"), "load": LOAD[:1]} for number in range(2)]
    assert "items" in broken_rules(change, routes)


@pytest.mark.parametrize("totals", [{"cost": 45.001}, {"distance": 39.99}, {"duration": 41.0}, {"vehicles": 2}])
def test_totals_are_recomputed(totals):
    assert broken_rules(totals=totals) == {"totals"}


def test_times_follow_from_the_departure():
    timed = stops("First", "Last")
    timed[1]["arrival"], timed[2]["arrival"] = 70.0, 80.0
    assert broken_rules("", [ROUTE | {"stops": timed}]) == set()
    assert broken_rules("", [ROUTE | {"stops": timed, "departure": 0.0}]) == {"times"}


def test_waits_beyond_the_free_time_are_paid():
    change = """vehicle Van { time_cost: 1 / min, wait_cost: 2 / min, free_wait: 10 min }
    order First { window: 08:00..08:00 }, order Last { window: 09:00..10:00 }"""
    assert broken_rules(change, totals={"duration": 90.0, "cost": 5 + 40 + 90 + 2 * 40.0}) == set()


@pytest.mark.parametrize(
    "route", [ROUTE | {"vehicle": "Bus"}, ROUTE | {"load": [*LOAD, put("Last", "Ball", (0, 1, 0))]}]
)
def test_unknown_names(route):
    assert broken_rules("", [route]) == {"names"}


def test_an_order_cannot_be_both_served_and_unserved():
    assert broken_rules(unserved=[{"order": "First"}]) == {"status"}


def test_a_complete_plan_is_not_partial():
    assert broken_rules(status="partial") == {"status"}


def test_a_vehicle_cannot_leave_before_it_is_at_its_start():
    late = [{"site": "Depot", "arrival": 5.0}, *stops("First", "Last")[1:]]
    assert broken_rules("", [ROUTE | {"stops": late, "departure": 0.0}]) == {"times"}
