"""Plans the six classes of Heggen et al. (2019), integrated and sequential, and a week of three times the size.

python -m benchmarks.rail [classes] [large]
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import haulspec
from benchmarks.timing import drawn, solved, warm_cache
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.exact.drayage.generation import StageRestriction, TruckRoutePool
from haulspec.mip.model import SolverLimits
from haulspec.mip.solvers.highs import solve_mip

EXAMPLE = Path(__file__).parents[1] / "examples" / "rail_week" / "rail_week.haul"


def _bound(spec: Path) -> float:
    """The flow relaxation, which is also the first bound of the exact backends."""
    compiled = CompiledDrayage(haulspec.load(spec))
    anchor = TruckRoutePool(DrayagePartitioning(compiled), solve_mip).flow_bound(
        StageRestriction([0, 0], compiled.max_tasks), SolverLimits()
    )
    return anchor.bound if anchor else 0.0


def _classes(folder: Path) -> None:
    for demand, is_clustered in product((0.75, 0.85, 0.95), (False, True)):
        spec = drawn(EXAMPLE, folder, demand=demand, is_clustered=is_clustered)
        run, plan = solved(spec, "--time-limit", "29")
        sequential = solved(spec, "--variant", "sequential", "--time-limit", "29")[1]
        bound = _bound(spec)
        cost, other = plan.totals.cost or 0.0, sequential.totals.cost or 0.0
        print(
            f"{demand:.0%} {'clustered' if is_clustered else 'random':<10}{run.seconds:5.1f} s {run.megabytes:5.0f} MB "
            f"{plan.status} {cost:,.0f}, sequential {sequential.status} {other:,.0f}, saving {1 - cost / other:.2%}, "
            f"bound {bound:,.0f}, gap {1 - bound / cost:.2%}",
            flush=True,
        )


def main() -> None:
    """Run the benchmark, and print its figures."""
    parts = sys.argv[1:] or ["classes", "large"]
    warm_cache()
    with tempfile.TemporaryDirectory() as folder:
        if "classes" in parts:
            _classes(Path(folder))
        if "large" in parts:
            run, plan = solved(drawn(EXAMPLE, Path(folder), scale=3), "--time-limit", "120")
            used = f"{run.seconds:.1f} s {run.megabytes:.0f} MB"
            print(f"{len(plan.bookings)} booked {used} {plan.status} {plan.totals.cost:,.0f}")


if __name__ == "__main__":
    main()
