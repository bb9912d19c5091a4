"""Specs whose optima are known from enumeration or reasoning."""

import pytest

import haulspec
from tests.helpers import CASES, EXPECTED, solved

WITH_TRAINS = [name for name, path in CASES.items() if "\ntrain " in path.read_text()]


@pytest.mark.parametrize(("case", "variant"), [key for key in EXPECTED if key[0] not in WITH_TRAINS])
def test_a_case_reaches_its_optimum(case, variant):
    plan, expected = solved(haulspec.load(CASES[case], variant=variant), iterations=10_000), EXPECTED[case, variant]
    assert plan.status == "feasible"
    assert {term: getattr(plan.totals, term) for term in expected} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("case", WITH_TRAINS)
def test_trains_are_refused_by_name(case):
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.solve(haulspec.load(CASES[case]))
    assert all(one.code == "E501" and one.place for one in caught.value.diagnostics)
    assert "no backend yet plans 'train'" in str(caught.value)
