"""Solves random small specs on every backend, and prints each result that the verifier or brute force contradicts.

python -m tests.agreement FIRST_SEED COUNT
"""

import sys
import warnings
from collections import Counter
from functools import partial

import pytest

import haulspec
from tests.brute_force import METRE, BruteForce
from tests.drayage.brute_force import BruteForce as DrayageBruteForce
from tests.drayage.brute_force_rail import RailBruteForce
from tests.drayage.random_specs import drayage_spec, rail_spec
from tests.helpers import objective_vector, proved, solved
from tests.random_specs import random_statements

SOLVERS = ("highs", "scip", "cvxpy")


def random_spec(seed):
    """Return a spec and its brute-force solver. Three in five are of orders, and the rest of containers."""
    if seed % 5 < 3:
        return "\n".join(random_statements(seed, is_tiny=True)), BruteForce
    if seed % 5 == 3:
        return drayage_spec(seed, seed % 3 == 0), DrayageBruteForce
    return rail_spec(seed), RailBruteForce


def solvers(problem, seed):
    """Yield the name of each backend and method to be tried, and a function that returns its plan."""
    yield "heuristic", lambda: solved(problem, iterations=6000 if problem.orders else 1000)
    for index, solver in enumerate(SOLVERS):
        method = "compact" if index == seed % 3 else "decomposed"
        yield f"{solver} {method}", partial(proved, problem, solver, method)


def compare(problem, plan, optimum):
    """Return "agrees", or how the plan contradicts the optimum of brute force."""
    if optimum is None:
        return "agrees" if not plan.routes else "has a plan where there is none"
    found = objective_vector(problem, plan)
    if found == pytest.approx(optimum, abs=1e-3):
        is_false = plan.status == "infeasible" and not optimum[0]
        return "has a false status" if is_false or (plan.bound or 0) > optimum[1] + 1e-3 else "agrees"
    is_off_grid = any(coordinate % METRE for route in plan.routes for box in route.load for coordinate in box.at)
    if found < optimum and is_off_grid:
        return "agrees"  # It uses positions that brute force does not try.
    return f"is {plan.status} at {found}, not {optimum}"


def differences(seed):
    """Yield the name of each backend that disagrees on a seed's spec, and how."""
    spec, brute_force = random_spec(seed)
    with warnings.catch_warnings(action="ignore", category=haulspec.SpecWarning):
        problem = haulspec.loads(spec)
    optimum = brute_force(problem).optimum()
    for name, solve in solvers(problem, seed):
        try:
            found = compare(problem, solve(), optimum)
        except Exception as error:
            found = f"fails: {error!r}"
        if found != "agrees":
            yield name, found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    tally = Counter()
    for seed in range(first, first + count):
        for name, found in differences(seed):
            tally[name] += 1
            print(f"seed {seed}: {name} {found}", flush=True)
    print(f"{count} specs from seed {first}; differences: {dict(tally)}")
    sys.exit(bool(tally))
