"""Tables in .xlsx workbooks."""

import datetime
import re
import zipfile
from fractions import Fraction
from pathlib import Path

import pytest
import xlsxwriter

import haulspec
from haulspec.ir.queries.roads import Roads
from tests.helpers import only_error

pytestmark = pytest.mark.usefixtures("folder")


def save(sheets, edit=lambda book, sheet: None):
    """A cell is a value, or a value and its number format."""
    with xlsxwriter.Workbook("t.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(row, column, value, book.add_format({"num_format": shown}))
        edit(book, sheet)


def test_a_sheet_gives_the_same_problem_as_declarations():
    rows = [
        ["Products, week 12"],
        [],
        [None, " Name ", "LENGTH (cm)", "width_cm", "Height (m)", "Weight (kg)", "Fragile"],
        [None, "007", 33.3, 40, 0.1 + 0.2, 1.125, True],
        [],
        [None, (8, "000"), "60", " 40 ", 1, "1 t", "No"],
        [None, 1001, 1, 1, 1, (1200, "#,##0"), 0],
    ]
    save({"Notes": [["Ask the dock"]], "Active": rows})
    written = """box "007" { size: 33.3 x 40 x 30 cm, weight: 1.125 kg, fragile: true }
    box "008" { size: 60 x 40 x 100 cm, weight: 1 t }, box "1001" { size: 1 x 1 x 100 cm, weight: 1200 kg }"""
    for statement in ('box from "t.xlsx"', 'box from "t.xlsx" sheet "active"'):
        assert haulspec.loads(statement) == haulspec.loads(written)


def test_time_and_date_cells():
    stamp, day = "dd/mm/yyyy hh:mm", datetime.datetime(2026, 3, 4)
    rows = [
        ["order", "earliest", "latest", "service"],
        ["A", (day.replace(hour=8, minute=20), stamp), (datetime.time(17, 10), "hh:mm"), (10 / 1440, "h:mm")],
        ["B", (day, "dd/mm/yyyy"), (day + datetime.timedelta(hours=36), stamp), (25 / 24, "[h]:mm")],
        ["C", (0, "hh:mm"), (1, "hh:mm"), (0.3333333, "h:mm AM/PM")],
    ]
    save({"Orders": rows})
    problem = haulspec.loads('order from "t.xlsx"')
    assert problem.first_day == day.date()
    assert [(*one.window, one.service) for one in problem.orders] == [(500, 1030, 10), (0, 2160, 1500), (0, 1440, 480)]


def test_a_number_format_may_make_a_name_or_give_a_unit():
    save({"S": [["name", "weight (kg)"], [(12, '"A-"000'), (1.125, '0.0 "t"')]]})
    assert haulspec.loads('item from "t.xlsx"') == haulspec.loads('item "A-012" { weight: 1125 kg }')


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [["order", "item", "quantity"], [None, "Oven", 2], [None, "Hob", 1]]
    save({"Orders": rows}, lambda _, sheet: sheet.merge_range("A2:A3", "A17"))
    assert haulspec.loads('item Oven {}, item Hob {}, order from "t.xlsx"').orders[0].items == {"Oven": 2, "Hob": 1}


def test_matrices_name_their_sheets():
    save({"km": [[None, 1, 2], [1, 0, 1.125], [2, 3, 0]], "min": [["from", "to", "time"], [1, 2, (0.0625, "h:mm")]]})
    roads = Roads(
        haulspec.loads('site "1" {}, site "2" {}, travel { distances: "t.xlsx#km" km, times: "t.xlsx#min" s }')
    )
    assert (roads.distance("1", "2"), roads.distance("2", "1"), roads.time("1", "2")) == (1.125, 3, 90)


@pytest.mark.parametrize(
    ("result", "words"), [("#N/A", "spreadsheet's error"), ("#DIV/0!", "spreadsheet's error"), ("", "no result")]
)
def test_a_failed_formula_is_not_taken_for_an_empty_cell(result, words):
    save({"S": [["name", "weight (kg)"], ["A"]]}, lambda _, sheet: sheet.write_formula("B2", "=1/0", None, result))
    found = only_error('item from "t.xlsx"')
    assert words in found.message
    assert "sheet S, cell B2" in str(found)


def test_a_formula_gives_its_result():
    save({"S": [["name", "weight (kg)"], ["A"]]}, lambda _, sheet: sheet.write_formula("B2", "=5/4", None, 1.25))
    assert haulspec.loads('item from "t.xlsx"').items[0].weight == Fraction(5, 4)


def test_the_choice_of_a_sheet_is_never_silent():
    save({"Monday": [["name"], ["A"]], "Tuesday": [["name"], ["B"]]})
    with pytest.warns(haulspec.SpecWarning, match="'Monday' is read, though 'Tuesday'"):
        assert haulspec.loads('item from "t.xlsx"').items[0].name == "A"
    assert only_error('item from "t.xlsx" sheet "Tusday"').fix == "did you mean 'Tuesday'?"


def test_text_that_is_ambiguous_stays_so():
    save({"S": [["name", "weight (kg)"], ["A", "1,200"], ["B", 2.5]]})
    assert "could mean" in only_error('item from "t.xlsx"').message


def test_a_cell_far_from_the_table_is_refused_before_the_sheet_is_loaded():
    save({"S": [["name"], ["A"]]}, lambda _, sheet: sheet.write("XFD1048576", "x"))
    assert only_error('item from "t.xlsx"').code == "E104"


def test_what_is_no_sound_workbook_is_refused_with_the_cause(folder):
    save({"S": [["name"], ["A"]]})
    folder("t.xlsx", Path("t.xlsx").read_bytes()[:900])
    assert "damaged" in only_error('item from "t.xlsx"').message
    folder("t.xlsx", b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "password" in only_error('item from "t.xlsx"').message
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("content.xml", "")
    assert "no .xlsx workbook" in only_error('item from "t.ods"').message


def test_a_format_that_shows_thousands_gives_no_unit():
    save({"Items": [["name", "weight (kg)"], ["Car", (1500, '0.0,"t"')]]})
    assert haulspec.loads('item from "t.xlsx"').items[0].weight == 1500


def rewrite(change, part="xl/worksheets/sheet1.xml"):
    """Edit one part of the saved workbook, as another program would have written it."""
    with zipfile.ZipFile("t.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part] = change(parts[part])
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("has_references", [True, False])
@pytest.mark.parametrize(("flag", "march_2"), [("0", 46083), ("1", 44621), ("true", 44621)])
def test_both_date_systems_and_the_last_moment_of_a_day(flag, march_2, has_references):
    stamp, almost = "yyyy-mm-dd hh:mm", 1 - 1e-11
    rows = [
        ["order", "earliest", "latest", "service"],
        ["A", (march_2 + 0.5, stamp), (march_2 + almost, stamp), (almost, "[h]:mm")],
        ["B", (0.25, 20), (almost, 21), (1.5, "hh:mm")],
        ["C", (march_2 + 2, 14), (1, "[$-F400]h:mm:ss\\ AM/PM"), (70, "[h]:mm")],
    ]
    save({"Orders": rows})
    rewrite(lambda xml: xml.replace("<workbookPr ", f'<workbookPr date1904="{flag}" '), "xl/workbook.xml")
    if not has_references:
        rewrite(lambda xml: re.sub(r' r="\w+"', "", xml))
    problem = haulspec.loads('order from "t.xlsx"')
    assert problem.first_day == datetime.date(2026, 3, 2)
    expected = [(720, 1440, 1440), (360, 1440, 2160), (2880, 4320, 70 * 1440)]
    assert [(*one.window, one.service) for one in problem.orders] == expected


def test_a_time_that_was_copied_as_a_date_of_1904():
    save({"S": [["order", "latest"], ["A", (1463 + 2 / 24, "hh:mm")]]})
    assert haulspec.loads('order from "t.xlsx"').orders[0].window == (0, 1560)


@pytest.mark.parametrize("shown", ['0.0 "days or so"', "[Red]0.0", "0.00E+00", "#,##0.0 [$CHF]", "0.0_s", "@"])
def test_letters_in_a_number_format_make_no_time(shown):
    save({"S": [["name", "weight (kg)"], ["A", (1.5, shown)]]})
    assert haulspec.loads('item from "t.xlsx"').items[0].weight == 1.5


def test_odd_sheets_and_cells_beside_the_table_do_no_harm():
    odd = [(-0.5, "[h]:mm"), (-3, "yyyy-mm-dd"), (1e12, "yyyy-mm-dd")]
    save({"Empty": [], "S": [["name", "weight (kg)", "notes"], *([f"I{at}", 2, cell] for at, cell in enumerate(odd))]})
    assert [item.weight for item in haulspec.loads('item from "t.xlsx"').items] == [2] * 3


def test_text_is_read_without_its_escapes():
    save({"S": [["name"], ["A & B"], ["Oven\r"], ["Köln"]]})
    assert [item.name for item in haulspec.loads('item from "t.xlsx"').items] == ["A & B", "Oven", "Köln"]


def test_inline_text_and_the_text_of_a_formula_are_read_whole():
    save({"S": [["name"], [1], [2], [3]]}, lambda _, sheet: sheet.write_formula("A2", "=B9", None, "A & B <C>"))
    inline = '<c r="A3" t="inlineStr"><is><t>D &amp; K&#246;ln</t></is></c>'
    rich = '<c r="A4" t="inlineStr"><is><r><t xml:space="preserve">E </t></r><r><t>&amp; F</t></r></is></c>'
    rewrite(lambda xml: re.sub('<c r="A4".*?</c>', rich, re.sub('<c r="A3".*?</c>', inline, xml)))
    assert [item.name for item in haulspec.loads('item from "t.xlsx"').items] == ["A & B <C>", "D & Köln", "E & F"]
