"""Draws the distributor's day at the size of the largest of Rajaei et al. (2022), solves it, and prints its figures."""

import argparse
from pathlib import Path

from benchmarks.run import measure, print_header
from benchmarks.timing import drawn, warm_cache

_EXAMPLE = Path(__file__).parents[1] / "examples" / "distributor" / "distributor.haul"


def generate(folder: Path, customers: int, seed: int) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return drawn(_EXAMPLE, folder, customers=customers, seed=seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where the spec, its tables and the plan are written")
    parser.add_argument("--customers", type=int, default=850)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", default="60")
    given = parser.parse_args()
    spec = generate(given.folder, given.customers, given.seed)
    warm_cache()
    print_header()
    outcome = measure(f"{given.customers} customers", spec, None, ["--time-limit", given.time_limit])
    raise SystemExit(0 if outcome.is_valid else 1)


if __name__ == "__main__":
    main()
