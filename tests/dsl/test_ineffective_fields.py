"""A field or attribute that can have no effect gets one warning, at its place."""

import pytest

from haulspec.dsl import Spec
from haulspec.dsl import spec as spec_module
from tests.helpers import CASES, LINE, ROOT

TOURS = LINE + "vehicle Van { start: Depot }\norder O { to: A }\n"
BOXES = "vehicle Van { space: 2 x 1 x 1 m }\nbox Cube { size: 1 x 1 x 1 m }\norder O { items: { Cube: 2 } }\n"
DRAYAGE = """
site Port { x: 0 km, y: 0 km, empties: true }, site A { x: 10 km, y: 0 km }, site Spare { x: 5 km, y: 0 km }
container Dry {}, vehicle Truck {}
import I { type: Dry, from: Port, to: A }
"""
RAIL = """
site P {}, site Q {}, container C {}
train T { from: P, to: Q, cutoff: 08:00, arrival: 20:00 }, shipment S { type: C, from: P, to: Q }
"""
EXPORT = "export E { type: Dry, from: A, to: Port }"


def no_effect(spec, *variants, settings=()):
    return [warning for warning in Spec(spec).problem(variants, settings).origin.warnings if warning.code == "W102"]


@pytest.mark.parametrize(
    ("spec", "change", "subject"),
    [
        (TOURS, "site A { handling: 10 min }", "'handling' of site A"),
        (TOURS, "site B { gate_cost: 25 }", "'gate_cost' of site B"),
        (TOURS, "site Depot { open: 08:00..17:00 }", "'open' of site Depot"),
        (TOURS, 'site A { region: "North" }', "'region' of site A"),
        (TOURS, "site A { empties: true }", "'empties' of site A"),
        (TOURS, "site A { storage_cost: 5 / day }", "'storage_cost' of site A"),
        (TOURS, 'site B { region: "N" }, site C { region: "S" }, leg B -> C { distance: 1 km }', "leg B -> C"),
        (TOURS, "vehicle Van { max_trips: 2 }", "'max_trips' of vehicle Van"),
        (TOURS, "vehicle Van { payload: 1 t }", "'payload' of vehicle Van"),
        (TOURS, "vehicle Van { space: 1 x 1 x 1 m }", "'space' of vehicle Van"),
        (
            TOURS,
            "vehicle Van { space: 1 x 1 x 1 m }, attribute vehicle.height: length, rule r: forbid serving where vehicle.height < 1 m",
            "'space' of vehicle Van",
        ),
        (
            TOURS,
            "site A { gate_cost: 5 }, attribute order.gate_cost: number, rule r: limit sum(order.gate_cost) <= 1",
            "'gate_cost' of site A",
        ),
        (TOURS, "travel { detour: 1.3 }, leg Depot <-> A { distance: 9 km }", "'detour' in 'travel'"),
        (TOURS, "travel { round: 1 km }, leg Depot <-> A { distance: 9 km }", "'round' in 'travel'"),
        (TOURS, "travel { speed: 40 km/h }, leg Depot <-> A { time: 9 min }", "'speed' in 'travel'"),
        (DRAYAGE, "travel { detour: 1.3 }, leg Port <-> A { distance: 9 km }", "'detour' in 'travel'"),
        (TOURS, "solve { method: evolution, colgen: { labels: 2 } }", "'colgen' in 'solve'"),
        (TOURS, "solve { method: colgen, lns: { removal: 10% } }", "'lns' in 'solve'"),
        (TOURS, "solve { backend: highs, cluster_first: { clusters: 2 } }", "'cluster_first' in 'solve'"),
        (BOXES, "vehicle Van { space: none }, rule r: forbid stacking where upper == Cube", "rule r"),
        (TOURS, "vehicle Van { free_wait: 5 min }", "'free_wait' of vehicle Van"),
        (TOURS, "vehicle Van { wait_cost: 5 / h }", "'wait_cost' of vehicle Van"),
        (TOURS, "rules { support: 100% }", "'support' in 'rules'"),
        (TOURS, "rules { split: optional }", "'split' in 'rules'"),
        (TOURS, "drayage { drop_and_pick: true }", "the block 'drayage'"),
        (TOURS, "rail { postpone_cost: 5 }", "the block 'rail'"),
        (TOURS, "train T { from: A, to: B, cutoff: 08:00, arrival: 09:00 }", "train T"),
        (TOURS, "minimize empty_slots, cost", "the term 'empty_slots'"),
        (TOURS, "attribute order.room: volume", "attribute order.room"),
        (
            TOURS,
            "attribute order.n: number, attribute site.n: number, rule r: limit sum(order.n) <= 1",
            "attribute site.n",
        ),
        (BOXES, "rules { reach: 1 m }", "'reach' in 'rules'"),
        (BOXES, "rules { lifo: true }", "'lifo' in 'rules'"),
        (BOXES, "box Cube { weight: 1 kg }, rules { balance: 60% }", "'balance' in 'rules'"),
        (BOXES, "box Cube { max_load: 5 kg }", "'max_load' of box Cube"),
        (BOXES, "box Cube { fragile: true }, rules { fragility: false }", "'fragile' of box Cube"),
        (BOXES, "box Cube { turn: any }, vehicle Van { space: none }", "'turn' of box Cube"),
        (BOXES, "vehicle Van { max_distance: 5 km }", "'max_distance' of vehicle Van"),
        (BOXES, "vehicle Van { time_cost: 5 / h }", "'time_cost' of vehicle Van"),
        (BOXES, "travel { speed: 40 km/h }", "the block 'travel'"),
        (DRAYAGE, "site A { handling: 10 min }", "'handling' of site A"),
        (DRAYAGE, "site Port { imbalance_cost: 5 }", "'imbalance_cost' of site Port"),
        (DRAYAGE, "vehicle Truck { payload: 20 t }", "'payload' of vehicle Truck"),
        (DRAYAGE, "vehicle Truck { space: 12 x 2 x 2 m }", "'space' of vehicle Truck"),
        (DRAYAGE, "drayage { empties: semi_free }", "'empties' in 'drayage'"),
        (DRAYAGE, "import I { empty_to: Port }, drayage { empties: free }", "'empty_to' of import I"),
        (
            DRAYAGE,
            f"{EXPORT}, container High {{ replaces: [Dry] }}, drayage {{ street_turns: false }}",
            "'replaces' of container High",
        ),
        (RAIL, "site Q { storage_cost: 5 / day }", "'storage_cost' of site Q"),
        (RAIL, "site P { free_storage: 1 h }", "'free_storage' of site P"),
        (RAIL, "site P { handling: 5 min }", "'handling' of site P"),
        (RAIL, "shipment S { late_cost: 5 / day }", "'late_cost' of shipment S"),
        (RAIL, "shipment S { service: 1 h }", "'service' of shipment S"),
        (RAIL, "rail { postpone_cost: 5 }", "'postpone_cost' in 'rail'"),
        (RAIL, "driving { hours: 06:00..20:00 }", "'hours' in 'driving'"),
        (
            TOURS + RAIL,
            "vehicle Van { onward: { type: C, from: P, to: Q, late_cost: 5 / day } }",
            "'onward.late_cost' of vehicle Van",
        ),
    ],
)
def test_an_ineffective_field_is_named_at_its_place(spec, change, subject):
    text = f"{spec}variant changed {{ {change} }}"
    assert no_effect(text) == []
    (found,) = no_effect(text, "changed")
    assert found.message.startswith(f"{subject} has no effect: ")
    assert (found.line, bool(found.fix)) == (text.count("\n") + 1, True)


@pytest.mark.parametrize(
    ("spec", "change"),
    [
        (TOURS, "site A { handling: 0 min, open: 08:00..17:00 }, site B { open: 08:00..17:00 }"),
        (TOURS, "site A { gate_cost: 5 }, rule r: forbid serving where order.to.gate_cost > 1"),
        (TOURS, "attribute site.n: number, rule r: forbid serving where order.to.n == 0"),
        (TOURS, "attribute vehicle.n: number, rule r: limit count(order) <= vehicle.n"),
        (TOURS, "order O { window: 08:00..09:00 }, vehicle Van { wait_cost: 5 / h, free_wait: 5 min }"),
        (TOURS, "remove order O, vehicle Van { payload: 1 t }"),
        (TOURS, "travel { detour: 1.3, speed: 40 km/h }, leg Depot -> A { distance: 9 km, time: 9 min }"),
        (TOURS, "travel { detour: 1.3 }, leg Depot <-> A { time: 9 min }"),
        (TOURS, "travel { speed: 40 km/h }, leg Depot <-> A { distance: 9 km }"),
        (TOURS, "solve { method: colgen, colgen: { labels: 2 } }"),
        (TOURS, "solve { backend: heuristic, colgen: { labels: 2 }, lns: { removal: 10% } }"),
        (BOXES, "rule r: forbid stacking where upper == Cube"),
        (BOXES, "rules { lifo: false, support: 100% }"),
        (DRAYAGE, "site Port { handling: 10 min, gate_cost: 5 }, site Spare { handling: 10 min }"),
        (RAIL, "attribute order.n: number, rule r: forbid booking where shipment.n == 0"),
    ],
)
def test_a_field_with_an_effect_and_an_unused_row_get_no_warning(spec, change):
    assert no_effect(f"{spec}variant changed {{ {change} }}", "changed") == []


@pytest.mark.parametrize("spec", [TOURS, DRAYAGE.replace("Truck", "Van")], ids=["orders", "containers"])
@pytest.mark.parametrize(
    "rule",
    [
        *(f"forbid serving where vehicle.{edge} < 2 m" for edge in ("length", "width", "height")),
        "limit sum(order.volume) <= vehicle.volume",
    ],
)
def test_a_rule_that_reads_a_derived_field_gives_its_source_an_effect(spec, rule):
    assert (
        no_effect(f"{spec}variant changed {{ vehicle Van {{ space: 1 x 1 x 1 m }}, rule r: {rule} }}", "changed") == []
    )


def test_detour_has_an_effect_only_while_the_matrix_lacks_a_pair_that_is_used(folder):
    spec = TOURS + 'travel { detour: 1.3, distances: "km.csv" km }'
    folder("km.csv", ",Depot,A,B\nDepot,0,9,\nA,8,0,\nB,,,0\n")
    assert [found.message.partition(":")[0] for found in no_effect(spec)] == ["'detour' in 'travel' has no effect"]
    assert no_effect(spec + "\norder P { to: B }") == []


def test_a_field_that_some_variant_uses_is_not_reported():
    spec = TOURS + "attribute order.n: number\nvariant capped { rule r: limit sum(order.n) <= 1 }\nvariant other {}"
    assert no_effect(spec) == no_effect(spec, "other") == Spec(spec).check()[1] == []


def test_a_field_that_a_setting_switches_off_is_not_reported_but_one_that_it_adds_may_be():
    spec = BOXES.replace("1 x 1 x 1 m }", "1 x 1 x 1 m, fragile: true }")
    assert no_effect(spec, settings=["rules.fragility=false"]) == []
    assert len(no_effect(spec, settings=["rules.reach=1 m"])) == 1


def test_many_rows_with_one_cause_get_one_warning(folder):
    folder("sites.csv", "name,x (km),y (km),gate_cost\n" + "".join(f"S{at},{at},1,5\n" for at in range(300)))
    (found,) = Spec(TOURS + 'site from "sites.csv"\nvariant less { remove site S9 }').check()[1]
    assert found.message.endswith("(likewise for 299 more sites)")
    assert (found.file, found.line) == ("sites.csv", 2)


def test_only_check_compiles_every_variant_of_a_large_spec(monkeypatch):
    monkeypatch.setattr(spec_module, "_MAX_VARIANT_DECLARATIONS", 1)
    spec = TOURS + "attribute order.n: number\nvariant other {}"
    assert (no_effect(spec), len(Spec(spec).check()[1])) == ([], 1)


def test_a_variant_that_is_not_run_leaves_no_errors_or_files(folder):
    folder("more.csv", "name,to\nP,B\n")
    spec = (
        TOURS + 'attribute order.n: number\nvariant more { order from "more.csv" }\nvariant bad { order O { to: Z } }'
    )
    origin = Spec(spec).problem().origin
    assert (len(origin.warnings), origin.files) == (1, ())


@pytest.mark.parametrize(
    "path", [*CASES.values(), *sorted((ROOT / "examples").rglob("*.haul"))], ids=lambda path: path.stem
)
def test_the_cases_and_examples_have_no_ineffective_fields(path):
    assert [warning.message for warning in Spec.from_file(path).check()[1] if "has no effect" in warning.message] == []
