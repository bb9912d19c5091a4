"""Choosing a backend: by name, by `auto`, and from another package."""

import re
import sys

import pytest
from typer.testing import CliRunner

import haulspec
from haulspec.cli.app import app
from haulspec.mip.model import SolverFailed
from tests.helpers import CASES, LINE, ROOT

SMALL = LINE + "vehicle Van { start: Depot }\norder One { to: A }\norder Two { to: C }\n"


def many(count):
    return haulspec.loads(
        LINE + "vehicle Van { start: Depot }\n" + "".join(f"order O{at} {{ to: A }}\n" for at in range(count))
    )


def refusal(problem, *arguments, **options):
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.solve(problem, *arguments, iterations=10, **options)
    return str(caught.value)


def test_auto_proves_a_small_spec_and_searches_a_large_one():
    plans = [haulspec.solve(many(count), iterations=100) for count in (6, 60)]
    assert [(plan.backend, plan.status, plan.bound) for plan in plans] == [
        ("highs", "optimal", 20),
        ("heuristic", "feasible", None),
    ]


def test_auto_gives_the_same_plan_on_every_run():
    problem = haulspec.load(CASES["collections"])
    assert len({haulspec.solve(problem, iterations=50, threads=2).to_json() for _ in range(3)}) == 1


@pytest.mark.parametrize(
    ("method", "backend"), [("compact", "highs"), ("decomposed", "highs"), ("ruin_recreate", "heuristic")]
)
def test_a_method_alone_picks_its_backend(method, backend):
    assert haulspec.solve(haulspec.loads(SMALL), method=method, iterations=10).backend == backend


def test_the_solve_block_sets_the_method_until_its_backend_is_overridden():
    problem = haulspec.loads(SMALL + "solve { backend: scip, method: compact }")
    plans = [haulspec.solve(problem, backend, iterations=10) for backend in (None, "cvxpy:scip", "heuristic")]
    assert [(plan.backend, plan.run.method) for plan in plans] == [
        ("scip", "compact"),
        ("cvxpy:SCIP", "compact"),
        ("heuristic", None),
    ]


def test_a_method_of_another_backend_says_whose_it_is():
    assert "belongs to the backend 'highs', 'scip' or 'cvxpy'" in refusal(
        haulspec.loads(SMALL), "heuristic", method="compact"
    )


def test_a_model_that_is_too_large_is_refused_and_not_listed(folder):
    assert re.search(r"past the limit.*'heuristic'", refusal(many(1000), "scip"), re.DOTALL)
    folder(
        "a.haul", LINE + "vehicle Van { start: Depot }\n" + "".join(f"order O{at} {{ to: A }}\n" for at in range(1000))
    )
    assert CliRunner().invoke(app, ["check", "a.haul"]).stdout.endswith("backends: heuristic\n")


def test_a_solver_that_fails_leaves_the_heuristics_plan(monkeypatch, capsys):
    def failing(*_):
        raise SolverFailed("no licence")

    monkeypatch.setattr("haulspec.mip.solvers.dispatch.run_in_subprocess", failing)
    plan = haulspec.solve(haulspec.loads(SMALL), "cvxpy", iterations=10)
    assert (plan.status, plan.backend, plan.totals.cost) == ("feasible", "heuristic", 60)
    assert "with no bound: no licence" in capsys.readouterr().err


@pytest.fixture
def plugin(folder, tmp_path, monkeypatch):
    """The manual's plugin and a broken one, installed as a package is."""
    page = (ROOT / "docs" / "backends.md").read_text(encoding="utf-8")
    folder("one_each.py", re.search(r'```python title="one_each.py"\n(.*?)```', page, re.DOTALL)[1])
    folder("one_each-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: one-each\nVersion: 1\n")
    folder(
        "one_each-1.dist-info/entry_points.txt",
        "[haulspec.backends]\none_each = one_each:OneEach\nbroken = absent:Thing\n",
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("one_each", None)


def test_a_plugin_is_listed_and_solves(plugin, folder):
    folder("a.haul", SMALL)
    assert (
        CliRunner()
        .invoke(app, ["check", "a.haul"])
        .stdout.endswith("backends: heuristic, highs, scip, cvxpy, one_each\n")
    )
    solved = CliRunner().invoke(app, ["solve", "a.haul", "--backend", "one_each"], catch_exceptions=False)
    assert solved.stdout.endswith("feasible (one_each, verified): cost 80.00, 2 vehicles, 80.0 km\n")


def test_a_plugin_refuses_by_name_what_it_does_not_declare(plugin):
    found = refusal(haulspec.loads(SMALL + "order Late { to: B, window: 08:00..09:00 }"), "one_each")
    assert "the backend 'one_each' does not plan 'order.window'" in found
    assert "use the backend 'heuristic', 'highs', 'scip' or 'cvxpy'" in found


def test_a_plugins_plan_is_verified(plugin):
    with pytest.raises(RuntimeError, match="one_each backend made a plan that breaks a rule: count"):
        haulspec.solve(haulspec.loads(SMALL, set={"vehicle.Van.count": 1}), "one_each")


def test_a_broken_plugin_fails_only_when_asked_for(plugin):
    assert "cannot be loaded: ModuleNotFoundError" in refusal(haulspec.loads(SMALL), "broken")
