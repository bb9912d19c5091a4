"""Every solver and every master against brute force, with no start from the heuristic."""

from functools import cache

import pytest

import haulspec
from haulspec.compiler.formulations.loading.boxes import Positions
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.limits import ProofLimits
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.model import Question, ask
from haulspec.exact.tours import methods
from haulspec.exact.tours.plans import routes_of
from tests.brute_force import BruteForce
from tests.helpers import proved, ranked, solved
from tests.random_specs import random_statements

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


@cache
def tiny(seed):
    problem = haulspec.loads("\n".join(random_statements(seed, is_tiny=True)))
    return problem, BruteForce(problem).optimum()


@pytest.fixture(params=["compact", "decomposed, routes listed", "decomposed, routes not listed"])
def method(request, monkeypatch):
    if request.param.endswith("not listed"):
        monkeypatch.setattr(methods, "MAX_LISTED", 0)
    return request.param.partition(",")[0]


@pytest.mark.parametrize(
    ("solver", "seed"),
    [(solver, seed) for solver, seeds in (("highs", 60), ("scip", 30), ("cvxpy", 20)) for seed in range(seeds)],
)
def test_a_tiny_spec_is_proved_at_the_optimum_of_brute_force(solver, seed, method):
    problem, optimum = tiny(seed)
    plan = proved(problem, solver, method)
    assert ranked(problem, plan) == pytest.approx(optimum)
    assert (plan.status, plan.run.stopped_by) == ("infeasible" if optimum[0] else "optimal", "proof")
    assert (plan.bound, bool(plan.conflict)) == ((None, True) if optimum[0] else (pytest.approx(optimum[1]), False))


@pytest.mark.parametrize("seed", range(16))
def test_a_proof_that_is_cut_short_claims_no_more_than_is_true(seed, method):
    problem, optimum = tiny(seed)
    for proposals in (1, 3, 5):
        plan = proved(problem, "highs", method, allowance=ProofLimits(proposals=proposals))
        assert plan.status != "infeasible" or optimum[0]
        assert plan.bound is None or plan.bound <= optimum[1] + 1e-6
        assert plan.status != "optimal" or ranked(problem, plan) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(30))
def test_no_load_that_the_packer_finds_is_refuted(seed):
    problem = haulspec.loads("\n".join(random_statements(seed, is_tiny=False)))
    compiled = CompiledTours(problem)
    check = LoadCheck(compiled, 0, 1, lambda: False)
    trips = list(routes_of(compiled, solved(problem, iterations=100), check))
    assert {load for trip in trips for load in check.loads.of(trip)} == set(check.placed)
    for load, placements in check.placed.items():
        assert check._bound(load) is None
        if len(placements) <= 10:
            question = Question(load, check.loads.stays_matter, Positions.ROUNDED)
            assert ask(compiled, question, 0.1, (), lambda: False).is_possible is not False
