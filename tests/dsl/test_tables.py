"""Declarations and matrices from CSV files."""

import pytest

import haulspec
from haulspec.dsl import Spec
from haulspec.ir.queries.roads import Roads
from tests.helpers import LINE, errors, only_error

BOXES = (
    "Name,Length (cm),width_mm,HEIGHT [m],Weight,Fragile,Notes\n007,60,400,0.3,12.5 kg,yes,keep dry\nKöln,1,2,3,1 t,,\n"
)
WRITTEN = 'box "007" { size: 60 x 40 x 30 cm, weight: 12.5 kg, fragile: true }, box Köln { size: 10 x 2 x 3000 mm, weight: 1 t }'
GOODS = LINE + "box Fridge { size: 1 x 1 x 1 m }, box Oven { size: 1 x 1 x 1 m }\n"


@pytest.mark.parametrize(
    "content",
    [
        BOXES,
        BOXES.encode("utf-8-sig"),
        BOXES.encode("utf-16"),
        BOXES.replace("\n", "\r\n"),
        BOXES.replace(",", "\t"),
        BOXES.replace(",", ";").replace(".", ","),
        BOXES.replace(",", " , "),
        BOXES.replace("(cm)", "\uff08cm\uff09"),
        BOXES.replace("007,", '"007" ,'),
        "Boxes, week 12\n\n" + BOXES.replace("\n", "\n,,,\n"),
        BOXES.replace("\n", ",,\n").rstrip("\n"),
    ],
)
def test_a_table_gives_the_same_problem_as_declarations_however_it_is_saved(folder, content):
    folder("boxes.csv", content)
    assert haulspec.loads('box from "boxes.csv"') == haulspec.loads(WRITTEN)


def test_rows_of_one_order_merge_into_its_items(folder):
    rows = "order,to,item,quantity,earliest,latest\nO1,A,Fridge,2,08:00,12:00\nO2,B,Oven,1,,\nO1,,Oven,5,,\nO1,A,Fridge,1,08:00,12:00\n"
    folder("orders.csv", rows)
    first, second = haulspec.loads(GOODS + 'order from "orders.csv"').orders
    assert (first.to, first.items, first.window) == ("A", {"Fridge": 3, "Oven": 5}, (480, 720))
    assert (second.items, second.window) == ({"Oven": 1}, None)


def test_a_block_maps_columns_and_sets_constants(folder):
    folder("skus.csv", "SKU,L,W,H,Gross wt,Class\nB1,60,40,30,2,glass\n")
    mapping = (
        'name: `SKU`, size: `L` x `W` + 1 x `H` cm, weight: `Gross wt` kg * 2, turn: any, fragile: `Class` == "glass"'
    )
    (box,) = haulspec.loads(f'box from "skus.csv" {{ {mapping} }}').boxes
    assert (box.name, box.size, box.weight, box.turn, box.fragile) == ("B1", (600, 410, 300), 4, "any", True)


def test_cells_hold_sizes_rates_ranges_lists_maps_and_attributes(folder):
    folder(
        "fleet.csv",
        "name,start,end,space,distance cost (EUR/km),time_cost,shift\nV,Depot,none,4 x 2 x 2 m,0.5,30 / h,06:00-18:00\n",
    )
    folder("orders.csv", "id,to,items,vehicles,cold\n1,A,Fridge: 2; Oven: 1,V,Y\n")
    problem = haulspec.loads(GOODS + 'vehicle from "fleet.csv", order from "orders.csv", attribute order.cold: bool')
    (vehicle,), (order,) = problem.vehicles, problem.orders
    assert (vehicle.open_route, vehicle.space, vehicle.shift) == (True, (4000, 2000, 2000), (360, 1080))
    assert (vehicle.distance_cost, vehicle.time_cost) == (0.5, 0.5)
    assert (order.items, order.vehicles, order.attributes) == (
        {"Fridge": 2, "Oven": 1},
        ("V",),
        {"cold": True},
    )


@pytest.mark.parametrize("header", ["wieght (kg)", "Gross weight (kg)", "total_weight_kg", "Weights"])
def test_a_column_close_to_a_field_is_ignored_with_a_warning(folder, header):
    folder("items.csv", f"name,{header}\nCar,1\n")
    with pytest.warns(haulspec.SpecWarning, match="if it is 'weight'"):
        assert haulspec.loads('item from "items.csv"').items[0].weight == 0


@pytest.mark.parametrize(
    ("content", "row", "column", "words"),
    [
        ("name,weight\nA,12\n", 2, 2, "unit"),
        ("name,weight (kg)\nA,1\nB,heavy\n", 3, 2, "not a number"),
        ("name,weight (kg)\nA,1/2\n", 2, 2, "not a number"),
        ("name,weight (kg)\nA,-1\n", 2, 2, "negative"),
        ('name,weight (kg)\nA,"1,200"\n', 2, 2, "could mean 1200 or 1.200"),
        ("name;weight (kg)\nA;1.200\nB;25\n", 2, 2, "could mean 1200 or 1.200"),
        ("name,weight (kg)\nA,1,5\n", 2, 3, "3 cells"),
        ("name,weight (kg)\n,1\n", 2, 1, "no 'name'"),
        ("name,weight (kg)\nA,1\nA,2\n", 3, 1, "twice"),
        ('name,weight (kg)\n"A,1\nB,2\n', 2, 1, "close the quote"),
        ("title,weight (kg)\nA,1\n", 1, 1, "no column names"),
        ("name,weight (kg),weight (lb)\nA,1,2\n", 1, 3, "two columns"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(folder, content, row, column, words):
    folder("items.csv", content)
    found = only_error('item from "items.csv"')
    assert (found.place.source.name, found.place.line, found.place.column) == ("items.csv", row, column)
    assert words in str(found)


def test_rows_of_one_order_must_agree(folder):
    folder("orders.csv", "order,to,item,quantity\nO,A,Fridge,1\nO,B,Oven,1\nP,A,Ovn,1\n")
    found = errors(GOODS + 'order from "orders.csv"')
    assert [(one.code, one.place.line, one.place.column) for one in found] == [("E206", 3, 2), ("E203", 4, 3)]


@pytest.mark.parametrize(
    ("statement", "content", "words"),
    [
        ('item from "t.csv"', "name,weight (kg)\nCar,1\nTotal,1\n", "if it holds sums"),
        ('item from "t.csv"', "name,weight (kg)\n", "a header and no rows"),
        ('travel { distances: "t.csv" km }', ",A,DEPOT\nA,0,1\nDepot,1,0\n", "if it is 'Depot'"),
        ('travel { distances: "t.csv" km }', ",A,Depot\nA,0,1\nHome,1,0\n", "but not both"),
    ],
)
def test_a_warning_where_a_table_may_be_misread(folder, statement, content, words):
    folder("t.csv", content)
    with pytest.warns(haulspec.SpecWarning, match=words):
        haulspec.loads(LINE + statement)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('order,to,note,weight (kg)\n1,A,"big TV,5\n2,B,x,6\n3,B,y",7\n', "seems to hold whole rows"),
        ("Order,Name,to\n1,Smith,A\n", "another one names the order"),
        ("order,to,item,quantity,weight (kg)\n1,A,Oven,2,100\n1,A,Fridge,2,100\n", "not added up"),
        ("order,to,earliest,latest\n1,A,2026-03-02,2026-03-02\n", "for its end, add 24:00"),
        ("order,to,service (min)\n1,A,15:00\n", "hours and minutes"),
        ("order,to,date,earliest,latest\n1,A,2026-03-02,08:00,09:00\n", "if the times are on that date"),
        ("order,to,kg\n1,A,5\n", "if it is 'weight'"),
    ],
)
def test_a_warning_where_an_order_table_may_mean_something_else(folder, content, words):
    folder("t.csv", content)
    with pytest.warns(haulspec.SpecWarning, match=words):
        haulspec.loads(GOODS + 'order from "t.csv"')


@pytest.mark.parametrize(
    ("statement", "content", "words"),
    [
        ('item from "t.csv" { weight: `wt (lb)` kg }', "name,wt (lb)\nA,10\n", "the column is in lb"),
        ('travel { distances: "t.csv" km }', "from,to,distance (m)\nA,B,12000\n", "are in m, and the spec says km"),
        ('travel { times: "t.csv" min }', "hours,A,B\nA,0,1\nB,1,0\n", "are in h, and the spec says min"),
        ('order from "t.csv"', "name,to,window\nO,A,1:00-5:00 PM\n", "both ends"),
    ],
)
def test_what_contradicts_itself_is_refused(folder, statement, content, words):
    folder("t.csv", content)
    assert words in str(only_error(LINE + statement))


def test_a_row_of_units_a_column_for_each_item_and_a_date_column(folder):
    folder("t.csv", "order,to,weight,F,O,Day,From,Until\n,,kg\n1,A,5,2,,2026-03-02,08:00,09:00\n")
    mapping = "items: { Fridge: `F`, Oven: `O` }, window: `Day` + `From`..`Day` + `Until`"
    (order,) = haulspec.loads(GOODS + f'order from "t.csv" {{ {mapping} }}').orders
    assert (order.weight, order.items, order.window) == (5, {"Fridge": 2}, (480, 540))


def test_a_spreadsheet_serial_number_is_no_time(folder):
    folder("orders.csv", "name,earliest,latest\nO,46083.5,12:00\n")
    assert only_error('order from "orders.csv"').message == "'46083.5' is not a time"


@pytest.mark.parametrize(
    "content",
    [
        ",A,B\nA,0,1500\nB,2500,0\n",
        "from/to;B;A;Elsewhere\nA;1500,0;;7\nB;;2500;7\n",
        "from,to,metres,seconds\nA,B,1500,1500\nB,A,2500,2500\n",
        "value,to,from\n1500,B,A\n2500,A,B\n",
        "A,B,1500\nB,A,2500\n",
        "Road distances\n\n,A,B\nA,0,1500\nB,2500,0\n",
    ],
)
def test_matrices_are_square_or_listed_and_rows_are_origins(folder, content):
    folder("m.csv", content)
    roads = Roads(haulspec.loads('site A {}, site B {}, travel { distances: "m.csv" m, times: "m.csv" s }'))
    assert (roads.distance("A", "B"), roads.distance("B", "A")) == (1.5, 2.5)
    assert roads.time("A", "B") == pytest.approx(25)


@pytest.mark.parametrize(
    ("cell", "words"), [("-1", "negative"), ("far", "not a plain number"), ("nan", "not a plain number")]
)
def test_a_bad_matrix_cell(folder, cell, words):
    folder("m.csv", f",A,B\nA,0,{cell}\nB,1,0\n")
    found = only_error('site A {}, site B {}, travel { distances: "m.csv" km }')
    assert (found.place.line, found.place.column) == (2, 3)
    assert words in found.message


@pytest.mark.parametrize("unit", ["(lbs)", "[pounds]", "lb", "LBS"])
def test_the_unit_of_a_mapped_column_counts_however_it_is_spelled(folder, unit):
    folder("items.csv", f"name,Gross {unit}\nCar,100\n")
    (car,) = haulspec.loads(f'item from "items.csv" {{ weight: `Gross {unit}` }}').items
    assert float(car.weight) == pytest.approx(45.359237)
    assert only_error(f'item from "items.csv" {{ weight: `Gross {unit}` kg }}').code == "E301"


def test_a_mapped_column_of_times_may_end_in_a_unit(folder):
    folder("sites.csv", "name,Opening hours\nA,08:00-17:00\n")
    assert haulspec.loads('site from "sites.csv" { open: `Opening hours` }').sites[0].open == (480, 1020)


def test_a_field_of_several_words_takes_a_unit_after_an_underscore(folder):
    folder("fleet.csv", "name,start,max_distance_km,distance_cost_per_km,time_cost_CHF_per_h\nV,Depot,300,2,30\n")
    (van,) = haulspec.loads(GOODS + 'vehicle from "fleet.csv"').vehicles
    assert (van.max_distance, van.distance_cost, van.time_cost) == (300, 2, 0.5)


def test_three_capitals_after_a_field_are_a_currency_only_for_a_cost(folder):
    folder("orders.csv", "ORDER,TO,TO_ZIP,SKIP_COST_CHF\nO,A,3511,40\n")
    (order,) = haulspec.loads(GOODS + 'order from "orders.csv"').orders
    assert (order.to, order.skip_cost) == ("A", 40)


def test_variants_share_a_matrix_and_its_warnings(folder):
    folder("t.csv", ",A,DEPOT\nA,0,1\nDepot,1,0\n")
    spec = Spec(GOODS + 'travel { distances: "t.csv" km }, variant other { rules { lifo: false } }')
    assert spec.problem().travel.distances is spec.problem(["other"]).travel.distances
    assert [one.message for one in spec.check()[1] if "variant" in one.message] == []


@pytest.mark.parametrize(
    ("statement", "rows", "fix"),
    [
        ('item from "t.csv"', "name\n" * 2_000_001, "split the problem"),
        ('travel { distances: "t.csv" km }', "from,to,km\n" + "".join(f"S0,S{at},1\n" for at in range(30)), "leg from"),
    ],
    ids=["rows", "a sparse matrix"],
)
def test_a_table_that_would_fill_the_memory_is_refused(folder, statement, rows, fix, monkeypatch):
    monkeypatch.setattr("haulspec.dsl.tables.matrices.reader.MAX_CELLS", 100)
    folder("t.csv", rows)
    found = only_error("".join(f"site S{at} {{}}\n" for at in range(30)) + statement)
    assert (found.code, fix in found.fix) == ("E104", True)


DRUMS = LINE + 'box Drum { size: 1 x 1 x 1 m, weight: 200 kg }, order from "o.csv"'


def warnings_of(spec):
    return Spec(spec).problem().origin.warnings


@pytest.mark.parametrize(("weight", "said"), [(200, ["counts as 200 kg, though its goods weigh 800 kg"]), (780, [])])
def test_an_order_far_lighter_than_its_goods_gets_a_warning(folder, weight, said):
    folder("o.csv", f"order,to,item,quantity,weight (kg)\nO,A,Drum,4,{weight}\nP,A,Drum,4,{weight}\n")
    assert [one.message.removeprefix("order O ") for one in warnings_of(DRUMS)] == said


@pytest.mark.parametrize("sums", ["Summe,,,7", ",Total:,,7"])
def test_lines_of_goods_belong_to_the_row_above_and_sums_are_left_out(folder, sums):
    folder("o.csv", f"order,to,item,quantity\nO,A,Drum,1\n,,Drum,2\n,,Drum,3\nP,B,Drum,1\n{sums}\n")
    with pytest.warns(haulspec.SpecWarning, match="o.csv:6:1.*seems to hold sums"):
        orders = haulspec.loads(DRUMS).orders
    assert [(one.name, one.to, one.items) for one in orders] == [("O", "A", {"Drum": 6}), ("P", "B", {"Drum": 1})]


def test_a_row_with_a_site_of_its_own_needs_a_name(folder):
    folder("o.csv", "order,to,item,quantity\nO,A,Drum,1\n,B,Drum,2\n")
    assert only_error(DRUMS).message == "this row has no 'name'"


def test_a_fault_of_a_whole_column_is_reported_once(folder):
    folder("o.csv", "order;to;item;quantity;Hue\n" + "".join(f"O{n};A;Drum;3,000;red\n" for n in range(9)))
    field, cell = sorted(errors(DRUMS + " { colour: `Hue` }"), key=lambda one: one.code)
    assert field.message.endswith("has no field 'colour'")
    assert cell.fix.endswith("tables { decimal: comma } for 3.000, or point for 3000")


@pytest.mark.parametrize(
    ("kind", "content", "fixes"),
    [
        ("order", "name,to,Window start,Window end\nO,A,08:00,09:00", ["'earliest'", "'latest'"]),
        ("box", "name,size,Stackable\nB,1 x 1 x 1 m,N", ["'max_load'"]),
    ],
)
def test_an_ignored_column_is_told_its_field(folder, kind, content, fixes):
    folder("t.csv", content)
    found = warnings_of(LINE + f'{kind} from "t.csv"')
    assert all(fix in one.fix for fix, one in zip(fixes, found, strict=True))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ('order from "o.csv" where `Way` == "in"', "a file or a sheet of their own"),
        ('order from "o.csv" { window: `Day` `From`..`Until` }', "`Date` + `Time`"),
        ("box B { size: 1 x 1 x 1 m, stackable: false }", "max_load: 0 kg"),
        ("container C {}, import I { type: C, from: A, to: B, weight: 1 t }", "order.weight > vehicle.payload"),
    ],
)
def test_what_other_tools_would_take_is_told_how_to_say_it(statement, words):
    assert words in only_error(LINE + statement).fix


@pytest.mark.parametrize(("end", "count"), [("2026-03-03", 2), ("2026-03-03 00:00", 0)])
def test_a_deadline_with_no_time_gets_a_warning_in_a_spec_too(end, count):
    spec = f"""container C {{}}, shipment S {{ type: C, from: A, to: B, due: {end} }}
    order O {{ to: A, window: 2026-03-02..{end} }}"""
    assert [one.fix for one in warnings_of(LINE + spec)] == ["for its end, add 24:00"] * count


def test_a_table_that_updates_an_order_leaves_its_weight(folder):
    folder("o.csv", "order,to,weight (kg)\nOld,B,\nNew,B,\n")
    spec = Spec(LINE + 'order Old { to: A, weight: 5 kg }, variant later { order from "o.csv" }')
    problem = spec.problem(["later"])
    assert [(order.to, order.weight) for order in problem.orders] == [("B", 5), ("B", None)]
    assert [warning.message for warning in problem.origin.warnings] == ["order New has no weight, which counts as 0 kg"]
