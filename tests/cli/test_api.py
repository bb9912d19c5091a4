"""The exported functions, as Python programs call them."""

import csv
import json
import zipfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import haulspec
from haulspec.ir import Box
from tests.helpers import LINE, run, solved

SPEC = (
    LINE
    + """
vehicle Van { start: Depot, payload: 1 t }, item Car { weight: 600 kg }, item "Pick up" { weight: 1 kg }
order A { to: A, items: { Car: 1 } }
variant more { order B { to: B, items: { Car: 1 } } }
"""
)


@pytest.fixture(scope="module")
def problem():
    return haulspec.loads(SPEC)


@pytest.fixture(scope="module")
def plan(problem):
    return solved(problem, iterations=20)


def test_save_picks_the_format_by_the_extension(plan, folder):
    plan.save("p.XLSX")
    assert "xl/workbook.xml" in zipfile.ZipFile("p.XLSX").namelist()
    plan.save(Path("p.csv"))
    assert [row["order"] for row in csv.DictReader(Path("p.csv").read_text().splitlines())] == ["", "A", ""]
    with pytest.warns(haulspec.SpecWarning, match="no lat and lon"):
        plan.save("p.geojson")
    assert json.loads(Path("p.geojson").read_text())["type"] == "FeatureCollection"
    for name in ("p.json", "p.plan", "p"):
        plan.save(name)
        assert haulspec.Plan.load(name) == plan


@pytest.mark.parametrize("name", ["p.xls", "p.html", "p.haul"])
def test_save_refuses_the_extension_of_another_format(plan, folder, name):
    with pytest.raises(haulspec.SpecError, match="a plan cannot be written as"):
        plan.save(name)
    assert not Path(name).exists()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda problem, plan: haulspec.solve("x.haul"), "haulspec.load(path)"),
        (lambda problem, plan: haulspec.solve(Path("x.haul")), "'problem' must be a Problem"),
        (lambda problem, plan: haulspec.solve(problem, 30), "time_limit=30"),
        (lambda problem, plan: haulspec.solve(problem, method=["compact"]), "'method' must be"),
        (lambda problem, plan: haulspec.solve(problem, start="plan.json"), "haulspec.Plan.load(path)"),
        (lambda problem, plan: haulspec.solve(problem, start=plan, lock=plan.routes), "'lock[0]' must be a string"),
        (lambda problem, plan: haulspec.solve(problem, start=plan, lock=1), "'lock' must be"),
        (lambda problem, plan: haulspec.solve(problem, cluster=True), "'cluster' must be"),
        (lambda problem, plan: haulspec.verify(plan, problem), "'problem' must be a Problem, and is a Plan"),
        (lambda problem, plan: haulspec.verify(problem, "plan.json"), "'plan' must be a Plan, and is 'plan.json'"),
        (lambda problem, plan: haulspec.load(None), "'path' must be"),
        (lambda problem, plan: haulspec.loads(Path("x.haul")), "its path to load()"),
        (lambda problem, plan: haulspec.loads(SPEC.encode()), "'text' must be a string"),
        (lambda problem, plan: haulspec.loads(SPEC, variant=2), "'variant' must be"),
        (lambda problem, plan: haulspec.loads(SPEC, {"vans": 2}), "'variant' must be"),
        (lambda problem, plan: haulspec.loads(SPEC, set=[("vans", 2)]), "'set[0]' must be"),
        (lambda problem, plan: plan.save(None), "'path' must be"),
        (lambda problem, plan: haulspec.Plan.load(3), 'write Plan.load("plan.json")'),
        (lambda problem, plan: haulspec.Plan.from_json({}), "json.dumps(data)"),
        (lambda problem, plan: haulspec.Plan.from_json("{}", name=3), "'name' must be a string"),
        (lambda problem, plan: haulspec.solve(problem, time_limit="5"), "write time_limit=30"),
        (lambda problem, plan: haulspec.solve(problem, gap="5%"), "write gap=0.01"),
        (lambda problem, plan: haulspec.solve(problem, iterations=2.5), "'iterations' must be an integer"),
        (lambda problem, plan: haulspec.solve(problem, seed="1"), "write seed=1"),
        (lambda problem, plan: haulspec.solve(problem, threads=[2]), "and is a list"),
        (lambda problem, plan: haulspec.solve(problem.orders[0]), "and is an Order"),
    ],
)
def test_a_wrong_type_is_named_with_a_fix(problem, plan, call, words):
    with pytest.raises(haulspec.SpecError) as caught:
        call(problem, plan)
    assert words in str(caught.value)
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize("name", ["p.xlsx", "p.CSV", "p.geojson"])
@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
def test_an_export_cannot_be_read_back(plan, folder, name):
    plan.save(name)
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.Plan.load(name)
    (found,) = caught.value.diagnostics
    assert "an export cannot be read back" in found.message
    assert "only the JSON plan" in found.fix


def test_a_plan_is_read_from_bytes(plan):
    assert haulspec.Plan.from_json(plan.to_json().encode()) == plan
    with pytest.raises(haulspec.SpecError, match="not valid JSON"):
        haulspec.Plan.from_json(b"{")


def test_models_take_the_numbers_of_numpy():
    attributes = {"count": np.int64(1), "share": np.float32(0.1), "cold": np.True_}
    box = Box(name="B", size=np.array([33.3, 2, 3], np.float32), weight=np.uint8(200), attributes=attributes)
    assert box == Box(name="B", size=(33.3, 2, 3), weight=200, attributes={"count": 1, "share": 0.1, "cold": True})
    assert [type(value) for value in box.attributes.values()] == [Fraction, Fraction, bool]
    assert type(box.weight.numerator) is int
    for refused in (np.float32("nan"), np.int64(-1), np.True_):
        with pytest.raises(ValueError, match="must"):
            Box(name="B", size=(1, 1, 1), weight=refused)


def test_options_and_overrides_take_the_numbers_of_numpy(problem):
    options = {"iterations": np.int32(20), "seed": np.uint8(3), "threads": np.int64(1), "gap": np.float32(0.5)}
    assert json.loads(haulspec.solve(problem, "heuristic", **options).to_json())["run"]["seed"] == 3
    changed = haulspec.loads(SPEC, set={"vehicle.Van.fixed_cost": np.float32(1e-5)})
    assert changed.vehicles[0].fixed_cost == Fraction(1, 100_000)


def test_a_mapping_in_set_is_a_block():
    changed = haulspec.loads(SPEC, set={"order.A.items": {"Car": 2, "Pick up": 3}, "order.A.vehicles": {"Van"}})
    assert (changed.orders[0].items, changed.orders[0].vehicles) == ({"Car": 2, "Pick up": 3}, ("Van",))


def test_a_mapping_in_set_may_hold_the_fields_of_a_declaration():
    nested = {"rules": {"support": "100%"}, "vehicle": {"Van": {"count": 2}}, "order.A": {"items": {"Pick up": 1}}}
    changed = haulspec.loads(SPEC, set=nested)
    assert (changed.rules.support, changed.vehicles[0].count, changed.orders[0].items) == (1, 2, {"Pick up": 1})


def test_a_conflict_from_an_override_cites_no_line(folder):
    folder("a.haul", SPEC)
    flags = ("--variant", "more", "--set", "vehicle.Van.count=1", "--iterations", "50", "--threads", "1")
    printed = run("solve", "a.haul", *flags, "--out", "p.json", "--report", "r.html").stdout
    cited = {condition.what: (condition.file, condition.line) for condition in haulspec.Plan.load("p.json").conflict}
    assert cited["vehicle Van has count 1 (from --set)"] == (None, None)
    assert cited["order A must be served"] == ("a.haul", 8)
    assert "\n  vehicle Van has count 1 (from --set)\n" in printed
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<li>vehicle Van has count 1 (from --set)</li>" in page
    assert "<li>order A must be served (a.haul, line 8)</li>" in page
