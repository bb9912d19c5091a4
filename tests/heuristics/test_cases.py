"""Specs whose optima are known from enumeration or reasoning."""

import pytest

import haulspec
from tests.helpers import CASES, EXPECTED, solved


@pytest.mark.parametrize(("case", "variant"), EXPECTED)
def test_a_case_reaches_its_optimum(case, variant):
    plan, expected = solved(haulspec.load(CASES[case], variant=variant), iterations=10_000), EXPECTED[case, variant]
    assert plan.status == "feasible"
    assert {term: getattr(plan.totals, term) for term in expected} == pytest.approx(expected, abs=0.01)
