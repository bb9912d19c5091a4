"""Times the liner company's day, whole command: its variants on each backend, wide windows, and ten times the orders.

python -m benchmarks.drayage [variants] [wide] [large]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.timing import drawn, solved, warm_cache

EXAMPLE = Path(__file__).parents[1] / "examples" / "liner_day" / "liner_day.haul"
_VARIANTS = ("base", "no_turns", "free", "balance_15", "imports_first", "fewest_trucks", "fewest_trucks_semi_free")


def _run(label: str, spec: Path, variant: str, backend: str, seconds: int) -> None:
    run, plan = solved(spec, "--variant", variant, "--backend", backend, "--time-limit", str(seconds))
    figures = f"{plan.totals.vehicles:5} trucks, cost {plan.totals.cost:10,.2f}"
    figures += "" if plan.bound is None else f", bound {plan.bound:,.2f}"
    print(
        f"{label:<8}{variant:<25}{backend:<10}{run.seconds:5.1f} s {run.megabytes:5.0f} MB  {plan.status:<9}{figures}",
        flush=True,
    )


def main() -> None:
    """Run the benchmark, and print its figures."""
    parts = sys.argv[1:] or ["variants", "wide", "large"]
    warm_cache()
    if "variants" in parts:
        for variant in _VARIANTS:
            for backend in ("highs", "scip", "cvxpy", "heuristic"):
                _run("day", EXAMPLE, variant, backend, 10 if backend == "heuristic" else 60)
    with tempfile.TemporaryDirectory() as folder:
        if "wide" in parts:
            for backend, seconds in (("highs", 60), ("heuristic", 10)):
                _run("wide", drawn(EXAMPLE, Path(folder), window=480), "fewest_trucks", backend, seconds)
        if "large" in parts:
            for variant in ("base", "fewest_trucks"):
                _run("large", drawn(EXAMPLE, Path(folder), scale=10), variant, "auto", 55)


if __name__ == "__main__":
    main()
