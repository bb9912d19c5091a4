"""Solves a sample of files with three seeds and growing time limits. Prints the spread, and plots cost against time.

python -m benchmarks.curve DATA_FOLDER docs/pictures/cost-against-time.png
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.run import Case, cases_of, converted
from benchmarks.timing import solved, warm_cache

_SAMPLE = {"gendreau": "19", "shanghai": "13", "krebs": "201"}  # a set, and a part of a file's name
_LIMITS, _SEEDS = (3, 10, 30), (1, 2, 3)


def _gaps(case: Case, limit: int) -> list[float]:
    """In percent, one for each seed."""
    with tempfile.TemporaryDirectory() as folder:
        spec, flags = converted(case, Path(folder)), ("--backend", "heuristic", "--time-limit", str(limit))
        plans = [solved(spec, *flags, "--seed", str(seed))[1] for seed in _SEEDS]
    if not all(plan.is_complete for plan in plans):
        return [float("nan")]
    return [100 * ((plan.totals.distance or 0.0) / (case.best_known or 1.0) - 1) for plan in plans]


def main() -> None:
    """Run the benchmark, and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with reference.tsv and one folder for each set")
    parser.add_argument("picture", type=Path)
    given, figure = parser.parse_args(), Figure(figsize=(9, 2.8), layout="constrained")
    warm_cache()
    for (name, part), axes in zip(_SAMPLE.items(), figure.subplots(1, len(_SAMPLE)), strict=True):
        case = next(case for case in cases_of(given.data, name) if part in case.name)
        gaps = [_gaps(case, limit) for limit in _LIMITS]
        for limit, row in zip(_LIMITS, gaps, strict=True):
            print(f"{case.name:<20} {limit:>3} s", *(f"{gap:>+7.2f}%" for gap in row), flush=True)
        axes.fill_between(_LIMITS, list(map(min, gaps)), list(map(max, gaps)), alpha=0.25)
        axes.plot(_LIMITS, list(map(statistics.mean, gaps)), marker="o")
        axes.set(title=f"{name.title()} {part}", xscale="log", xlabel="time limit (s)", ylabel="gap to best known (%)")
        axes.set_xticks(_LIMITS, list(map(str, _LIMITS)))
        axes.minorticks_off()
    figure.savefig(given.picture, dpi=100)


if __name__ == "__main__":
    main()
