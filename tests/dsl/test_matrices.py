"""Matrices as people lay them out, and the pairs that they leave out."""

import tracemalloc

import pytest

from haulspec.dsl import Spec
from haulspec.dsl.tables.matrices import reader
from haulspec.ir.queries.roads import Roads
from tests.helpers import only_error

SITES = "site H { x: 0 km, y: 0 km }, site B { x: 0 km, y: 3 km }, site A { x: 4 km, y: 0 km }\n"
DISTANCES = 'travel { distances: "m.csv" km }'
PAIRS = ("HA", "HB", "AB", "AH", "BH", "BA")


def read(folder, content, spec=SITES + DISTANCES):
    folder("m.csv", content)
    problem = Spec(spec).problem()
    return Roads(problem), [warning.message for warning in problem.origin.warnings]


@pytest.mark.parametrize(
    "content",
    [
        ",H,A,B\nH,0,,\nA,7.2,0,\nB,3.8,7.1,0\n",
        ",H,A,B\nH,x,7.2,3.8\nA,-,x,7.1\nB,\u2013,,x\n",
        ",H,A,B\nH\nA,7.2\nB,3.8,7.1\n",
        ",H,A\nA,7.2,\nB,3.8,7.1\n",
        "km,A,B\nH,7.2,3.8\nA,,7.1\n",
        ",H,A,B,Total\nH,0,,,0\nA,7.2,0,,7.2\nB,3.8,7.1,0,10.9\nSource: an atlas\n",
        ",H,Z,A,B\nH,0\nZ,9,0\nA,7.2,9,0\nB,3.8,9,7.1,0\n",
        ",h,a,b\nh,0,,\na,7.2 km,0,\nb,3800 m,7.1,0\n",
        "from,to,km\nH,A,7.2\nH,B,3.8\nA,B,7.1\nA,A,0\nSource: an atlas\n",
    ],
)
def test_one_empty_triangle_means_both_directions(folder, content):
    roads, warnings = read(folder, content)
    assert [roads.distance(*pair) for pair in PAIRS] == pytest.approx([7.2, 3.8, 7.1] * 2)
    assert warnings == []


def test_a_chart_of_times_is_mirrored_too(folder):
    roads, warnings = read(folder, ",H,A,B\nH,,,\nA,0:20,,\nB,30,1:10,\n", SITES + 'travel { times: "m.csv" min }')
    assert ([roads.time(*pair) for pair in PAIRS], warnings) == ([20, 30, 70] * 2, [])


@pytest.mark.parametrize(
    ("content", "distances", "count"),
    [
        (",H,A,B\nH,0,,8\nA,7,0,9\nB,8,9,0\n", [4, 8, 9, 7, 8, 9], "1 pair"),
        (",H,A,B\nH,0,,\nA,7,0,\nB,,9,0\n", [7, 3, 9, 7, 3, 9], "2 pairs"),
        (",H,A\nH,0,6\nA,7,0\n", [6, 3, 5, 7, 3, 5], "4 pairs"),
        ("from,to,km\nH,A,7\nA,B,8\nB,H,9\n", [7, 3, 8, 4, 9, 5], "3 pairs"),
        ("from,to,km\nH,A,7\nA,B,\nB,A,\n", [7, 3, 5, 4, 3, 5], "5 pairs"),
    ],
)
def test_other_gaps_get_one_warning_with_their_count(folder, content, distances, count):
    roads, (warning,) = read(folder, content)
    assert [roads.distance(*pair) for pair in PAIRS] == distances
    assert f"no value for {count} of sites" in warning
    assert warning.endswith("from coordinates")
    (warning,) = read(folder, content.replace("km", "min"), SITES + 'travel { times: "m.csv" min }')[1]
    assert f"times has no value for {count} of sites" in warning


def test_a_pair_with_a_leg_or_between_regions_is_no_gap(folder):
    spec = SITES.replace("B {", 'B { region: "north",').replace("A {", 'A { region: "south",') + DISTANCES
    content = ",H,A,B\nH,0,,8\nA,7,0,\nB,8,,0\n"
    assert "1 pair of sites, H -> A" in read(folder, content, spec)[1][0]
    assert read(folder, content, spec + ", leg H -> A { distance: 6 km }")[1] == []


def test_a_triangle_of_zeros_gets_a_warning(folder):
    roads, (warning,) = read(folder, ",H,A,B\nH,0,0,0\nA,7,0,0.0\nB,8,9,0\n")
    assert (roads.distance("H", "A"), "all zeros" in warning) == (0, True)


@pytest.mark.parametrize(
    "content",
    [
        ",,,,\n,,H,A,B\n,H,0,1,2\n,A,4,0,3\n,B,5,6,0\n",
        "Roads,2026,by lorry\n,,km,H,A,B\n,,H,0,1,2\n,,A,4,0,3\n,,B,5,6,0\n",
        ",,To,,\n,,H,A,B\nFrom,H,0,1,2\n,A,4,0,3\n,B,5,6,0\n",
        "id,town,H,A,B\nH,Hull,0,1,2\nA,Ayr,4,0,3\nB,Bath,5,6,0\n",
        "H,A,B,site\n0,1,2,H\n4,0,3,A\n5,6,0,B\n",
        "H,A,B,\n0,1,2,H\n4,0,3,A\n5,6,0,B\n",
        ",,start,end,km\n,,H,A,1\n,,H,B,2\n,,A,B,3\n,,A,H,4\n,,B,H,5\n,,B,A,6\n",
        "start,end,km,min\nH,A,1,9\nH,B,2,9\nA,B,3,9\nA,H,4,9\nB,H,5,9\nB,A,6,9\n",
        "from,to,a,b\n,,min,km\nH,A,9,1\nH,B,9,2\nA,B,9,3\nA,H,9,4\nB,H,9,5\nB,A,9,6\n",
    ],
)
def test_a_matrix_reads_alike_wherever_it_stands(folder, content):
    roads, warnings = read(folder, content)
    assert ([roads.distance(*pair) for pair in PAIRS], warnings) == ([1, 2, 3, 4, 5, 6], [])


def test_an_error_in_an_offset_matrix_has_the_column_of_the_file(folder):
    folder("m.csv", ",,,H,A\n,,H,0,far\n,,A,1,0\n")
    found = only_error(SITES + DISTANCES)
    assert (found.line, found.column) == (2, 5)


def test_a_label_in_another_case_may_be_another_site(folder):
    roads, _ = read(folder, ",H,h,A\nH,0,9,1\nh,9,0,9\nA,2,9,0\n")
    assert (roads.distance("H", "A"), roads.distance("A", "H")) == (1, 2)


def test_labels_that_lost_their_zeros_are_refused_with_that_cause(folder):
    folder("m.csv", ",1060,1070\n1060,0,1\n1070,1,0\n")
    assert "leading zeros" in only_error('site "01060" {}, site "01070" {}, ' + DISTANCES).message


@pytest.mark.parametrize("content", ["from,to,km\nH,A,1\nA,H,1\nH,A,2\n", ",H,A\nH,0,1\nA,1,0\nH,0,2\n"])
def test_two_values_for_one_pair_are_refused(folder, content):
    folder("m.csv", content)
    found = only_error(SITES + DISTANCES)
    assert (found.code, found.line, found.column) == ("E204", 4, 3)


def test_thousands_stay_thousands_after_three_decimals(folder):
    roads, _ = read(folder, ";H;A;B\nH;0;1,250;0,5\nA;1.250;0;2,125\nB;3.000;4,000;0\n")
    assert [roads.distance(*pair) for pair in PAIRS] == [1.25, 0.5, 2.125, 1250, 3000, 4]


@pytest.mark.parametrize("is_list", [False, True])
def test_the_rows_of_a_large_matrix_are_not_kept(folder, is_list, monkeypatch):
    monkeypatch.setattr(reader, "_SAMPLE_CELLS", 1000)
    size = range(200)
    rows = ["," + ",".join(f"S{j}" for j in size), *(f"S{i}," + ",".join(f"{i}.{j:03}" for j in size) for i in size)]
    rows = ["from,to,km", *(f"S{i},S{j},{i}.{j:03}" for i in size for j in size)] if is_list else rows
    folder("m.csv", "\n".join(rows))
    spec = Spec("".join(f"site S{i} {{}}\n" for i in size) + DISTANCES)
    monkeypatch.setattr("haulspec.dsl.tables.files.MAX_DATA_BYTES", 2**20)  # a read reserves this much
    tracemalloc.start()
    try:
        problem = spec.problem()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert Roads(problem).distance("S199", "S12") == 199.012
    assert peak < 220 * len(size) ** 2
