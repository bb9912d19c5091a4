"""`patterns`."""

import random

import pytest
import xlsxwriter

import haulspec
from haulspec.mining.covering import uncovered
from tests.helpers import ROOT, run

WIDE = "Load,Date,Small,Large,Total\n1,2026-03-02,4,1,5\n2,2026-03-02,4,1,5\n3,2026-03-03,3,1,4\n4,2026-03-03,3,1,4\n5,2026-03-03,3,1,4\n6,2026-03-04,,3,3\n"
LONG = "load,item,quantity\n1,Small,4\n2,Small,3\n1,Large,1\n2,Large,1\n2,Small,1\n3,Small,3\n,Large,1\n4,Large,3\n"
MINED = """pattern P1 { vehicle: Carrier, holds: { Large: 1, Small: 4 } }  # seen 2 times
pattern P2 { vehicle: Carrier, holds: { Large: 3 } }  # seen 1 time
"""


def mined(*flags):
    result = run("patterns", "h.csv", *flags)
    assert result.exit_code == 0, result.stderr
    return result.stdout.partition("\n")[2]


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        LONG,
        ("Loads, March\n\n" + WIDE.replace(",", " ; ") + "Total;;17;8;25\n").encode("utf-16"),
        LONG.replace(",", "\t").replace("quantity", "QTY").replace("\n", "\r\n"),
        "Small,Large,weight_kg,Count\n4,1,900,5\n4,1,900,5\n0,3,700,3\n",
        "Small,Large\n4,1\n4.0,1\n0,3\n0,0\n",
        "Small,Large\n4E+00,1\n4.0e0,1\n0E+00,3\n",
    ],
)
def test_covered_loads_are_dropped_however_the_table_is_saved(folder, content):
    folder("h.csv", content)
    assert mined() == MINED


def test_a_workbook_with_a_row_for_each_car(folder):
    with xlsxwriter.Workbook("h.csv") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["Trip", "Truck", "Model"], [7, "Low deck", "007"], [7, "Low deck", "007"]]):
            sheet.write_row(at, 0, row)
    assert mined() == 'pattern P1 { vehicle: "Low deck", holds: { "007": 2 } }  # seen 1 time\n'


def test_names_that_differ_only_in_spelling_get_a_notice(folder):
    folder("h.csv", "load,vehicle,item\n1,Low,Sedan\n2,LOW,Sedan\n3,High,sedan.\n3,High,Van\n")
    notices = run("patterns", "h.csv").stderr.splitlines()
    assert [one.partition(" count as different")[0] for one in notices] == ["'Low' and 'LOW'", "'Sedan' and 'sedan.'"]


def test_a_column_that_may_count_the_pieces_gets_a_notice(folder):
    folder("h.csv", "Trip No.,Vehicle,Model,Cars,Year\n1,Low,Polo,10,2026\n")
    assert run("patterns", "h.csv").stderr == "Each row counts as one piece. If Cars counts them, call it 'quantity'.\n"


def test_a_vehicles_type_comes_before_its_number(folder):
    folder("h.csv", "Load,Vehicle ID,Vehicle type,Model\n1,17,Low,Polo\n")
    assert mined() == "pattern P1 { vehicle: Low, holds: { Polo: 1 } }  # seen 1 time\n"


def test_a_rare_load_is_left_out_and_hides_no_common_one(folder):
    folder("h.csv", WIDE)
    assert (
        mined("--min-count", "3", "--vehicle", "V")
        == "pattern P1 { vehicle: V, holds: { Large: 1, Small: 3 } }  # seen 3 times\n"
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("load,A\n1,2\n2,2.5\n", "h.csv:3:2: error[E402]: '2.5' is not a count"),
        ("load,A\n1,2\n2,-1\n3,x\n", "h.csv:4:2"),
        ("load,A\n1,9e99\n", "'9e99' is not a count"),
        ("load,A\n1,1e999999999\n", "is not a plain number"),
        ('load,A\n1,"1,200"\n', "could mean 1200"),
        ("load,vehicle,item\n1,V,A\n1,W,A\n", "is on 'V' and on 'W'"),
        ("item,quantity\nA,1\n", "no column names the load"),
        ("load,A\n", "has no loads"),
    ],
)
def test_a_bad_history_is_refused_at_its_cell(folder, content, words):
    folder("h.csv", content)
    result = run("patterns", "h.csv")
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_proposals_fit_and_are_marked_untried(folder):
    spec = "vehicle Van { space: 4 x 1 x 2 m }, box Small { size: 1 x 1 x 1 m }, box Large { size: 1 x 1 x 2 m }\n"
    folder("a.haul", spec)
    folder("h.csv", WIDE)
    printed = mined("--spec", "a.haul")
    holds = [pattern.holds for pattern in haulspec.loads(spec + printed).patterns]
    assert holds[2:] == [{"Large": 2, "Small": 4}, {"Large": 1, "Small": 6}, {"Large": 4}, {"Large": 3, "Small": 2}]
    assert ["untried" in line for line in printed.splitlines()] == [False] * 2 + [True] * 4
    folder("h.csv", WIDE.replace("Small", "Smal"))
    assert "did you mean 'Small'" in run("patterns", "h.csv", "--spec", "a.haul").stderr


def test_what_is_uncovered_is_what_brute_force_finds():
    draw = random.Random(0)
    loads = list({tuple((item, count) for item in "ABCD" if (count := draw.randint(0, 6))) for _ in range(200)})

    def covers(one, other):
        return one != other and all(dict(one).get(item, 0) >= count for item, count in other)

    assert set(uncovered(loads)) == {load for load in loads if not any(covers(other, load) for other in loads)}


def test_the_example_has_the_patterns_of_its_history():
    folder = ROOT / "examples" / "car_day"
    printed = run("patterns", folder / "history.csv", "--min-count", "3").stdout
    assert printed.split() == (folder / "patterns.haul").read_text().split()
