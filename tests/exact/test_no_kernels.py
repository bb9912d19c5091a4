"""A small spec of orders is proved in a process that never imports numba."""

import json
import subprocess
import sys

import pytest

import haulspec
from haulspec.ir.queries.subproblems import has_drayage
from tests.helpers import CASES, EXPECTED, LINE, ROOT, proved

SCRIPT = """
import json, sys
import haulspec
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.tours.solve import solve_exactly
from haulspec.mip.solvers.dispatch import Solver

options = ExactOptions(Solver("highs"), use_kernels=False)
for variant in sys.argv[2:]:
    problem = haulspec.load(sys.argv[1], variant=variant)
    plan = solve_exactly(problem, options, ProofLimits(), start=None)
    assert [violation for violation in haulspec.verify(problem, plan) if violation.rule != "unserved"] == []
    print(json.dumps(json.loads(plan.to_json())))
assert "numba" not in sys.modules
"""
TOUR_CASES = [case for case, path in CASES.items() if not has_drayage(haulspec.load(path))]


def plans_with_no_kernels(path, *variants):
    done = subprocess.run([sys.executable, "-c", SCRIPT, path, *variants], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_first_example_has_the_same_optimum_as_with_the_packer():
    path = ROOT / "examples" / "first.haul"
    (plan,) = plans_with_no_kernels(path, "base")
    assert (plan["status"], plan["totals"]["cost"]) == (
        "optimal",
        pytest.approx(proved(haulspec.load(path)).totals.cost),
    )


@pytest.mark.parametrize("case", TOUR_CASES)
def test_a_case_has_its_expected_optimum(case):
    variants = [variant for name, variant in EXPECTED if name == case]
    for variant, plan in zip(variants, plans_with_no_kernels(CASES[case], *variants), strict=True):
        expected = EXPECTED[case, variant]
        assert plan["status"] == "optimal"
        assert {term: plan["totals"][term] for term in expected} == pytest.approx(expected, abs=0.01)


def test_unserved_orders_get_their_reasons_and_a_conflict(tmp_path):
    path = tmp_path / "short.haul"
    path.write_text(
        LINE
        + """
        vehicle Van { start: Depot, space: 3 x 2 x 2 m, count: 1 }
        box Cube { size: 1.6 x 1.6 x 1.6 m }, box Pole { size: 4 x 0.1 x 0.1 m }
        order Near { to: A, items: { Cube: 1 } }, order Pair { to: B, items: { Cube: 2 } }
        order Long { to: C, items: { Pole: 1 }, skip_cost: 5 }
        """
    )
    (plan,) = plans_with_no_kernels(path, "base")
    reasons = {entry["order"]: entry["reason"] for entry in plan["unserved"]}
    assert (plan["status"], sorted(reasons)) == ("infeasible", ["Long", "Pair"])
    assert plan["conflict"]
    assert "fits no permitted vehicle" in reasons["Long"]
    assert "the fleet count is reached" in reasons["Pair"]
