"""Time to proof: by backend, method and size, and for the Gendreau files with single rules off.

python -m benchmarks.proofs [DATA_FOLDER]
"""

import argparse
import csv
import random
import sys
import tempfile
from pathlib import Path

import haulspec
from benchmarks.timing import command, warm_cache

_BACKENDS = ("highs", "scip", "cvxpy")
_SIZES = {"compact": (6, 9, 12), "decomposed": (12, 20, 30, 40)}
_FILES = ("3l_cvrp01.txt", "3l_cvrp02.txt", "3l_cvrp06.txt")
_RULES_OFF = {
    "all-constraints": (),
    "no-fragility": ("fragility=false",),
    "no-lifo": ("lifo=false",),
    "no-support": ("support=0%",),
    "loading-only": ("fragility=false", "lifo=false", "support=0%"),
}


def routing_spec(orders: int) -> str:
    """Random shops around a depot, about five to a route, with no boxes."""
    draw = random.Random(orders)
    lines = ["site Depot { x: 0 km, y: 0 km }", "vehicle Van { start: Depot, payload: 500 kg, fixed_cost: 50 }"]
    for number in range(orders):
        lines.append(f"site S{number} {{ x: {draw.randint(-50, 50)} km, y: {draw.randint(-50, 50)} km }}")
        lines.append(f"order O{number} {{ to: S{number}, weight: {draw.randint(20, 180)} kg }}")
    return "\n".join(lines)


def prove(spec: Path, *flags: str) -> tuple[haulspec.Plan, str]:
    """The plan, and the seconds to its proof or else the gap."""
    out = spec.with_suffix(".json")
    finished = command("solve", str(spec), "--out", str(out), *flags)
    if finished.code:
        sys.exit(finished.errors)
    plan = haulspec.Plan.load(out)
    return plan, f"{finished.seconds:.1f} s" if plan.status == "optimal" else f"gap {plan.gap or 1:.1%}"


def print_row(*cells: str) -> None:
    """Print one row of the table."""
    print(f"| {' | '.join(cells)} |", flush=True)


def by_size(folder: Path, seconds: str) -> None:
    """Print the time to proof of generated specs of growing size."""
    print_row("spec", "method", *_BACKENDS)
    for method, sizes in _SIZES.items():
        for size in sizes:
            (spec := folder / "routing.haul").write_text(routing_spec(size), encoding="utf-8")
            flags = ("--method", method, "--time-limit", seconds)
            print_row(f"{size} orders", method, *(prove(spec, "--backend", one, *flags)[1] for one in _BACKENDS))


def by_rule(data: Path, folder: Path, files: list[str], seconds: str) -> bool:
    """True if each published optimum is reached and proved."""
    with (data / "gendreau" / "rule-variants.tsv").open(encoding="utf-8") as table:
        rows = sorted(
            (row for row in csv.DictReader(table, delimiter="\t") if row["file"] in files), key=lambda row: row["file"]
        )
    print_row("file", "variant", "published", "found", *_BACKENDS)
    is_reproduced = True
    for row in rows:
        spec = folder / "gendreau.haul"
        command("convert", str(data / "gendreau" / row["file"]), "-o", str(spec))
        flags = [word for rule in _RULES_OFF[row["variant"]] for word in ("--set", f"rules.{rule}")]
        results = [prove(spec, "--backend", one, "--time-limit", seconds, *flags) for one in _BACKENDS]
        found = {f"{plan.totals.distance:.2f}" for plan, _ in results}
        is_reproduced &= found == {row["optimum"]} and all(plan.status == "optimal" for plan, _ in results)
        print_row(row["file"], row["variant"], row["optimum"], ", ".join(sorted(found)), *(time for _, time in results))
    return is_reproduced


def main() -> None:
    """Run the benchmark, and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "data", type=Path, nargs="?", help="the folder of the public sets; without it, generated specs of several sizes"
    )
    parser.add_argument("--files", nargs="+", default=list(_FILES))
    given = parser.parse_args()
    warm_cache()
    with tempfile.TemporaryDirectory() as folder:
        if given.data is None:
            by_size(Path(folder), "30")
        elif not by_rule(given.data, Path(folder), given.files, "300"):
            sys.exit("a published optimum was not reproduced")


if __name__ == "__main__":
    main()
