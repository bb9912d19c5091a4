"""Times the first run of some specs with an empty cache, and then small runs with a full one.

python -m benchmarks.startup
"""

import statistics
import tempfile

from benchmarks.timing import EXAMPLES, SMALL_SPEC, command

_REPEATS = 5
_CASES = EXAMPLES.parent / "tests" / "cases"
_APPLIANCES = str(EXAMPLES / "appliances" / "appliances.haul")
# With no iterations, a run ends where the search would start, but for verifying and printing the first plan.
_FIRST_RUNS = {
    "first.haul": ("solve", SMALL_SPEC),
    "a small spec with containers": ("solve", str(_CASES / "drayage.haul")),
    "a small spec with trains": ("solve", str(_CASES / "rail.haul")),
    "the liner company's day": ("solve", str(EXAMPLES / "liner_day" / "liner_day.haul")),
    "the appliances day, until the search": ("solve", _APPLIANCES, "--iterations", "0"),
    "warmup": ("warmup",),
}


def _print_row(label: str, arguments: tuple[str, ...], cache: str, repeats: int) -> None:
    environment = {"HAULSPEC_CACHE_DIR": cache, "HAULSPEC_BACKGROUND_COMPILE": "1"}
    runs = [command(*arguments, environment=environment) for _ in range(repeats)]
    if any(run.code for run in runs):
        raise SystemExit(runs[0].errors)
    print(f"{label:<45} {statistics.median(run.seconds for run in runs):6.2f} s", flush=True)


def main() -> None:
    """Print one row for each run. Each cold run has a cache of its own."""
    for label, arguments in _FIRST_RUNS.items():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            _print_row(f"empty cache: {label}", arguments, cache, 1)
            if arguments == ("warmup",):
                _print_row("full cache: check first.haul", ("check", SMALL_SPEC), cache, _REPEATS)
                _print_row("full cache: solve first.haul", ("solve", SMALL_SPEC), cache, _REPEATS)
            else:  # This waits for the background process, which would slow the next run down.
                command("warmup", arguments[1], environment={"HAULSPEC_CACHE_DIR": cache})


if __name__ == "__main__":
    main()
