"""Times the one-off compile, and then `check` and `solve` of a small spec.

python -m benchmarks.startup
"""

import statistics
import tempfile

from benchmarks.timing import SMALL_SPEC, command

_REPEATS = 5


def main() -> None:
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = {"HAULSPEC_CACHE_DIR": empty_cache}
        for label, name, repeats in (
            ("first solve", "solve", 1),
            ("check", "check", _REPEATS),
            ("solve", "solve", _REPEATS),
        ):
            runs = [command(name, SMALL_SPEC, environment=environment) for _ in range(repeats)]
            if any(run.code for run in runs):
                raise SystemExit(runs[0].errors)
            seconds, megabytes = (
                statistics.median(run.seconds for run in runs),
                max(run.megabytes for run in runs),
            )
            print(f"{label:<12} {seconds:6.2f} s {megabytes:5.0f} MB")


if __name__ == "__main__":
    main()
