"""Plans for containers, written by hand, that each break one rule."""

import pytest

import haulspec
from haulspec.ir import Route, Stop

SPEC = """
site Port { x: 0 km, y: 0 km, empties: true, handling: 10 min, gate_cost: 5 }
site A { x: 60 km, y: 0 km }
site B { x: 120 km, y: 0 km }
site Inland { x: 180 km, y: 0 km, empties: true }
container Dry {}
container High { replaces: [Dry] }
vehicle Truck {}
import I { type: High, from: Port, to: A, service: 1 h, empty_to: Port }
export E { type: Dry, from: B, to: Inland, empty_from: Inland }
"""
TURN = "lift_on I Port, unload I A, load E B, lift_off E Inland"
IMPORT, EXPORT = "lift_on I Port, unload I A, lift_off I Port", "lift_on E Inland, load E B, lift_off E Inland"
DROP, FETCH = "lift_on I Port, drop I A", "fetch I A, lift_off I Port"
DROPS = "drayage { drop_and_pick: true }"


def stop(words):
    action, name, site = words.split()
    return Stop(site=site, action=action, **{"order" if action in ("load", "unload", "drop") else "container_of": name})


def broken(routes, changes="", **plan):
    problem = haulspec.loads(f"{SPEC}variant changed {{\n{changes}\n}}", variant="changed")
    routes = [
        Route(id=str(at), vehicle="Truck", stops=list(map(stop, one.split(",")))) for at, one in enumerate(routes)
    ]
    return {one.rule for one in haulspec.verify(problem, haulspec.Plan(routes=routes, **plan))}


@pytest.mark.parametrize(
    ("routes", "changes", "cost"),
    [
        ([TURN], "", 185),
        ([IMPORT, EXPORT], "", 250),
        ([f"{IMPORT}, {EXPORT}"], "", 430),
        ([f"lift_on I Port, unload I A, lift_off I Inland, {EXPORT}"], "drayage { empties: semi_free }", 305),
        ([FETCH, DROP, EXPORT], DROPS + ", vehicle Truck { wait_cost: 1 / min }", 380),  # it waits from 00:00 to 02:10
        ([IMPORT, EXPORT], "site Inland { balance: 1..1, imbalance_cost: 3 }", 256),
    ],
)
def test_a_right_plan_passes_with_its_cost_and_no_other(routes, changes, cost):
    assert broken(routes, changes, totals={"cost": float(cost)}) == set()
    assert broken(routes, changes, totals={"cost": cost + 1.0}) == {"totals"}


@pytest.mark.parametrize(
    ("rule", "routes", "changes"),
    [
        ("unserved", [IMPORT], ""),
        ("container", [IMPORT, IMPORT, EXPORT], ""),
        ("container", ["lift_on I Port, unload I A", EXPORT], ""),
        ("container", ["unload I A, lift_off I Port", EXPORT], ""),
        ("container", ["lift_on I Port, lift_off I Port", EXPORT], ""),
        ("container", ["lift_on E Inland, load E B, unload I A, lift_off I Port"], ""),
        ("container", [f"lift_on I Port, {EXPORT}"], ""),
        ("stops", [TURN], "import I { to: [A, B] }"),
        ("stops", [TURN], "import I { from: Inland }"),
        ("stops", [TURN], "export E { to: Port }"),
        ("street_turns", [TURN], "drayage { street_turns: false }"),
        ("replaces", [TURN], "container High { replaces: [] }"),
        ("carries", [TURN], "vehicle Truck { carries: [Dry] }"),
        ("vehicles", [TURN], "vehicle Other {}, export E { vehicles: [Other] }"),
        ("empties", [IMPORT, EXPORT], "import I { empty_to: Inland }"),
        ("empties", [IMPORT, EXPORT], "import I { empty_to: Inland }, drayage { empties: semi_free }"),
        ("empties", ["lift_on I Port, unload I A, lift_off I B", EXPORT], "drayage { empties: free }"),
        ("balance", [IMPORT, EXPORT], "site Port { balance: -1..0 }"),
        ("max_trips", [f"{IMPORT}, {EXPORT}"], "vehicle Truck { max_trips: 1 }"),
        ("count", [IMPORT, EXPORT], "vehicle Truck { count: 1 }"),
        ("window", [TURN], "export E { window: 00:00..03:00 }"),
        ("window", [TURN], "export E { window: 00:00..05:00 }, site Port { open: 02:00..03:00 }"),
        ("shift", [TURN], "vehicle Truck { shift: 00:00..04:00 }"),
        ("max_distance", [TURN], "vehicle Truck { max_distance: 179 km }"),
        ("start", [TURN], "vehicle Truck { start: Port, end: none }"),
        ("region", [TURN], 'site A { region: "x" }, site B { region: "y" }'),
        ("drop_and_pick", [DROP, FETCH, EXPORT], ""),
        ("drop_and_pick", [DROP, EXPORT], DROPS),
        ("drop_and_pick", [FETCH, EXPORT], DROPS),
        ("drop_and_pick", [f"{FETCH}, {DROP}", EXPORT], DROPS),
        ("apart", [TURN], "rule apart: forbid sharing where a == E"),
        ("few", [TURN], "rule few: limit count(order) <= 1"),
        ("dry", [TURN], "rule dry: forbid serving where order.type == Dry"),
        ("names", ["lift_on X Port"], ""),
    ],
)
def test_a_broken_rule_is_named(rule, routes, changes):
    assert broken(routes, changes) == {rule}


def test_stated_yards_and_turns_are_checked():
    assert broken([TURN], totals={"street_turns": 0}) == {"totals"}
    assert broken([TURN], yards=[{"site": "Port", "returned": 1, "taken": 0, "balance": 1}]) == {"totals"}
