"""`fmt` and `init`."""

import random
import re
from pathlib import Path

import pytest

import haulspec
from haulspec.dsl.syntax.formatter import formatted
from tests.helpers import CASES, ROOT, run
from tests.random_specs import random_statements

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

MESSY = """

# Köln   "a
param  n=-2*-(3+1)   #why
site A{x:1km,y:- 2 km},site "B  #1"{x:0km , y:0km}


site Longer { }
vehicle V {

      start:A,space:60x40 x 30cm # inside
   # alone
 shift : 08:00 .. day  2   12:00,
      max_distance: min( 5km,   # first

   6 mi ), distance_cost:1/km

  }
rule r:forbid serving where
order.to in[ A ,Longer] and not order . weight>5 % *1t
minimize vehicles,
 cost
variant v{
travel{speed:50km/h}
        }
"""
TIDY = """# Köln   "a
param n = -2 * -(3 + 1)  #why
site A { x: 1 km, y: -2 km }, site "B  #1" { x: 0 km, y: 0 km }

site Longer {}
vehicle V {
  start: A, space: 60 x 40 x 30 cm  # inside
  # alone
  shift: 08:00..day 2 12:00,
  max_distance: min(5 km,  # first

    6 mi), distance_cost: 1 / km
}
rule r: forbid serving where
  order.to in [A, Longer] and not order.weight > 5% * 1 t
minimize vehicles,
  cost
variant v {
  travel { speed: 50 km/h }
}
"""


def test_spaces_are_set_and_comments_stay():
    assert (formatted(MESSY), formatted(TIDY), formatted("")) == (TIDY, TIDY, "")
    assert haulspec.loads(MESSY, "v") == haulspec.loads(TIDY, "v")


@pytest.mark.parametrize("source", [*CASES.values(), *range(20)], ids=str)
def test_meaning_and_comments_stay_and_a_second_run_changes_nothing(source):
    text = source.read_text() if isinstance(source, Path) else "\n".join(random_statements(source, is_tiny=False))
    draw = random.Random(1)
    lines = [
        re.sub(r"(?<=[{,:]) ", lambda _: draw.choice([" ", "\t", "   ", " # note\n\n "]), line)
        if "#" not in line and "minimize" not in line
        else line
        for line in text.splitlines()
    ]
    messy = "\n".join(lines)
    tidy = formatted(messy)
    assert (haulspec.loads(tidy), formatted(tidy)) == (haulspec.loads(text), tidy)
    assert re.findall(r"#.*\S", tidy) == re.findall(r"#.*\S", messy)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_keeps_its_encoding_and_line_ends(folder, encoding):
    path = folder("specs/a.haul", MESSY.replace("\n", "\r\n").encode(encoding))
    assert [run("fmt", *flags).exit_code for flags in (["--check"], [], ["--check", path])] == [1, 0, 0]
    assert path.read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)


def test_a_file_with_a_syntax_error_is_left_alone(folder):
    bad, good = folder("a.haul", "site   A {"), folder("b.haul", "site   A {}")
    assert run("fmt").exit_code == 2
    assert (bad.read_text(), good.read_text()) == ("site   A {", "site A {}\n")
    assert run("fmt", "-", input="site   B{}").stdout == "site B {}\n"


def test_the_examples_are_formatted():
    assert run("fmt", "--check", ROOT / "examples").stdout == ""


def test_each_listed_example_is_copied_with_its_data(folder):
    names = [line.split()[0] for line in run("init", "--list").stdout.splitlines()]
    assert (names[0], "liner_day" in names, list(Path().iterdir())) == ("starter", True, [])
    for name in names:
        assert run("init", name, "--into", name).exit_code == 0
        assert haulspec.load(f"{name}/{name}.haul").everything_ordered


def test_init_never_overwrites(folder):
    mine = folder("skus.csv", "mine")
    result = run("init")
    assert (result.exit_code, mine.read_text(), list(Path().iterdir())) == (2, "mine", [Path("skus.csv")])
    assert "did you mean 'starter'" in run("init", "stater").stderr
