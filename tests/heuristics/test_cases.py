"""Specs whose optima are known from enumeration or reasoning."""

import re

import pytest

import haulspec
from tests.helpers import ROOT, solved

CASES = {path.stem: path for path in sorted((ROOT / "tests" / "cases").glob("*.haul"))}
WITH_CONTAINERS = [name for name, path in CASES.items() if "\ncontainer " in path.read_text()]
EXPECTED = [
    (name, *line)
    for name, path in CASES.items()
    if name not in WITH_CONTAINERS
    for line in re.findall(r"# expect (\w+) (\w+) (\S+)", path.read_text())
]


@pytest.mark.parametrize(("case", "variant", "term", "value"), EXPECTED)
def test_a_case_reaches_its_optimum(case, variant, term, value):
    plan = solved(haulspec.load(CASES[case], variant=variant), iterations=10_000)
    assert plan.status == "feasible"
    assert getattr(plan.totals, term) == pytest.approx(float(value), abs=0.01)


@pytest.mark.parametrize("case", WITH_CONTAINERS)
def test_container_moves_are_refused_by_name(case):
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.solve(haulspec.load(CASES[case]))
    assert all(one.code == "E501" and one.place for one in caught.value.diagnostics)
    assert "no backend yet plans 'container'" in str(caught.value)
