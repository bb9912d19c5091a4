"""Every solver and every master against brute force, with no start from the heuristic."""

from collections import Counter
from functools import cache

import pytest

import haulspec
from haulspec.compiler.formulations.loading.boxes import Positions
from haulspec.compiler.loading.loads import NoGoodCut
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.limits import ProofLimits
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.model import Question, ask
from haulspec.exact.tours import methods
from haulspec.exact.tours.plans import routes_of
from tests.brute_force import BruteForce
from tests.helpers import objective_vector, proved, solved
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
    assert objective_vector(problem, plan) == pytest.approx(optimum)
    assert plan.run.stopped_by == "proof"
    if optimum[0] > 0:
        assert (plan.status, plan.bound, bool(plan.conflict)) == ("infeasible", None, True)
    else:
        assert (plan.status, plan.bound, bool(plan.conflict)) == ("optimal", pytest.approx(optimum[1]), False)


def test_a_proof_that_is_cut_short_claims_no_more_than_is_true(method):
    claims = Counter()
    for seed in range(16):
        problem, optimum = tiny(seed)
        unserved, first_term = optimum[:2]
        for proposals in (1, 3, 5):
            plan = proved(problem, "highs", method, limits=ProofLimits(proposals=proposals))
            if plan.status == "infeasible":
                assert unserved > 0, seed
            if plan.status == "optimal":
                assert objective_vector(problem, plan) == pytest.approx(optimum), seed
            if plan.bound is not None:
                assert plan.bound <= first_term + 1e-6, seed
            claims[plan.status] += 1
            claims["bound with a gap"] += bool(plan.gap)
    # Each kind of claim must have been made, and so tested.
    assert min(claims["infeasible"], claims["optimal"]) >= 6
    assert claims["bound with a gap"] >= 2


def test_no_load_that_the_packer_finds_is_refuted():
    answers = Counter()
    for seed in range(30):
        problem = haulspec.loads("\n".join(random_statements(seed, is_tiny=False)))
        compiled = CompiledTours(problem)
        check = LoadCheck(compiled, 0, 1, lambda: False)
        routes = list(routes_of(compiled, solved(problem, iterations=100), check))
        assert {load for route in routes for load in check.loads.of(route)} == set(check.placed), seed
        # With no packer, the first tier of a new check has only the bounds.
        by_bounds = LoadCheck(compiled, 0, 1, lambda: False, use_packer=False).decide(list(check.placed), 0)
        assert not any(isinstance(result, NoGoodCut) for result in by_bounds.values()), seed
        for load, placements in check.placed.items():
            if len(placements) <= 10:
                question = Question(load, check.loads.ranks_matter, Positions.ROUNDED)
                answer = ask(compiled, question, 0.1, (), lambda: False).is_possible
                assert answer is not False, seed
                answers[answer] += 1
    # An undecided load tests nothing, so CP-SAT must decide nearly all of them.
    assert answers[True] >= max(40, 0.9 * answers.total())
