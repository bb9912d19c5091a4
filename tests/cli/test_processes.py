"""The language server, the solver's process and the runs of `compare`: their streams and exit codes."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import haulspec
from haulspec import api
from haulspec.comparing import running
from haulspec.mip.model import STOPPED, SolverLimits
from haulspec.mip.solvers import process as solver_process
from tests.helpers import LINE, ROOT, run

SPEC = LINE + "vehicle Van { start: Depot }, order A { to: A }, variant other { order B { to: B } }"


@pytest.mark.parametrize(("ending", "code"), [(["shutdown", "exit"], 0), (["exit"], 1), (["shutdown"], 0), ([], 0)])
def test_the_language_server_exits_as_the_protocol_asks(ending, code):
    messages = {
        "initialize": {"id": 1, "params": {"capabilities": {}}},
        "shutdown": {"id": 2},
        "exit": {},
    }
    bodies = (json.dumps({"jsonrpc": "2.0", "method": name} | messages[name]) for name in ["initialize", *ending])
    session = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies).encode()
    line = [sys.executable, "-m", "haulspec", "lsp"]
    finished = subprocess.run(line, input=session, capture_output=True, cwd=ROOT, timeout=120)
    assert (finished.returncode, finished.stderr) == (code, b"")
    assert b'"capabilities"' in finished.stdout


def test_the_solver_process_imports_before_it_reads_and_leaves_descriptor_0_alone(folder, monkeypatch):
    probe = """
import os, stat, threading
from pathlib import Path
Path("seen").write_text(f"{threading.active_count()} {stat.S_ISFIFO(os.fstat(0).st_mode)}")
"""
    monkeypatch.syspath_prepend(folder("import_probe.py", probe).parent)
    process = solver_process._Process("import_probe")
    try:
        assert process.call(stopped, SolverLimits(seconds=120)) == STOPPED
    finally:
        process.end()
    assert Path("seen").read_text() == "1 False"


def stopped(_effort, _ballast=b""):
    return STOPPED


def test_a_large_task_does_not_wait_for_a_process_that_never_reads(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder("endless_import.py", "import time\ntime.sleep(600)").parent)
    process = solver_process._Process("endless_import")
    try:
        assert process.call(partial(stopped, _ballast=bytes(1 << 22)), SolverLimits(seconds=0.01)) is None
    finally:
        process.end()


def run_in_this_process(trials, cores):
    yield from ((number, trial.run(1)) for number, trial in trials.items())


@pytest.mark.parametrize(("fault", "code"), [(ZeroDivisionError, 3), (api.PlanRejected, 3), (MemoryError, 1)])
def test_compare_shows_its_table_and_then_owns_up_to_an_internal_error(fault, code, folder, monkeypatch):
    real = api.solve_with

    def solve_with(problem, *given):
        if len(problem.orders) == 2:
            raise fault
        return real(problem, *given)

    monkeypatch.setattr(running, "run_here", run_in_this_process)
    monkeypatch.setattr(api, "solve_with", solve_with)
    result = run("compare", folder("a.haul", SPEC), "--backend", "heuristic", "--iterations", "20", "--out", "t.csv")
    assert (result.exit_code, "a fault in haulspec" in result.stderr) == (code, code == 3)
    assert [line.split(",")[2] for line in Path("t.csv").read_text().splitlines()] == ["status", "feasible", "failed"]


def test_a_crash_is_an_internal_error_and_a_kill_is_not():
    assert [running._result_of_crash(code).is_internal_error for code in (-11, 1, -9)] == [True, True, False]


@pytest.fixture
def held_by_excel(folder, monkeypatch):
    """Windows refuses to open such a file for writing or to replace it, though `os.access` allows it."""
    held = folder("plan.xlsx", "old")

    def refusing(real, position):
        def call(*given, **named):
            if os.path.abspath(given[position]) == str(held):
                raise PermissionError(13, "Permission denied")
            return real(*given, **named)

        return call

    monkeypatch.setattr(os, "open", refusing(os.open, 0))
    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    return held


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_an_output_that_excel_holds_open_is_found_before_the_solve(command, held_by_excel, folder, monkeypatch):
    monkeypatch.delattr(api, "solve_with")
    monkeypatch.delattr(running, "run_here")
    result = run(command, folder("a.haul", SPEC), "--out", "plan.xlsx")
    assert (result.exit_code, "such as Excel" in result.stderr, held_by_excel.read_text()) == (2, True, "old")


def test_a_file_that_excel_opened_meanwhile_gets_the_same_advice(held_by_excel):
    with pytest.raises(haulspec.SpecError, match="close it there"):
        haulspec.Plan().save("plan.xlsx")
    assert os.listdir() == ["plan.xlsx"]
