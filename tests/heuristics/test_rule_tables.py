"""The tables of custom rules and their kernel, against the plain meaning of the rules."""

from itertools import combinations

import numpy as np
import pytest

import haulspec
from haulspec.compiler.rule_tables import CompiledRules
from haulspec.compiler.violation_codes import ViolationCode
from haulspec.heuristics.search.custom_rules import new_rule_scratch, rule_violation
from haulspec.ir.queries.catalog import Catalog

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

SITES = """
travel { speed: 60 km/h }
site Port { x: 0 km, y: 0 km, empties: true }
site A { x: 1 km, y: 0 km }, site B { x: 2 km, y: 0 km }, site C { x: 3 km, y: 0 km }
vehicle Truck { start: Port }
"""


def violation(statements, route, is_complete=True):
    problem = haulspec.loads(SITES + statements)
    orders = problem.orders or problem.jobs
    tables = CompiledRules(Catalog(problem), orders).tables(np.arange(len(orders)))
    return rule_violation(np.array(route), 0, is_complete, tables, new_rule_scratch(tables))


CUSTOMERS = ["A", "B", "C", "AB", "AC", "BC"]


@pytest.mark.parametrize("pair", list(combinations(range(len(CUSTOMERS)), 2)))
def test_a_sharing_rule_holds_for_any_customer_of_a_job(pair):
    lines = [f"import I{sites} {{ type: Box, from: Port, to: [{', '.join(sites)}] }}" for sites in CUSTOMERS]
    statements = "\n".join(["container Box {}", *lines, "rule apart: forbid sharing where a.to == A and b.to == B"])
    first, second = (CUSTOMERS[job] for job in pair)
    is_forbidden = ("A" in first and "B" in second) or ("B" in first and "A" in second)
    assert violation(statements, pair) == (ViolationCode.SHARING if is_forbidden else ViolationCode.FEASIBLE)


@pytest.mark.parametrize("declaration", ["order O{} {{ to: A,", "import I{} {{ type: Box, from: Port, to: A,"])
def test_a_negative_amount_may_mend_an_incomplete_route(declaration):
    kind = declaration.split()[0]
    lines = [f"{declaration.format(number)} points: {points} }}" for number, points in enumerate([3, -2, 9])]
    header = ["container Box {}"] if kind == "import" else []
    statements = "\n".join(
        [*header, f"attribute {kind}.points: number", *lines, "rule few: limit sum(order.points) <= 2"]
    )
    assert violation(statements, [0]) == ViolationCode.LIMIT
    assert violation(statements, [0], is_complete=False) == ViolationCode.FEASIBLE
    assert violation(statements, [0, 1]) == ViolationCode.FEASIBLE
    assert violation(statements, [2], is_complete=False) == ViolationCode.LIMIT
