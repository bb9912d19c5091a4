"""Encodings, numbers and dates as people's programs save them."""

from fractions import Fraction

import pytest

import haulspec
from haulspec.ir.queries.roads import Roads
from tests.helpers import only_error


def names(spec='item from "t.csv"'):
    return [item.name for item in haulspec.loads(spec).items]


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1252", ["Köln", "Besançon", "Málaga", "Århus", "Größe"]),
        ("cp1252", ["m³"]),
        ("cp1250", ["Łódź", "Wrocław"]),
        ("cp1251", ["Москва", "Тверь"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("cp932", ["東京", "さいたま"]),
        ("gb18030", ["北京", "上海", "广州"]),
        ("cp949", ["서울", "부산"]),
    ],
)
def test_a_code_page_is_found_and_named_in_a_warning(folder, page, words):
    folder("t.csv", "\r\n".join(["name", *words]).encode(page))
    with pytest.warns(haulspec.SpecWarning, match=rf"t.csv:\d:1: warning\[W103\].* read as {page}"):
        assert names() == words


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settles", ["tables { encoding: cp1250 }", "site Plzeň {}"])
def test_the_spec_settles_a_doubtful_code_page(folder, settles):
    spec = folder("a.haul", f'item from "t.csv"\n{settles}')
    folder("t.csv", "name\nPlzeň\n".encode("cp1250"))
    assert haulspec.load(spec).items[0].name == "Plzeň"


@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_spec_is_read_in_any_encoding_and_with_any_line_end(folder, encoding, line_end):
    text = "# Größe\nsite Köln {}\nsite Liège {}\n"
    assert haulspec.load(folder("a.haul", text.replace("\n", line_end).encode(encoding))) == haulspec.loads(text)


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["1,200.5", "1,200", "1.200"], ["1200.5", "1200", "1.2"]),
        (";", ["1.200,5", "1.200", "1,200"], ["1200.5", "1200", "1.2"]),
        (";", ["1 200", "1\u00a0200,5", "1\u202f200", "1'200.5"], ["1200", "1200.5", "1200", "1200.5"]),
        (",", ["1,200,000", "1,200", "12,34,567"], ["1200000", "1200", "1234567"]),
        ("\t", ["0,125", "1,125"], ["0.125", "1.125"]),
        (",", ["1.250", "1.5E+03", "2 Tonnes"], ["1.25", "1500", "2000"]),
    ],
)
def test_a_column_shows_what_its_marks_mean(folder, separator, cells, values):
    rows = [f'I{at}{separator}"{cell}"' for at, cell in enumerate(cells)]
    folder("t.csv", "\n".join([f"name{separator}weight (kg)", *rows]))
    assert [item.weight for item in haulspec.loads('item from "t.csv"').items] == list(map(Fraction, values))


@pytest.mark.parametrize(
    "content",
    [
        'name,weight (kg)\nA,"1,200"\n',
        "name\tweight (kg)\nA\t1.200\n",
        "name;weight (kg);lat\nA;1,200;52.37\n",
        "name;weight (kg);code\nA;1.200;10,5\nB;3;x1\n",
        "name;weight (kg)\nA;1.200\nB;2,5\nC;2.5\n",
    ],
)
def test_an_ambiguous_number_is_refused_until_the_spec_settles_it(folder, content):
    folder("t.csv", content)
    found = only_error('item from "t.csv"')
    own, other = ("comma", "point") if "1,200" in content else ("point", "comma")
    assert (found.line, found.column) == (2, 2)
    assert found.fix.endswith(f"tables {{ decimal: {own} }} for 1.200, or {other} for 1200")
    settled = (haulspec.loads(f'item from "t.csv", tables {{ decimal: {mark} }}') for mark in ("point", "comma"))
    assert {problem.items[0].weight for problem in settled} == {1200, Fraction("1.2")}


@pytest.mark.parametrize("cell", ["1,20,0", "12 34", "1.2.3", "1,200.5.5", "1.20,5"])
def test_misplaced_separators_are_refused(folder, cell):
    folder("t.csv", f"name;weight (kg)\nA;{cell}\n")
    assert "not a plain number" in only_error('item from "t.csv"').message


def test_degrees_are_never_thousands_and_money_may_have_a_sign(folder):
    folder("t.csv", "name;lat;lon;gate cost;empties\nA;52.370;4,895°;€ 1.250,50;WAHR\n")
    (site,) = haulspec.loads('site from "t.csv"').sites
    assert (site.lat, site.lon, site.gate_cost, site.empties) == (Fraction("52.37"), Fraction("4.895"), 1250.5, True)


def test_a_name_that_an_export_guards_stays_text(folder):
    folder("t.csv", 'name\n="007"\n008\nname\n\u200b1e3\n')
    assert names() == ["007", "008", "1e3"]


def window(folder, earliest, latest, more=""):
    folder("t.csv", f"name;earliest;latest\nO;{earliest};{latest}\n")
    return haulspec.loads(f'calendar {{ start: 2026-03-02 }}, order from "t.csv"\n{more}').orders[0].window


@pytest.mark.parametrize(
    ("earliest", "latest"),
    [
        ("03/03/2026 08:30", "13/03/2026 17:00"),
        ("3/3/2026 8:30 AM", "3/13/2026 5:00:00 pm"),
        ("03.03.2026 08:30", "13.03.26 17:00 Uhr"),
        ("2026/03/03 08:30", "2026-03-13T17:00:00.000"),
        ("Tue, 3 Mar 2026 8h30", "March 13, 2026 5 PM"),
        ("Day 2 08:30", "13-Mar-26 17:00"),
    ],
)
def test_local_dates_and_times(folder, earliest, latest):
    assert window(folder, earliest, latest) == (1440 + 510, 11 * 1440 + 1020)


def test_an_ambiguous_date_is_refused_until_the_spec_settles_it(folder):
    with pytest.raises(haulspec.SpecError, match=r"t.csv:2:2.*'03/04/2026' could mean 2026-04-03 or 2026-03-04"):
        window(folder, "03/04/2026 08:00", "09:00")
    assert window(folder, "03/04/2026 08:00", "09:00", "tables { dates: month_first }") == (3360, 3420)
    assert window(folder, "03/04/2026 08:00", "09:00", "tables { dates: day_first }")[0] == 32 * 1440 + 480


@pytest.mark.parametrize(
    ("cell", "words"), [("2026-03-02T08:00:00Z", "time zone"), ("13:00 PM", "not a time"), ("#N/A", "spreadsheet's")]
)
def test_what_is_no_local_time_is_refused(folder, cell, words):
    with pytest.raises(haulspec.SpecError, match=words):
        window(folder, cell, "day 9 00:00")


def test_a_window_with_no_earliest_opens_with_day_one(folder):
    assert window(folder, "", "12:00 PM") == (0, 720)
    folder("t.csv", "name,latest\nO,12:30 am\n")
    assert haulspec.loads('order from "t.csv"').orders[0].window == (0, 30)


def test_a_matrix_has_grouped_numbers_and_durations(folder):
    folder("m.csv", ";A;B\nA;0;1.500\nB;2.500,5;0\n")
    folder("t.csv", ";A;B\nA;;1:30\nB;25:00;\n")
    roads = Roads(haulspec.loads('site A {}, site B {}, travel { distances: "m.csv" km, times: "t.csv" h }'))
    assert [f(*pair) for f in (roads.distance, roads.time) for pair in ("AB", "BA")] == [1500, 2500.5, 90, 1500]


def test_a_variant_cannot_read_the_tables_anew():
    assert only_error("variant v { tables { decimal: comma } }", variant="v").code == "E206"
