"""Replans the distributor's day with three quarters of its routes locked, and times its report and exports."""

import argparse
import csv
import random
from pathlib import Path

from benchmarks.timing import command, distributor_day, solved, warm_cache


def _change_orders(table: Path, free: set[str], draw: random.Random) -> None:
    """Of the orders that are not locked, a tenth are cancelled, a tenth grow, and a tenth are placed twice."""
    header, *rows = csv.reader(table.read_text().splitlines())
    fate, changed = {order: draw.randrange(10) for order in sorted(free)}, [header]
    for order, site, item, quantity, *rest in rows:
        more = int(quantity) + (fate.get(order) == 1)
        changed += [] if fate.get(order) == 0 else [[order, site, item, str(more), *rest]]
        changed += [[f"{order}b", site, item, quantity, *rest]] if fate.get(order) == 2 else []
    table.write_text("".join(",".join(row) + "\n" for row in changed))


def main() -> None:
    """Run the benchmark, and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the spec, its tables and the plans are written")
    parser.add_argument("--customers", type=int, default=850)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    spec, draw = distributor_day(given.folder, given.customers), random.Random(0)
    warm_cache()
    before, earlier = solved(spec, "--time-limit", "30")[1], str(given.folder / "before.json")
    before.save(earlier)
    for name, line in {"report": ["report", str(spec), earlier], "xlsx": ["convert", earlier]}.items():
        out = given.folder / f"plan.{'html' if name == 'report' else name}"
        print(f"{name}: {command(*line, '-o', str(out)).seconds:.1f} s, {out.stat().st_size / 2**20:.1f} MB")
    locked = draw.sample(before.routes, round(0.75 * len(before.routes)))
    free = {stop.order or "" for route in before.routes for stop in route.stops}
    _change_orders(given.folder / "orders.csv", free - {stop.order for one in locked for stop in one.stops}, draw)
    run, after = solved(spec, "--start", earlier, "--lock", ",".join(route.id for route in locked))
    kept = sum(route in after.routes for route in locked)
    print(f"replanning: {run.seconds:.1f} s, {after.status}, {kept} of {len(before.routes)} routes kept as locked")
    print(f"cost: {before.totals.cost:,.0f} before, {after.totals.cost:,.0f} after")


if __name__ == "__main__":
    main()
