"""`compare`, here and on a cluster."""

import csv
import multiprocessing.process
import os
import threading
import time
from functools import partial

import pytest
from distributed import Client, LocalCluster

import haulspec
from haulspec.backends.cluster import client as clusters
from haulspec.comparing import running
from haulspec.comparing.trials import Combinations, Result, listed_values, trials_of
from haulspec.dsl import Spec
from tests.helpers import LINE, ROOT, run

SPEC = (
    LINE
    + """
param fixed = 5
vehicle Van { start: Depot, space: 2 x 1 x 1 m, fixed_cost: fixed }
box Cube { size: 1 x 1 x 1 m }
order A { to: A, items: { Cube: 1 } }
order C { to: C, items: { Cube: 1 } }
variant "=small" { vehicle Van { space: 1 x 1 x 1 m } }
variant tiny     { vehicle Van { count: 1, space: 1 x 1 x 1 m } }
"""
)
QUICK = ("--iterations", "200", "--backend", "heuristic")


@pytest.fixture(autouse=True)
def spec(folder):
    return folder("a.haul", SPEC)


def table():
    with open("t.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_variants_and_sweeps_stand_in_one_table_and_a_bad_run_loses_no_other():
    result = run("compare", "a.haul", "--sweep", "fixed=5,-1,15", "--out", "t.csv", "--report", "t.html", *QUICK)
    assert [(row["variant"], row["fixed"], row["status"], row["cost"], row["change"]) for row in table()] == [
        ("base", "5", "feasible", "65.0", "0.0"),
        ("base", "'-1", "refused", "", ""),
        ("base", "15", "feasible", "75.0", "0.153846"),
        ("'=small", "5", "feasible", "90.0", "0.384615"),
        ("'=small", "'-1", "refused", "", ""),
        ("'=small", "15", "feasible", "110.0", "0.692308"),
        ("tiny", "5", "partial", "25.0", ""),
        ("tiny", "'-1", "refused", "", ""),
        ("tiny", "15", "partial", "35.0", ""),
    ]
    assert result.stdout.splitlines()[3].split()[:9] == [
        "base",
        "15",
        "heuristic",
        "feasible",
        "75.00",
        "+15.4%",
        "1",
        "60.0",
        "100%",
    ]
    assert (result.exit_code, "[9/9]" in result.stderr, "cannot be negative" in result.stderr) == (1, True, True)


def test_each_backend_runs_with_its_own_methods_and_every_seed():
    combinations = Combinations(["base"], ["highs", "heuristic"], ["compact", "decomposed"], seeds=2)
    assert [list(trial.labels.values())[1:] for trial in trials_of(Spec(SPEC), combinations, seed=7)] == [
        [*solver, seed]
        for solver in (["highs", "compact"], ["highs", "decomposed"], ["heuristic", ""])
        for seed in "78"
    ]


def test_swept_values_may_hold_commas():
    assert listed_values('[A, B], "x,y",{ a: 1, b: 2 },3 cm') == ["[A, B]", '"x,y"', "{ a: 1, b: 2 }", "3 cm"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--sweep", "fixed"), "sweeps nothing"),
        (("--sweep", "fixd=1,2"), "did you mean 'fixed'"),
        (("--backends", "hihgs"), "did you mean 'highs'"),
        (("--methods", "compct"), "did you mean 'compact'"),
        (("--variant", "tiyn"), "did you mean 'tiny'"),
        (("--seeds", "100000"), "past the limit"),
        (("--out", "t.txt"), "end it in .csv"),
        (("--report", "a.haul"), "an input"),
        (("--time-limit", "0"), "no possible time limit"),
    ],
)
def test_bad_flags_are_refused_before_any_run(flags, words):
    result = run("compare", "a.haul", *flags)
    assert (result.exit_code, words in result.stderr) == (2, True)


class Ending:
    """Stands in for a run, and ends its process when it is unpickled there."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_run_that_crashes_takes_no_other_along():
    (trial,) = trials_of(Spec(SPEC), Combinations(["base"], ["heuristic"]), iterations=200)
    results = dict(running.run_here({0: Ending(), 1: trial}, cores=1))
    assert results[0] == Result(note="its process ended with code 9; was memory short?")
    assert results[1].plan.totals.cost == 65


def test_the_exit_code_is_known_though_another_thread_reaps_the_process(monkeypatch):
    """Starting a process polls all children, so a thread of dask may collect the code and only then record it."""
    waitpid, join = os.waitpid, multiprocessing.process.BaseProcess.join
    reaped, joined = threading.Event(), threading.Event()

    def waitpid_then_stall(pid, flags):
        result = waitpid(pid, flags)
        if threading.current_thread().name == "reaper":
            reaped.set()
            joined.wait()
            time.sleep(0.05)
        return result

    def join_after_the_reaper(process, timeout=None):
        if not reaped.is_set():
            threading.Thread(target=join, args=(process,), name="reaper", daemon=True).start()
            reaped.wait()
        join(process, timeout)
        joined.set()

    monkeypatch.setattr(os, "waitpid", waitpid_then_stall)
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "join", join_after_the_reaper)
    ((_, result),) = running.run_here({0: Ending()}, cores=1)
    assert result.note == "its process ended with code 9; was memory short?"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Its workers run in another folder, and so cannot see the spec."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("workers"))
        settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **settings) as cluster:
            patch.undo()
            with Client(cluster, set_as_default=False) as client:
                yield client


def stop_a_worker_at_work(client, tasks_before):
    """Ends the process of the first worker that is seen at a task, once it has done some. Its nanny starts another."""
    stopped = []

    def watch():
        seen = {}
        for _ in range(3000):
            for worker, tasks in client.processing().items():
                seen.setdefault(worker, set()).update(task for task in tasks if str(task).startswith("haulspec"))
                if tasks and len(seen[worker]) > tasks_before:
                    stopped.append(worker)
                    client.run(os._exit, 1, workers=[worker], on_error="ignore")
                    return
            time.sleep(0.01)

    client.wait_for_workers(2, timeout=60)
    threading.Thread(target=watch, daemon=True).start()
    return stopped


def test_compare_on_a_cluster_outlasts_a_worker(client):
    stopped = stop_a_worker_at_work(client, tasks_before=0)
    result = run("compare", "a.haul", "--cluster", client.scheduler.address, "--seeds", "2", "--out", "t.csv", *QUICK)
    assert (result.exit_code, len(stopped)) == (0, 1)
    assert [row["cost"] for row in table()] == ["65.0", "65.0", "90.0", "90.0", "25.0", "25.0"]
    assert "this machine" not in result.stderr


def test_one_solve_on_a_cluster_outlasts_a_worker(client, capsys):
    problem = haulspec.load(ROOT / "examples" / "appliances" / "appliances.haul")
    stopped = stop_a_worker_at_work(client, tasks_before=1)
    plan = haulspec.solve(problem, iterations=600, cluster=client.scheduler.address)
    assert (plan.status, plan.run.iterations, len(stopped)) == ("feasible", 600, 1)
    assert f"The worker at {stopped[0]}" in capsys.readouterr().err


def test_a_proof_starts_from_the_plan_of_the_cluster(client):
    client.wait_for_workers(2, timeout=60)
    solve = partial(haulspec.solve, haulspec.loads(SPEC), iterations=200, cluster=client.scheduler.address)
    assert (solve("heuristic").run.threads, solve("highs").status) == (2, "optimal")


def test_this_machine_goes_on_when_the_scheduler_is_lost(monkeypatch, capsys):
    monkeypatch.setattr(clusters, "_NO_WORKER_SECONDS", 0.1)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp", **settings) as cluster:
        submit = clusters.Cluster.submit

        def submit_and_fail(*given):
            monkeypatch.setattr(clusters.Cluster, "submit", submit)
            future = submit(*given)
            cluster.close()
            return future

        monkeypatch.setattr(clusters.Cluster, "submit", submit_and_fail)
        plan = haulspec.solve(haulspec.loads(SPEC), "heuristic", iterations=100, cluster=cluster.scheduler_address)
    assert (plan.status, "goes on alone" in capsys.readouterr().err) == ("feasible", True)


def test_a_cluster_with_no_workers_or_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(clusters, "_NO_WORKER_SECONDS", 0.1)
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
        assert "has no workers" in run("solve", "a.haul", "--cluster", address).stderr
    result = run("compare", "a.haul", "--cluster", address)
    assert (result.exit_code, "no dask scheduler answers" in result.stderr) == (2, True)


def test_a_comparison_cancelled_before_any_run_ends_keeps_the_earlier_file(folder, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt
        yield

    monkeypatch.setattr(running, "run_here", interrupted)
    earlier = folder("runs.csv", "earlier")
    result = run("compare", "a.haul", "--out", "runs.csv")
    assert (result.exit_code, "cancelled" in result.stdout, earlier.read_text()) == (1, True, "earlier")
