"""The exported functions, as Python programs call them."""

import csv
import json
import zipfile
from pathlib import Path

import pytest

import haulspec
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


def test_save_picks_the_format_by_the_ending(plan, folder):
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
def test_save_refuses_the_ending_of_another_format(plan, folder, name):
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
    ],
)
def test_a_wrong_type_is_named_with_a_fix(problem, plan, call, words):
    with pytest.raises(haulspec.SpecError) as caught:
        call(problem, plan)
    assert words in str(caught.value)
    assert isinstance(caught.value, TypeError)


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
    cited = {one.what: (one.file, one.line) for one in haulspec.Plan.load("p.json").conflict}
    assert cited["vehicle Van has count 1 (from --set)"] == (None, None)
    assert cited["order A must be served"] == ("a.haul", 8)
    assert "\n  vehicle Van has count 1 (from --set)\n" in printed
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<li>vehicle Van has count 1 (from --set)</li>" in page
    assert "<li>order A must be served (a.haul, line 8)</li>" in page
