"""Every solver, with routes listed and priced, and the heuristic, against brute force."""

from functools import cache

import pytest

import haulspec
from haulspec.exact.drayage import solve
from haulspec.heuristics.drayage import search
from tests.drayage.brute_force import BruteForce
from tests.drayage.brute_force_rail import RailBruteForce
from tests.drayage.random_specs import drayage_spec, rail_spec
from tests.helpers import objective_vector, proved, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


@cache
def tiny(kind, seed):
    problem = haulspec.loads(rail_spec(seed) if kind == "rail" else drayage_spec(seed, kind == "drop_and_pick"))
    return problem, (RailBruteForce if kind == "rail" else BruteForce)(problem).optimum()


def agrees(problem, plan, optimum):
    return not plan.routes if optimum is None else objective_vector(problem, plan) == pytest.approx(optimum, abs=1e-3)


SEEDS = {"drayage": range(40), "drop_and_pick": range(20), "rail": range(30)}
TINY = [(kind, seed) for kind, seeds in SEEDS.items() for seed in seeds]


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    ("solver", "kind", "seed"),
    [(solver, *one) for solver, step in (("highs", 1), ("scip", 4), ("cvxpy", 10)) for one in TINY[::step]],
)
def test_a_tiny_spec_is_proved_at_the_optimum_of_brute_force(solver, kind, seed, is_listed, monkeypatch):
    if not is_listed:
        monkeypatch.setattr(solve, "MAX_LISTED", 1)
    problem, optimum = tiny(kind, seed)
    plan = proved(problem, solver)
    assert plan.status == ("infeasible" if optimum is None or optimum[0] else "optimal")
    assert agrees(problem, plan, optimum)
    assert not any("before placing it" in entry.reason for entry in plan.unserved)


@pytest.mark.parametrize(("kind", "seed"), TINY)
def test_the_heuristic_reaches_it(kind, seed):
    problem, optimum = tiny(kind, seed)
    assert agrees(problem, solved(problem, iterations=1000), optimum)


@pytest.mark.parametrize("kind", SEEDS)
def test_the_search_alone_nearly_always_does(kind, monkeypatch):
    monkeypatch.setattr(search, "PARAMETERS", search.SearchParameters(max_enumerated_routes=1))
    found = [
        agrees(problem, solved(problem, iterations=1000), optimum)
        for problem, optimum in (tiny(kind, seed) for seed in SEEDS[kind])
    ]
    assert sum(found) >= 0.9 * len(found)
