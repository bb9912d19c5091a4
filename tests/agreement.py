"""Random small specs on every backend, against the verifier and brute force. It prints each that differs.

python -m tests.agreement FIRST_SEED COUNT
"""

import sys
import warnings
from collections import Counter

import pytest

import haulspec
from tests.brute_force import METRE, BruteForce
from tests.drayage.brute_force import BruteForce as DrayageBruteForce
from tests.drayage.brute_force_rail import RailBruteForce
from tests.drayage.random_specs import drayage_spec, rail_spec
from tests.helpers import proved, ranked, solved
from tests.random_specs import random_statements

SOLVERS = ("highs", "scip", "cvxpy")


def drawn(seed):
    """Three in five are of orders, and the rest of containers."""
    if seed % 5 < 3:
        return "\n".join(random_statements(seed, is_tiny=True)), BruteForce
    if seed % 5 == 3:
        return drayage_spec(seed, seed % 3 == 0), DrayageBruteForce
    return rail_spec(seed), RailBruteForce


def plans(problem, seed):
    yield "heuristic", lambda: solved(problem, iterations=6000 if problem.orders else 1000)
    for at, solver in enumerate(SOLVERS):
        method = "compact" if at == seed % 3 else "decomposed"
        yield f"{solver} {method}", lambda solver=solver, method=method: proved(problem, solver, method)


def verdict(problem, plan, optimum):
    if optimum is None:
        return "agrees" if not plan.routes else "has a plan where there is none"
    found = ranked(problem, plan)
    if found == pytest.approx(optimum, abs=1e-3):
        is_false = plan.status == "infeasible" and not optimum[0]
        return "has a false status" if is_false or (plan.bound or 0) > optimum[1] + 1e-3 else "agrees"
    if found < optimum and any(at % METRE for route in plan.routes for box in route.load for at in box.at):
        return "agrees"  # it uses positions that brute force does not try
    return f"is {plan.status} at {found}, not {optimum}"


def differences(seed):
    spec, brute_force = drawn(seed)
    with warnings.catch_warnings(action="ignore", category=haulspec.SpecWarning):
        problem = haulspec.loads(spec)
    optimum = brute_force(problem).optimum()
    for means, solve in plans(problem, seed):
        try:
            found = verdict(problem, solve(), optimum)
        except Exception as fault:
            found = f"fails: {fault!r}"
        if found != "agrees":
            yield means, found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    tally = Counter()
    for seed in range(first, first + count):
        for means, found in differences(seed):
            tally[means] += 1
            print(f"seed {seed}: {means} {found}", flush=True)
    print(f"{count} specs from seed {first}; differences: {dict(tally)}")
    sys.exit(bool(tally))
