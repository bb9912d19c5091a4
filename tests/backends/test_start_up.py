"""A run with an empty cache: proofs with no kernels, and the processes that compile."""

import os
import subprocess
import sys
import time

import pytest

from haulspec.heuristics.runtime import cache, locks
from tests.helpers import CASES, ROOT

SMALL_GROUP = "cluster_first"  # Its two entries are the quickest to compile.


@pytest.fixture
def python(tmp_path):
    """Runs a program with an empty cache, and returns what it prints."""

    def run(program, **environment):
        settings = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
        settings |= {"PYTHONPATH": str(ROOT), "HAULSPEC_CACHE_DIR": str(tmp_path), **environment}
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=settings)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def files(tmp_path, pattern):
    return sorted((tmp_path / "kernels").glob(pattern))


@pytest.mark.parametrize(
    ("spec", "backend", "cost"),
    [
        (ROOT / "examples" / "first.haul", "auto", "350.01"),
        (CASES["deliveries"], "scip", "387.74"),
        (CASES["drayage"], "auto", "1212.64"),
    ],
    ids=["boxes", "by name", "containers"],
)
def test_a_small_spec_is_proved_with_no_kernel(spec, backend, cost, python, tmp_path):
    program = f"""
import sys, haulspec
from haulspec.backends import quick_proof
quick_proof.PARAMETERS = quick_proof.QuickProofParameters(while_compiling=600, interpreted=600)
plan = haulspec.solve(haulspec.load({str(spec)!r}), {backend!r})
print(plan.status, round(plan.totals.cost, 2), "numba" in sys.modules)
"""
    assert python(program) == ["optimal", cost, "False"]
    assert files(tmp_path, "*") == []


def test_parallel_processes_compile_once_and_report_progress(python, tmp_path):
    program = f"""
import sys
from haulspec.backends.kernels import warm_kernels
notices, lines = [], []
warm_kernels(notices.append, {SMALL_GROUP!r}, progress=lines.append)
print(len(notices), lines[-1].split()[1] if lines else None, "haulspec.heuristics.runtime.compiling" in sys.modules)
"""
    assert python(program) == ["1", f"|{'#' * 24}|", "False"]
    assert python(program) == ["0", "None", "False"]

    # A cache that cannot be written, as in an image, is still read.
    read_only = f"from haulspec.heuristics.runtime import cache\ncache.folder = lambda: cache.Path({os.devnull!r})"
    assert python(read_only + program) == ["0", "None", "False"]

    # Where no process can be started, the run compiles by itself.
    files(tmp_path, "score_route_*.bin")[0].unlink()
    assert python("import sys\nsys.executable = ''" + program)[::2] == ["1", "True"]


BACKGROUND = f"""
import subprocess
from haulspec.heuristics.runtime.processes import compile_in_background
real = subprocess.Popen
def counted(*arguments, **keywords):
    process = real(*arguments, **keywords)
    print(process.pid)
    return process
subprocess.Popen = counted
compile_in_background([{SMALL_GROUP!r}])
"""


def is_running(pid):
    status = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout.strip()
    return status != "" and not status.startswith("Z")


@pytest.mark.skipif(os.name != "posix", reason="it asks ps about the process")
def test_one_background_process_holds_no_pipe_and_ends_by_itself(python, tmp_path):
    assert python(BACKGROUND, HAULSPEC_BACKGROUND_COMPILE="0") == []
    (pid,) = python(BACKGROUND, HAULSPEC_BACKGROUND_COMPILE="1")
    assert files(tmp_path, "*.cached") == []  # Our pipes were closed before it was done.
    assert python(BACKGROUND, HAULSPEC_BACKGROUND_COMPILE="1") == []
    while is_running(pid):
        time.sleep(0.2)
    assert (len(files(tmp_path, "*.bin")), len(files(tmp_path, "*.cached"))) == (2, 1)


def test_an_entry_is_claimed_by_one_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    with locks.claim("entry") as publish, locks.claim("entry") as second:
        publish(0.25)
        assert (second, locks.published_share("entry")) == (None, 0.25)
    with locks.claim("entry") as third:
        assert third is not None
