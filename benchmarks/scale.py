"""The distributor's day at the size of the largest of Rajaei et al. (2022), at ten times that, and on one thread.

python -m benchmarks.scale
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import haulspec
from benchmarks.timing import command, distributor_day, solved, warm_cache

_RUNS = ((850, 4), (850, 60), (8500, 115))  # customers, and the time limit
_THREAD_SECONDS = "30"


def _seconds(step: Callable[[], object]) -> float:
    started = time.monotonic()
    step()
    return time.monotonic() - started


def _plan_a_day(folder: Path, customers: int, limit: float) -> None:
    spec, out = distributor_day(folder, customers), folder / "plan.json"
    if (run := command("solve", str(spec), "--out", str(out), "--time-limit", str(limit))).code:
        raise SystemExit(run.errors)
    problem, plan = haulspec.load(spec), haulspec.Plan.load(out)
    boxes, cost = sum(len(route.load) for route in plan.routes), (plan.totals.cost or 0.0) / customers
    print(
        f"{customers} customers, {boxes} boxes, limit {limit} s: {run.seconds:.1f} s, {run.megabytes:.0f} MB, "
        f"{len(plan.routes)} vehicles, cost {cost:.1f} a customer"
    )
    steps = {
        "read": _seconds(lambda: haulspec.load(spec)),
        "verify": _seconds(lambda: haulspec.verify(problem, plan)),
        "write": _seconds(lambda: plan.save(out)),
        "report command": command("report", str(spec), str(out), "-o", str(folder / "plan.html")).seconds,
    }
    print("  " + ", ".join(f"{step} {seconds:.2f} s" for step, seconds in steps.items()), flush=True)


def _iterations(spec: Path, threads: int) -> int:
    _, plan = solved(spec, "--threads", str(threads), "--time-limit", _THREAD_SECONDS)
    return (plan.run and plan.run.iterations) or 0


def main() -> None:
    """Run the benchmark, and print its figures."""
    warm_cache()
    with tempfile.TemporaryDirectory() as folder:
        for customers, limit in _RUNS:
            _plan_a_day(Path(folder), customers, limit)
        one, two = (_iterations(distributor_day(Path(folder), 850), threads) for threads in (1, 2))
        print(f"iterations in {_THREAD_SECONDS} s: {one} on one thread, {two} on two, {two / one:.2f} times as many")


if __name__ == "__main__":
    main()
