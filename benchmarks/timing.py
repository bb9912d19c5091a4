"""Runs the `haulspec` command as a user would, and measures its wall time and peak memory."""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from haulspec import Plan

EXAMPLES = Path(__file__).parents[1] / "examples"
SMALL_SPEC = str(EXAMPLES / "first.haul")


@dataclass(frozen=True)
class Finished:
    """The outcome of one command."""

    code: int
    errors: str
    seconds: float
    megabytes: float  # NaN where the system does not tell


def command(*arguments: str, environment: Mapping[str, str] | None = None) -> Finished:
    """Run `haulspec` with these arguments, and return its exit code, wall time and peak memory."""
    started, megabytes = time.monotonic(), float("nan")
    line = [sys.executable, "-m", "haulspec", *arguments]
    settings = {**os.environ, **(environment or {})}
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=settings) as process:
        errors = process.stderr.read() if process.stderr else ""
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Finished(process.returncode, errors, time.monotonic() - started, megabytes)


def solved(spec: Path, *flags: str) -> tuple[Finished, Plan]:
    """Solve a spec with the command, and return the run and its plan."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "plan.json"
        run = command("solve", str(spec), "--out", str(out), *flags)
        if not out.exists():
            raise SystemExit(run.errors)
        return run, Plan.load(out)


def drawn(example: Path, folder: Path, **shape: float) -> Path:
    """Return a copy of the example's spec, beside tables that its generator draws to another shape."""
    runpy.run_path(str(example.with_name("generate.py")))["write"](folder, **shape)
    return Path(shutil.copy(example, folder))


def distributor_day(folder: Path, customers: int) -> Path:
    """Draw the distributor's day with this many customers, and return its spec."""
    return drawn(EXAMPLES / "distributor" / "distributor.haul", folder, customers=customers, seed=0)


def warm_cache() -> None:
    """Compile all kernels, so that no measured run waits for them."""
    command("warmup")
