"""What the tests share."""

import os
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from haulspec.exact.drayage.solve import solve_drayage
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.tours.solve import solve_exactly
from haulspec.ir.queries.subproblems import has_drayage
from haulspec.mip.solvers.dispatch import Solver

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HAULSPEC_BENCHMARKS", ROOT.parent / "shared" / "benchmarks"))
needs_data = pytest.mark.skipif(
    not (DATA / "reference.tsv").exists(), reason="no benchmark data: set HAULSPEC_BENCHMARKS to its folder"
)

CASES = {path.stem: path for path in sorted((ROOT / "tests" / "cases").glob("*.haul"))}
EXPECTED = {}  # by case and variant, the optimal value of each term
for case, path in CASES.items():
    for variant, term, value in re.findall(r"# expect (\w+) (\w+) (\S+)", path.read_text()):
        EXPECTED.setdefault((case, variant), {})[term] = float(value)

# A depot, and three shops on a line 10 km apart.
LINE = """
site Depot { x: 0 km, y: 0 km }
site A { x: 10 km, y: 0 km }
site B { x: 20 km, y: 0 km }
site C { x: 30 km, y: 0 km }
"""


def solved(spec, iterations=4000, threads=1, seed=0, **loading):
    """The heuristic's plan, bounded by iterations. `solve` has verified it."""
    problem = haulspec.loads(spec, **loading) if isinstance(spec, str) else spec
    return haulspec.solve(problem, "heuristic", iterations=iterations, threads=threads, seed=seed)


def proved(spec, solver="highs", method=None, gap=0.0, allowance=None, **loading):
    """An exact method's plan with no start from the heuristic, verified."""
    problem = haulspec.loads(spec, **loading) if isinstance(spec, str) else spec
    solve = solve_drayage if has_drayage(problem) else solve_exactly
    plan = solve(problem, ExactOptions(Solver(solver), method, gap=gap), allowance or ProofLimits(), start=None)
    excused = ["unserved"] if plan.routes else ["unserved", "balance"]
    assert [one for one in haulspec.verify(problem, plan) if one.rule not in excused] == []
    return plan


def ranked(problem, plan):
    required = {order.name for order in (*problem.orders, *problem.jobs) if order.skip_cost is None}
    return [
        sum(entry.order in required for entry in plan.unserved),
        *(getattr(plan.totals, term) for term in problem.terms),
    ]


def orders_by_route(plan):
    return sorted([stop.order for stop in route.stops if stop.order] for route in plan.routes)


def errors(spec, **loading):
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.load(spec, **loading) if isinstance(spec, Path) else haulspec.loads(spec, **loading)
    return caught.value.diagnostics


def only_error(spec, **loading):
    (found,) = errors(spec, **loading)
    return found


def run(*arguments, **more):
    """The command, in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **more)
