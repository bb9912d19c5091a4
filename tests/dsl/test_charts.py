"""Distance charts with titles, notes and labels in unusual places, in text files and in workbooks."""

import csv
import io

import pytest
import xlsxwriter

from haulspec import SpecError
from haulspec.dsl import Spec
from haulspec.dsl.tables.matrices.zeros import far_zeros
from haulspec.ir.queries.roads import Roads

FULL = ",H,A,B\nH,0,1,2\nA,4,0,3\nB,5,6,0\n"
TWO_QUANTITIES = ",H,A,B\nH,,0:10,20\nA,7,,30\nB,8,9,\n"
PAIRS = ((0, 1), (0, 2), (1, 2), (1, 0), (2, 0), (2, 1))


@pytest.fixture(params=["m.csv", "m.xlsx"])
def load(request, folder):
    """Return a function that saves a chart in one of the two formats, and loads a spec with sites 10 km apart."""

    def load(content, unit="km", sites=("H", "A", "B")):
        if request.param.endswith("csv"):
            folder(request.param, content)
        else:
            with xlsxwriter.Workbook(request.param) as book:
                sheet = book.add_worksheet()
                for number, cells in enumerate(csv.reader(io.StringIO(content))):
                    sheet.write_row(
                        number, 0, [int(cell) if cell.isdigit() and cell[0] != "0" else cell for cell in cells]
                    )
        declared = "".join(f'site "{name}" {{ x: {10 * at} km, y: 0 km }}\n' for at, name in enumerate(sites))
        field = "times" if unit in ("min", "h") else "distances"
        return Spec(f'{declared}travel {{ {field}: "{request.param}" {unit} }}').problem()

    return load


def read(problem):
    """Return the values of the upper and then the lower triangle, and the warnings."""
    roads, names = Roads(problem), [site.name for site in problem.sites]
    value = roads.time if problem.travel.times else roads.distance
    values = [
        value(names[origin], names[destination])
        for origin, destination in PAIRS
        if max(origin, destination) < len(names)
    ]
    return values, [warning.message for warning in problem.origin.warnings]


def refusal(load, *arguments, **more):
    with pytest.raises(SpecError) as caught:
        load(*arguments, **more)
    (found,) = (diagnostic for diagnostic in caught.value.diagnostics if diagnostic.is_error)
    return found


@pytest.mark.parametrize("sites", [("H", "A", "B"), ("101", "102", "103"), ("1", "2", "3")])
@pytest.mark.parametrize(
    "layout",
    [
        "Chart,2026-03-02,J. Smith\n,{0},{1},{2}\n{0},0,1,2\n{1},4,0,3\n{2},5,6,0\n",
        "Chart,2026-03-02,J. Smith\n\nkm,{0},{1},{2}\n{0},,1,2\n{1},4,,3\n{2},5,6,\n",
        "Valid,from,March,to,May\n,{0},{1},{2}\n{0},0,1,2\n{1},4,0,3\n{2},5,6,0\n",
        "{0},0,1,2\n{1},4,0,3\n{2},5,6,0\n,{0},{1},{2}\n",
        "Chart,2026-03-02,J. Smith\n{0},0,1,2\n{1},4,0,3\n{2},5,6,0\nkm,{0},{1},{2}\nSource: an atlas\n",
        ",{0},{1},{2}\n{0},0,1,2\n{1},4,0,3\n{2},5,6,0\n,{0},{1},{2}\n",
    ],
)
def test_the_labels_are_found_below_a_title_and_along_the_bottom(load, layout, sites):
    assert read(load(layout.format(*sites), sites=sites)) == ([1, 2, 3, 4, 5, 6], [])


def test_a_title_of_three_cells_above_a_chart_of_two_sites(load):
    assert read(load("Chart,2026-03-02,J. Smith\n,H,A\nH,0,1\nA,4,0\n", sites="HA")) == ([1, 4], [])


def test_a_long_triangle_with_its_labels_along_the_bottom(load):
    rows = [",".join([f"S{row}", *(str(100 * row + column) for column in range(row))]) for row in range(1, 80)]
    content = "\n".join(["Atlas", *rows, ",".join(["", *(f"S{column}" for column in range(79))])])
    assert read(load(content, sites=("S0", "S40", "S79"))) == ([4000, 7900, 7940] * 2, [])


def test_values_that_are_also_names_of_sites_are_not_taken_for_labels(load):
    assert read(load("Hub,0,1,2\n1,7,0,3\n2,8,4,0\n,Hub,1,2\n", sites="12")) == ([3, 4], [])
    assert read(load("1,2,3\n1,3,2\n2,3,3\n2,1,4\n3,1,5\n3,2,6\n", sites="123")) == ([3, 2, 3, 4, 5, 6], [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",H,A,B\nH,0,,\nA,,0,\nB,,,0\n", "no number between two of them"),
        ("from,to,km\nH,X,1\nX,A,2\n", "no number between two of them"),
        (",H,A,B\nX,0,1,2\nY,1,0,3\n", "no site has both a row and a column"),
        ("H,0,1,2\nA,4,0,3\nB,5,6,0\n", "names no site"),
    ],
)
def test_a_matrix_with_no_value_for_the_sites_is_refused(load, content, cause):
    assert cause in refusal(load, content).message


@pytest.mark.parametrize(
    ("content", "unit", "stated"),
    [
        ("Road distances in miles\n" + FULL, "km", "mi"),
        ("Chart (miles),2026,J. Smith\n" + FULL, "km", "mi"),
        (FULL + "All times in hours\n", "min", "h"),
        ("Travel times in minutes\n" + FULL, "km", "min"),
        ("Unit: miles\nfrom,to,value\nH,A,1\n", "km", "mi"),
    ],
)
def test_a_caption_that_declares_another_unit_is_refused(load, content, unit, stated):
    found = refusal(load, content, unit)
    assert (found.code, f"are in {stated}, and the spec says {unit}" in found.message) == ("E301", True)


@pytest.mark.parametrize(
    "note", ["Road miles between depots", "Original survey was in miles", "For travel times in minutes see times.csv"]
)
def test_a_caption_that_only_mentions_another_unit_gets_a_warning(load, note):
    values, (warning,) = read(load(f"{note}\n{FULL}"))
    assert (values, "suggests that the numbers are in mi" in warning) == ([1, 2, 3, 4, 5, 6], True)


def test_a_matrix_with_only_one_of_the_sites_leaves_the_rest_to_coordinates(load):
    problem = load(",H,X\nH,0,1\nX,1,0\n")
    assert read(problem)[0] == [10, 20, 10] * 2


@pytest.mark.parametrize(
    "title",
    [
        "Distances in km",
        "For 12 m trucks at 60 km/h",
        "Roads in Bavaria by M. Huber",
        "Toll: 3 per mile",
        "Day 2",
        "Our depot(s)",
        "Zone (S)",
        "Region North (M)",
        "The distances above are by road; for times see below",
        "Distances under 5 km are rounded up; times above are for trucks",
        "Top customers by distance; lower times in summer",
    ],
)
def test_other_titles_say_nothing_of_the_unit(load, title):
    assert read(load(f"{title}\n{FULL}")) == ([1, 2, 3, 4, 5, 6], [])


def test_clock_times_need_no_unit_whatever_the_title_says(load):
    assert read(load("Times in hours\n,H,A\nH,0,1:30\nA,0:45,0\n", "min", sites="HA")) == ([90, 45], [])


@pytest.mark.parametrize(
    ("content", "is_transposed"),
    [
        ("To \\ From" + FULL, True),
        ("destination\\origin" + FULL, True),
        ("From \u2192 / To \u2193" + FULL, True),
        ("Rows are destinations\n" + FULL, True),
        (",,From\n,,H,A,B\nTo,H,0,1,2\n,A,4,0,3\n,B,5,6,0\n", True),
        ("From \\ To" + FULL, False),
        ("From \u2193 / To \u2192" + FULL, False),
    ],
)
def test_captions_say_whether_rows_are_destinations(load, content, is_transposed):
    assert read(load(content)) == ([4, 5, 6, 1, 2, 3] if is_transposed else [1, 2, 3, 4, 5, 6], [])


def test_a_corner_that_leaves_the_direction_open_gets_a_warning_where_it_matters(load):
    assert "leaves the direction open" in read(load("To/From" + FULL))[1][0]
    assert read(load("To/From,H,A\nH,0,1\nA,1,0\n", sites="HA")) == ([1, 1], [])


@pytest.mark.parametrize(
    "content",
    [
        "km below / min above\n" + TWO_QUANTITIES,
        "km below / min above" + TWO_QUANTITIES,
        TWO_QUANTITIES + "Above the diagonal: time in minutes. Below it: distance (km).\n",
        "Distances and times\nUpper triangle times,lower triangle distances\n" + TWO_QUANTITIES,
    ],
)
def test_each_triangle_may_hold_its_own_quantity(load, content):
    assert read(load(content, "km")) == ([7, 8, 9] * 2, [])
    assert read(load(content, "min")) == ([10, 20, 30] * 2, [])


def test_two_quantities_that_do_not_fit_or_are_not_told_apart(load):
    assert "neither triangle is in km" in refusal(load, "miles below / min above\n" + TWO_QUANTITIES).message
    assert "both triangles are read as km" in read(load("km and minutes\n" + FULL))[1][0]


def test_a_zero_between_far_sites_is_found(load):
    (found,) = far_zeros(load(",H,A,B\nH,0,1,0\nA,4,0,3\nB,0,6,0\n"))
    assert found.message.endswith("0 for H -> B, which are 20 km apart by their coordinates (likewise 1 more)")
    assert list(far_zeros(load(FULL))) == []


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (",H,42,43\nH,0,1,2\n0042,4,0,3\n0043,5,6,0\n", [1, 2, 3, 4, 5, 6]),
        (",H,0042,0043\nH,0,1,2\n42,4,0,3\n43,5,6,0\n", [1, 2, 3, 4, 5, 6]),
        (",H,42,43\nH,0,,\n0042,4,0,\n0043,5,6,0\n", [4, 5, 6] * 2),
    ],
)
def test_one_axis_that_lost_its_leading_zeros_is_read_with_that_cause(load, content, values):
    found, (warning,) = read(load(content, sites=("H", "0042", "0043")))
    assert (found, "lost its leading zeros (likewise 1 more)" in warning) == (values, True)


@pytest.mark.parametrize(
    ("content", "line"), [(",H,A,B\nH,0,,9\nA,4,0,\nB,5,6,0\n", 2), ("from,to,km\nA,H,4\nB,H,5\nH,B,9\nB,A,6\n", 4)]
)
def test_a_stray_cell_does_not_turn_off_the_mirroring(load, content, line):
    problem = load(content)
    (warning,) = problem.origin.warnings
    assert read(problem)[0] == [4, 9, 6, 4, 5, 6]
    assert (warning.line, "otherwise empty triangle" in warning.message) == (line, True)


@pytest.mark.parametrize(("sites", "values"), [("HA", [1, 4]), ("AB", [3, 6])])
def test_a_full_square_has_no_strays_though_the_spec_uses_only_one_end_of_it(load, sites, values):
    assert read(load(FULL, sites=sites)) == (values, [])


@pytest.mark.parametrize("label", ["h", "H."])
def test_a_second_spelling_that_loses_a_value_is_named(load, label):
    content = f"from,to,km\n{label},A,1\nH,B,2\nA,B,3\nA,H,4\nB,H,5\nB,A,6\n"
    assert f"'{label}' is no site, so it is ignored" in read(load(content))[1]
