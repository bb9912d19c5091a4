"""Tables as other systems export them: their headers, their names and their hours."""

import re

import pytest

import haulspec
from haulspec.dsl import Spec
from haulspec.ir.model.containers import Driving
from haulspec.ir.model.sites import Site
from tests.helpers import LINE, ROOT, errors, only_error, solved

FOLDER = ROOT / "tests" / "fixtures" / "tables"
GOODS = LINE + "item Fridge {}, item Oven {}\n"


def loaded(folder, content, spec):
    folder("t.csv", content)
    problem = Spec(spec).problem()
    assert problem.origin.warnings == ()
    return problem


@pytest.mark.parametrize(
    "name", ["half-matrix", "item-mapping", "offset-matrix", "open-all-day", "tables", "xy-columns"]
)
def test_a_case_gives_its_expected_value(name):
    path = FOLDER / f"{name}.haul"
    ((term, value),) = re.findall(r"# expect base (\w+) (\S+)", path.read_text())
    problem = Spec.from_file(path).problem()
    warnings = [warning.message for warning in problem.origin.warnings]
    assert warnings == (["box Safe has no weight, which counts as 0 kg"] if name == "tables" else [])
    plan = solved(problem, iterations=200)
    assert (getattr(plan.totals, term), list(plan.unserved)) == (pytest.approx(float(value), abs=0.01), [])


@pytest.mark.parametrize("system", [1900, 1904])
def test_times_past_midnight_in_either_date_system(system):
    assert [order.window[1] for order in haulspec.load(FOLDER / f"midnight{system}.haul").orders] == [1440, 1560]


@pytest.mark.parametrize("hours", ["00:00..00:00", "08:00..08:00", "24:00..00:00", "00:00..24:00", "24:00..24:00"])
def test_hours_that_end_when_they_begin_are_all_day(folder, hours):
    spec = f'site from "t.csv", site B {{ open: {hours} }}'
    problem = loaded(folder, f"name,open\nA,{hours.replace('..', '-')}\n", spec)
    assert [site.open for site in problem.sites] == [(0, 1440)] * 2


def test_hours_that_are_built_in_code_mean_the_same():
    assert Site(name="A", open=(480, 480)).open == Driving(hours=(0, 0)).hours == (0, 1440)


def test_a_window_stays_one_instant_and_an_empty_shift_gets_a_warning():
    with pytest.warns(haulspec.SpecWarning, match="this shift ends when it begins"):
        problem = haulspec.loads("order O { window: 08:00..08:00 }, vehicle V { shift: 00:00..00:00 }")
    assert problem.orders[0].window == (480, 480)


@pytest.mark.parametrize(
    ("cell", "minutes"), [("23:59:59.999999", 1440), ("2026-03-02 23:59:59.9999", 1440), ("08:30:00.2", 510)]
)
def test_a_time_in_text_is_rounded_to_the_second(folder, cell, minutes):
    assert loaded(folder, f"name,latest\nO,{cell}\n", 'order from "t.csv"').orders[0].window == (0, minutes)


@pytest.mark.parametrize(
    ("content", "block"),
    [
        ("name,length (cm),width_cm,height,weight\n,cm,[cm],(cm),kg\nB,1,2,3,4\n", ""),
        ("name,length,width,height,weight,fragile\n-,cm,cm,cm,kg,yes/no\nB,1,2,3,4,no\n", ""),
        (",,name,length,width,height,weight\n,,Unit,cm,cm,cm,kg\n,,B,1,2,3,4\n", ""),
        ("name,L,W,H,Gross weight\n,cm,cm,cm,kg\nB,1,2,3,4\n", "{ size: `L` x `W` x `H`, weight: `Gross weight` }"),
        ("name,L,W,H,Gross\n,cm,cm,cm,kg\nB,1,2,3,4\n", "{ size: `L (cm)` x `W` x `H`, weight: `Gross (kg)` }"),
        ("name,L (cm),width (mm),weight (kg)\nB,1,20,4\n", "{ length: `L`, height: 3 cm }"),
        (
            "name,length (cm),width (cm),height (cm),max_load (kg)\nB,2,1,3,4\n",
            "{ length: `width`, width: `length`, weight: `max_load` }",
        ),
    ],
)
def test_rows_of_units_and_mapped_parts(folder, content, block):
    expected = haulspec.loads("box B { size: 1 x 2 x 3 cm, weight: 4 kg }")
    assert loaded(folder, content, f'box from "t.csv" {block}') == expected


def test_a_row_of_units_must_agree_with_the_header(folder):
    folder("t.csv", "name,weight (kg)\n,lb\nB,4\n")
    assert "the row below it says lb" in only_error('item from "t.csv"').message


@pytest.mark.parametrize(
    ("content", "block", "fields"),
    [
        ("name,From\nO,A\n", "to: `From`", "to: A"),
        ("name,to,Service\nO,A,7\n", "skip_cost: `Service`", "to: A, skip_cost: 7"),
        (
            "name,Site,From,To\nO,A,08:00,09:00\n",
            "to: `Site`, earliest: `From`, latest: `To`",
            "to: A, window: 08:00..09:00",
        ),
        ("name,to,SKU\nO,A,Oven\nO,A,Oven\n", "item: `SKU`, quantity: 1", "to: A, items: { Oven: 2 }"),
        ("name,to,n\nO,A,3\n", "item: Oven, quantity: `n`", "to: A, items: { Oven: 3 }"),
        (
            "name,to,item,quantity\nO,A,Oven,3\n",
            "service: `quantity` * 2 min",
            "to: A, items: { Oven: 3 }, service: 6 min",
        ),
        ("name,to,item,quantity\nO,A,Oven,3\n", "skip_cost: `quantity`", "to: A, items: { Oven: 3 }, skip_cost: 3"),
        ("name,to,weight (kg)\nO,A,3\n", "skip_cost: `weight (kg)` / 1 kg", "to: A, weight: 3 kg, skip_cost: 3"),
    ],
)
def test_a_mapped_column_keeps_its_own_meaning_only_where_it_must(folder, content, block, fields):
    expected = haulspec.loads(GOODS + f"order O {{ {fields} }}")
    assert loaded(folder, content, GOODS + f'order from "t.csv" {{ {block} }}') == expected


def test_an_order_may_be_named_after_its_site(folder):
    (order,) = loaded(folder, "to\nA\n", GOODS + 'order from "t.csv" { name: `to` }').orders
    assert (order.name, order.to) == ("A", "A")


def test_a_field_cannot_be_mapped_whole_and_in_parts(folder):
    folder("t.csv", "name,a\nO,1\n")
    assert "given twice" in only_error(GOODS + 'order from "t.csv" { items: { Oven: `a` }, quantity: `a` }').message


def test_a_cell_may_name_a_thing_in_another_case_if_only_one_fits(folder):
    (order,) = loaded(
        folder, "name,to,item,quantity\nO,depot,OVEN,1\nO,depot,Oven,2\n", GOODS + 'order from "t.csv"'
    ).orders
    assert (order.to, order.items) == ("Depot", {"Oven": 3})
    assert only_error(GOODS + 'item oven {}, order from "t.csv"').message.endswith("OVEN")
    assert only_error(GOODS + 'item OVEN {}, order from "t.csv", variant v { remove item OVEN }', variant="v").line == 2
    assert only_error(GOODS + "order O { to: depot }").code == "E203"


def test_a_leg_in_two_spellings_is_declared_twice(folder):
    folder("t.csv", "from,to,distance (km)\nA,B,1\na,b,2\n")
    assert only_error(LINE + 'leg from "t.csv"').code == "E204"


@pytest.mark.parametrize(
    ("site", "cell", "cause"),
    [
        ("0{}", "{}", "leading zeros"),
        ("{}", "00{}", "leading zeros"),
        ("{}.0", "{}", "decimal part"),
        ("{}", "{}.0", "decimal part"),
        ("1{}", "1.{}", "separators"),
        ("40000000000{}", "4.{}E+13", "shortened"),
    ],
)
def test_names_that_a_spreadsheet_changed_are_refused_once(folder, site, cell, cause):
    numbers = range(100, 400)
    folder("s.csv", "name,x (km),y (km)\n" + "".join(f"{site.format(number)},0,0\n" for number in numbers))
    folder("o.csv", "name,to\n" + "".join(f"O{number},{cell.format(number)}\n" for number in numbers))
    found = only_error('site from "s.csv", order from "o.csv"')
    assert cause in found.message
    assert (found.line, found.message.endswith("(likewise in rows 3, 4, 5, 6 and 295 more)")) == (2, True)


def test_postcodes_that_one_export_wrote_as_decimals():
    assert "decimal part" in only_error(FOLDER / "float-ids.haul").message


@pytest.mark.parametrize(
    ("header", "row"),
    [("name,to,weight", "O{},A,5"), ("name,to,service", "O{},A,soon"), ("name", "O{}"), ("name,to", ",A{}")],
)
def test_an_error_in_every_row_is_reported_once(folder, header, row):
    folder("t.csv", "\n".join([header, *map(row.format, range(300))]))
    assert only_error(LINE + 'order from "t.csv"').message.endswith("295 more)")


def test_errors_with_other_causes_stay_apart(folder):
    folder("t.csv", "name,to\nO,Depto\nP,Zeeland\nQ,Depto\n")
    found = errors(LINE + 'order from "t.csv"')
    assert [one.message for one in found] == ["there is no site Depto (likewise in row 4)", "there is no site Zeeland"]


def test_full_width_digits_are_digits(folder):
    assert loaded(folder, "name,weight (kg)\nA,\uff11\uff12\uff0e\uff15\n", 'item from "t.csv"').items[0].weight == 12.5
