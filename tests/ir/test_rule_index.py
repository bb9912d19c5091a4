"""The indexes on rules change no result: each is compared with trying every rule on every pair."""

import random
import warnings
from itertools import permutations

import numpy as np
import pytest

import haulspec
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.ir.checks.vacuous_rules import vacuous_rules
from haulspec.ir.plan import Plan, Route, Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import value_of
from tests.helpers import LINE, solved

ORDERS = 9


def condition(rng, names, depth=2):
    if depth and rng.random() < 0.7:
        left, right = condition(rng, names, depth - 1), condition(rng, names, depth - 1)
        return rng.choice([f"({left} and {right})", f"({left} and {right})", f"({left} or {right})", f"(not {left})"])
    one, other, order = rng.choice(names), rng.choice(names), f"O{rng.randrange(ORDERS)}"
    return rng.choice(
        [
            f"({one} == {order})",
            f"({one} != {order})",
            f"({one} in [{order}, O{rng.randrange(ORDERS)}])",
            f'("c{rng.randrange(3)}" == {one}.chain)',
            f"({one}.to == {rng.choice('ABC')})",
            f"{one}.cold",
            f"({one}.weight > {other}.weight)",
            f"({one}.chain == {other}.chain)",
        ]
    )


def random_problem(seed):
    rng = random.Random(seed)
    spec = (
        LINE
        + "attribute order.chain: text, attribute order.cold: bool, vehicle V { start: Depot }, vehicle W { start: Depot }"
    )
    for at in range(ORDERS):
        traits = f'weight: {rng.randint(1, 3)} kg, chain: "c{rng.randrange(3)}", cold: {rng.choice(["true", "false"])}'
        spec += f"\norder O{at} {{ to: {rng.choice('ABC')}, {traits} }}"
    for at in range(3):
        spec += f"\nrule share{at}: forbid sharing where {condition(rng, 'ab')}"
        spec += f"\nrule serve{at}: forbid serving where vehicle == V and {condition(rng, ['order'])}"
        spec += f"\nrule limit{at}: limit count(order where {condition(rng, ['order'])}) <= {rng.randint(1, 3)}"
    with warnings.catch_warnings(action="ignore"):
        return haulspec.loads(spec)


def matches(problem):
    """For each rule, the orders or pairs of orders for which its condition holds, with vehicle V."""
    catalog, numbered = Catalog(problem), list(enumerate(problem.orders))
    pairs = {(at, to): {"a": a, "b": b} for (at, a), (to, b) in permutations(numbered, 2)}
    singles = {at: {"order": order, "vehicle": problem.vehicles[0]} for at, order in numbered}
    return {
        rule.name: {
            key
            for key, scope in (pairs if "share" in rule.name else singles).items()
            if value_of(catalog, rule.where, **scope)
        }
        for rule in problem.own_rules
    }


@pytest.mark.parametrize("seed", range(60))
def test_the_indexes_find_what_a_plain_search_finds(seed):
    problem = random_problem(seed)
    expected, rules = matches(problem), CompiledTours(problem).rules
    assert [rule.name for rule in vacuous_rules(problem)] == [name for name, found in expected.items() if not found]

    first, second, holds = rules.incompatible
    incompatible = {(a, b) for a, b in np.argwhere(holds[np.ix_(first, second)]).tolist() if a != b}
    assert incompatible == set().union(*(expected[f"share{at}"] for at in range(3)))
    assert set(np.flatnonzero(~rules.may_serve[:, 0])) == set().union(*(expected[f"serve{at}"] for at in range(3)))
    uses = np.array([rules.stop_uses(order) for order in problem.orders])
    assert [set(np.flatnonzero(column)) for column in uses.T] == [expected[f"limit{at}"] for at in range(3)]

    stops = (
        Stop(site="Depot"),
        *(Stop(site=order.to, order=order.name) for order in problem.orders),
        Stop(site="Depot"),
    )
    found = [
        violation.rule
        for violation in haulspec.verify(problem, Plan(routes=(Route(id="V-1", vehicle="V", stops=stops),)))
    ]
    for rule in problem.own_rules:
        holding = expected[rule.name]
        if "share" in rule.name:
            assert found.count(rule.name) == len({frozenset(pair) for pair in holding})
        else:
            assert found.count(rule.name) == (len(holding) if "serve" in rule.name else len(holding) > rule.bound.value)

    assert solved(problem, iterations=50).status == "feasible"
