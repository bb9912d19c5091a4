"""A plan as CSV, xlsx, GeoJSON, and in a notebook."""

import csv
import json
import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import haulspec
from tests.helpers import CASES, run, solved

SPEC = """
site Depot { lat: 52, lon: 5 }, site "@Köln" { lat: 52, lon: 6 }
vehicle Van { start: Depot, space: 2 x 1 x 1 m }
box "<b>" { size: 1 x 1 x 0.5 m, weight: 10 kg }, box Long { size: 9 x 1 x 1 m }
order "=1+1" { to: "@Köln", items: { "<b>": 1 }, window: 2026-03-02 08:00..09:00 }
order "007" { to: "@Köln", items: { Long: 1 } }
"""


@pytest.fixture(autouse=True)
def plan(folder):
    plan = solved(SPEC, iterations=50)
    plan.save("plan.json")
    return plan


def rows_of(*flags):
    assert run("convert", "plan.json", "-o", "t.csv", *flags).exit_code == 0
    with open("t.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_the_stops_and_the_unserved_and_no_formula():
    _, stop, _, unserved = rows_of()
    assert (stop["site"], stop["order"], stop["start"], stop["goods"]) == (
        "'@Köln",
        "'=1+1",
        "2026-03-02 08:00",
        "<b>: 1",
    )
    assert (unserved["order"], unserved["action"], "fits no" in unserved["note"]) == ("007", "unserved", True)
    assert [row["height (mm)"] for row in rows_of("--table", "loads")] == ["500"]
    assert "did you mean 'loads'" in run("convert", "plan.json", "-o", "t.csv", "--table", "load").stderr


def test_csv_of_a_plan_with_no_trucks_has_its_bookings():
    plan = solved(haulspec.load(CASES["train-assignment"]))
    plan.save("plan.json")
    assert [(row["shipment"], row["train"]) for row in rows_of()] == [
        (one.shipment, one.train) for one in plan.bookings
    ]


def test_in_a_workbook_text_stays_text_and_numbers_are_numbers():
    assert run("convert", "plan.json", "-o", "t.xlsx").exit_code == 0
    book = CalamineWorkbook.from_path("t.xlsx")
    assert book.sheet_names == ["stops", "routes", "loads", "unserved", "totals"]
    assert book.get_sheet_by_name("loads").to_python()[1][2:4] == ["=1+1", "<b>"]
    assert book.get_sheet_by_name("unserved").to_python()[1][0] == "007"
    assert book.get_sheet_by_name("routes").to_python()[1][-2:] == [10, 0.25]
    with zipfile.ZipFile("t.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_geojson_has_longitude_first():
    assert run("convert", "plan.json", "-o", "t.geojson").exit_code == 0
    line, *points = json.loads(Path("t.geojson").read_bytes())["features"]
    assert line["geometry"] == {"type": "LineString", "coordinates": [[5, 52], [6, 52], [5, 52]]}
    assert [point["properties"].get("order") for point in points] == [None, "=1+1", None]


def test_geojson_needs_coordinates(plan):
    plan.model_copy(update={"sites": None}).save("plan.json")
    result = run("convert", "plan.json", "-o", "t.geojson")
    assert (result.exit_code, "no coordinates" in result.stderr, Path("t.geojson").exists()) == (2, True, False)


def test_a_notebook_shows_a_table(plan):
    shown = plan.model_copy(update={"routes": (plan.routes[0].model_copy(update={"id": "<script>"}),)})._repr_html_()
    assert "<td>&lt;script&gt;</td><td>136.9</td><td>1</td><td>10</td><td>25%</td>" in shown
    assert "<td>007</td>" in shown


def test_half_a_surrogate_pair_is_written_out_in_a_workbook(folder):
    folder("half.json", '{"format": 1, "unserved": [{"order": "A\\ud800"}]}')
    assert run("convert", "half.json", "-o", "half.xlsx").exit_code == 0
    assert CalamineWorkbook.from_path("half.xlsx").get_sheet_by_name("unserved").to_python()[1][0] == "A\\ud800"
