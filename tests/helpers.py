"""The specs and functions that the tests share."""

import os
import re
from pathlib import Path
from typing import get_args

import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from haulspec.exact.drayage.solve import solve_drayage
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.tours.solve import solve_exactly
from haulspec.ir.problem import Term
from haulspec.ir.queries.subproblems import has_drayage
from haulspec.mip.solvers.dispatch import Solver

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HAULSPEC_BENCHMARKS", ROOT.parent / "shared" / "benchmarks"))
needs_data = pytest.mark.skipif(
    not (DATA / "reference.tsv").exists(), reason="no benchmark data: set HAULSPEC_BENCHMARKS to its folder"
)


def expectations(source):
    """Return, for each variant of a case, the optimal value of each term that its `# expect` lines give.

    A line that is mistyped raises ValueError, as does a variant with no such line, so that no case is silently dropped.
    """
    variants = {name: {} for name in ("base", *re.findall(r"^variant (\w+)", source, re.MULTILINE))}
    for line in source.splitlines():
        if not re.search(r"#\s*exp|#\s*\w+ \w+ \w+ [\d.]+$", line, re.IGNORECASE):
            continue
        parsed = re.fullmatch(r"# expect (\w+) (\w+) (\d+(?:\.\d+)?)", line)
        if parsed is None:
            raise ValueError(f"not of the form '# expect VARIANT TERM VALUE': {line}")
        variant, term, value = parsed.groups()
        if variant not in variants or term not in get_args(Term) or term in variants[variant]:
            raise ValueError(f"an unknown variant, or an unknown or repeated term: {line}")
        variants[variant][term] = float(value)
    if missing := [name for name, values in variants.items() if not values]:
        raise ValueError(f"no '# expect' line for the variants {missing}")
    return variants


CASES = {path.stem: path for path in sorted((ROOT / "tests" / "cases").glob("*.haul"))}
EXPECTED = {
    (case, variant): values
    for case, path in CASES.items()
    for variant, values in expectations(path.read_text()).items()
}

# A depot, and three shops on a line 10 km apart.
LINE = """
site Depot { x: 0 km, y: 0 km }
site A { x: 10 km, y: 0 km }
site B { x: 20 km, y: 0 km }
site C { x: 30 km, y: 0 km }
"""


def solved(spec, iterations=4000, threads=1, seed=0, **loading):
    """Return the heuristic's plan, bounded by iterations. `solve` has verified it."""
    problem = haulspec.loads(spec, **loading) if isinstance(spec, str) else spec
    return haulspec.solve(problem, "heuristic", iterations=iterations, threads=threads, seed=seed)


def proved(spec, solver="highs", method=None, gap=0.0, limits=None, **loading):
    """Return an exact method's plan, found with no start from the heuristic and then verified."""
    problem = haulspec.loads(spec, **loading) if isinstance(spec, str) else spec
    solve = solve_drayage if has_drayage(problem) else solve_exactly
    plan = solve(problem, ExactOptions(Solver(solver), method, gap=gap), limits or ProofLimits(), start=None)
    excused = ["unserved"] if plan.routes else ["unserved", "balance"]
    assert [violation for violation in haulspec.verify(problem, plan) if violation.rule not in excused] == []
    return plan


def objective_vector(problem, plan):
    """Return a plan's objective vector: the required orders unserved, and then each term."""
    required = {order.name for order in (*problem.orders, *problem.jobs) if order.skip_cost is None}
    return [
        sum(entry.order in required for entry in plan.unserved),
        *(getattr(plan.totals, term) for term in problem.terms),
    ]


def orders_by_route(plan):
    """Return the orders of each route in sequence, with the routes sorted."""
    return sorted([stop.order for stop in route.stops if stop.order] for route in plan.routes)


def errors(spec, **loading):
    """Return the diagnostics of a spec that must fail to load."""
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.load(spec, **loading) if isinstance(spec, Path) else haulspec.loads(spec, **loading)
    return caught.value.diagnostics


def only_error(spec, **loading):
    """Return the diagnostic of a spec that must fail to load with exactly one."""
    (found,) = errors(spec, **loading)
    return found


def run(*arguments, **more):
    """Run the command in this process, and return its result."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **more)
