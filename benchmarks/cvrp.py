"""Routing with no boxes: haulspec and PyVRP on the CVRPLIB files, at the same moment and on one core each.

python -m benchmarks.cvrp DATA_FOLDER
"""

import argparse
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.run import Case, cases_of, converted
from benchmarks.timing import solved, warm_cache


def _ours(spec: Path, seconds: float, seed: int) -> float:
    """The limit covers the whole command, reading the spec included; PyVRP's covers only its search."""
    _, plan = solved(
        spec, "--backend", "heuristic", "--threads", "1", "--time-limit", str(seconds), "--seed", str(seed)
    )
    return plan.totals.distance or 0.0 if plan.is_complete else float("inf")


def _gaps(case: Case, seconds: float, seed: int) -> list[float]:
    data = pyvrp.read(case.file, round_func="round")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as beside:
        ours = beside.submit(_ours, converted(case, Path(folder)), seconds, seed)
        theirs = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).cost()
        return [cost / (case.best_known or cost) - 1 for cost in (ours.result(), theirs)]


def main() -> None:
    """Run the benchmark, and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with reference.tsv and cvrplib/")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    given, rows = parser.parse_args(), []
    warm_cache()
    print(f"{'file':<14} haulspec   PyVRP")
    for case in cases_of(given.data, "cvrplib"):
        rows.append(_gaps(case, given.time_limit, given.seed))
        print(f"{case.name:<14}", *(f"{gap:>+8.2%}" for gap in rows[-1]), flush=True)
    print(f"{'mean':<14}", *(f"{statistics.mean(column):>+8.2%}" for column in zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
