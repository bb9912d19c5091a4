"""Every backend on every case that it declares it can plan."""

import pytest

import haulspec
from haulspec.backends.registry import BACKENDS
from haulspec.ir.features import features_used
from tests.helpers import CASES, EXPECTED, proved

PROBLEMS = {(case, variant): haulspec.load(CASES[case], variant=variant) for case, variant in EXPECTED}
PROVING = [backend for backend in BACKENDS if "decomposed" in backend.methods]
MATRIX = [
    (backend.name, *key)
    for backend in PROVING
    for key, problem in PROBLEMS.items()
    if features_used(problem).keys() <= set(backend.features)
]
# Big-M positions take minutes to refute the loads of `collections`.
QUICK_FOR_COMPACT = [
    (name, case, variant) for name, case, variant in MATRIX if name == "highs" and case != "collections"
]


def check(plan, case, variant):
    assert (plan.status, plan.gap) == ("optimal", 0)
    assert plan.bound == getattr(plan.totals, PROBLEMS[case, variant].terms[0])
    assert {term: getattr(plan.totals, term) for term in EXPECTED[case, variant]} == pytest.approx(
        EXPECTED[case, variant], abs=0.01
    )


def test_the_matrix_has_every_case():
    assert {(name, *key) for name in ("highs", "scip", "cvxpy") for key in PROBLEMS} <= set(MATRIX)


@pytest.mark.parametrize(("backend", "case", "variant"), MATRIX)
def test_a_case_is_proved(backend, case, variant):
    plan = haulspec.solve(PROBLEMS[case, variant], backend, iterations=300, threads=2)
    assert plan.backend == backend
    check(plan, case, variant)


@pytest.mark.parametrize(("backend", "case", "variant"), MATRIX)
def test_a_case_is_proved_with_no_start(backend, case, variant):
    check(proved(PROBLEMS[case, variant], backend), case, variant)


@pytest.mark.parametrize(("backend", "case", "variant"), QUICK_FOR_COMPACT)
def test_a_case_is_proved_by_the_compact_model(backend, case, variant):
    plan = haulspec.solve(PROBLEMS[case, variant], backend, method="compact", iterations=3000, threads=1)
    assert plan.run.method == "compact"
    check(plan, case, variant)
