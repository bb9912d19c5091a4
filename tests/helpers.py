"""What the tests share."""

import os
from pathlib import Path

import pytest

import haulspec

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HAULSPEC_BENCHMARKS", ROOT.parent / "shared" / "benchmarks"))
needs_data = pytest.mark.skipif(
    not (DATA / "reference.tsv").exists(), reason="no benchmark data: set HAULSPEC_BENCHMARKS to its folder"
)

# A depot, and three shops on a line 10 km apart.
LINE = """
site Depot { x: 0 km, y: 0 km }
site A { x: 10 km, y: 0 km }
site B { x: 20 km, y: 0 km }
site C { x: 30 km, y: 0 km }
"""


def solved(spec, iterations=4000, threads=1, seed=0, **loading):
    """A plan, bounded by iterations. `solve` has verified it."""
    problem = haulspec.loads(spec, **loading) if isinstance(spec, str) else spec
    return haulspec.solve(problem, iterations=iterations, threads=threads, seed=seed)


def orders_by_route(plan):
    return sorted([stop.order for stop in route.stops if stop.order] for route in plan.routes)


def errors(spec, **loading):
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.load(spec, **loading) if isinstance(spec, Path) else haulspec.loads(spec, **loading)
    return caught.value.diagnostics


def only_error(spec, **loading):
    (found,) = errors(spec, **loading)
    return found
