"""Compares the methods on each example, and times the mining of patterns. Prints the tables of docs/papers.md."""

import csv
import random
import statistics
import tempfile
from pathlib import Path

from benchmarks.timing import EXAMPLES, command

_METHODS = ("ruin_recreate", "colgen", "cluster_first", "evolution", "lns")
_LOADS = 100_000


def _compared(spec: Path, table: Path) -> list[str]:
    seconds = "30" if spec.stem == "rail_week" else "10"
    flags = ["--variant", "base", "--methods", ",".join(_METHODS), "--time-limit", seconds, "--out", str(table)]
    command("compare", str(spec), *flags)
    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    return [
        f"{float(row['cost']):,.0f} ({float(row['time']):.0f} s)" if row["status"] == "feasible" else row["status"]
        for row in rows
    ]


def _history(items: int, is_long: bool) -> str:
    """Each load has five items, in counts that make nearly all loads differ."""
    draw, names = random.Random(0), [f"I{number}" for number in range(items)]
    loads = [{name: draw.randint(1, 20) for name in draw.sample(names, 5)} for _ in range(_LOADS)]
    if is_long:
        rows = (f"{number},{name},{count}" for number, load in enumerate(loads) for name, count in load.items())
        return "\n".join(["load,item,quantity", *rows])
    return "\n".join([",".join(names), *(",".join(str(load.get(name, "")) for name in names) for load in loads)])


def main() -> None:
    """Run the benchmark, and print its figures."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        for items, is_long in ((5, False), (20, False), (200, True)):
            table.write_text(_history(items, is_long))
            seconds = statistics.median(command("patterns", str(table)).seconds for _ in range(3))
            print(f"{_LOADS:,} loads, {items} items, a {'row' if is_long else 'column'} for each: {seconds:.1f} s")
        specs = [*EXAMPLES.glob("*.haul"), *(one for one in EXAMPLES.glob("*/*.haul") if one.stem == one.parent.name)]
        for spec in sorted(specs, key=lambda spec: spec.stem):
            print(f"| `{spec.stem}` | {' | '.join(_compared(spec, table))} |", flush=True)


if __name__ == "__main__":
    main()
