"""The commands, their output and their exit codes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from haulspec.backends.heuristic import Heuristic
from tests.helpers import LINE, ROOT, run

SPEC = (
    LINE
    + """
vehicle Van { start: Depot, space: 2 x 1 x 1 m, fixed_cost: 5 }
box Cube { size: 1 x 1 x 1 m, weight: 10 kg }
order "[bold]Köln" { to: A, items: { Cube: 1 } }
order Far { to: C, items: { Cube: 1 } }
variant tiny { vehicle Van { count: 1, space: 1 x 1 x 1 m } }
"""
)
QUICK = ("--iterations", "200", "--threads", "1")


@pytest.fixture(autouse=True)
def spec(folder):
    return folder("a.haul", SPEC)


def test_solve_prints_a_table_and_writes_a_plan_that_verifies():
    solved = run("solve", "a.haul", "--out", "plan.json", *QUICK)
    assert solved.exit_code == 0
    assert "[bold]Köln" in solved.stdout
    assert solved.stdout.endswith("optimal (highs, verified): cost 65.00, 1 vehicle, 60.0 km\n")
    verified = run("verify", "a.haul", "plan.json")
    assert (verified.exit_code, verified.stdout) == (0, "valid: 1 route and 2 boxes keep every rule\n")


def test_json_is_alone_on_stdout_and_has_the_fixed_keys():
    plan = json.loads(run("solve", "a.haul", "--json", *QUICK).stdout)
    assert {"format", "status", "backend", "totals", "bound", "routes", "bookings", "unserved"} <= plan.keys()
    assert (plan["format"], plan["bound"], plan["routes"][0]["load"][0]["size"]) == (
        1,
        65,
        [1000, 1000, 1000],
    )


def test_a_partial_plan_exits_with_1_from_solve_and_verify():
    solved = run("solve", "a.haul", "--variant", "tiny", "--out", "plan.json", *QUICK)
    assert (solved.exit_code, "unserved Far: the fleet count" in solved.stdout) == (1, True)
    verified = run("verify", "a.haul", "plan.json", "--variant", "tiny")
    assert (verified.exit_code, verified.stdout.startswith("unserved: order Far")) == (1, True)


def test_verify_names_the_rule():
    run("solve", "a.haul", "--out", "plan.json", *QUICK)
    verified = run("verify", "a.haul", "plan.json", "--set", "vehicle.Van.payload=15 kg")
    assert verified.exit_code == 1
    assert verified.stdout.splitlines()[0] == "payload: route Van-1: the load weighs 20 kg, and the limit is 15 kg"


def test_flags_override_the_solve_block(folder):
    folder("b.haul", SPEC + "solve { seed: 7 }")
    seeds = [
        json.loads(run("solve", "b.haul", "--json", *QUICK, *flag).stdout)["run"]["seed"]
        for flag in ((), ("--seed", "0"))
    ]
    assert seeds == [7, 0]


def test_check_gives_the_size_and_the_backends():
    checked = run("check", "a.haul")
    assert (checked.exit_code, checked.stdout.splitlines()) == (
        0,
        [
            "a.haul: 4 sites, 1 vehicle type, 1 box type, 2 orders, 2 boxes",
            "variants: tiny",
            "backends: heuristic, highs, scip, cvxpy",
        ],
    )


def test_check_covers_the_variants(folder):
    folder("b.haul", SPEC + "variant bad { vehicle Van { count: 0.5 } }\nvariant rail { rail {} }")
    checked = run("check", "b.haul")
    assert (checked.exit_code, checked.stdout) == (2, "")
    assert "0.5 (in variant bad)" in checked.stderr


def test_check_lists_the_backends_for_rail():
    checked = run("check", str(ROOT / "tests" / "cases" / "rail.haul"))
    assert (checked.exit_code, checked.stdout.splitlines()[-1]) == (0, "backends: heuristic, highs, scip, cvxpy")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "absent.haul"), "there is no file"),
        (("solve", "."), "cannot read"),
        (("solve", "a.haul", "--time-limit", "0"), "no possible time limit"),
        (("solve", "a.haul", "--time-limit", "nan"), "no possible time limit"),
        (("solve", "a.haul", "--threads", "0"), "no possible number of threads"),
        (("solve", "a.haul", "--seed", "-1"), "no possible seed"),
        (("solve", "a.haul", "--backend", "heuristik"), "did you mean 'heuristic'"),
        (("solve", "a.haul", "--backend", "cvxpy:NONE"), "no mixed-integer solver 'NONE' installed"),
        (("solve", "a.haul", "--method", "magic"), "has no method 'magic'"),
        (("solve", "a.haul", "--out", "no/plan.json"), "there is no folder"),
        (("solve", "a.haul", "--out", "a.haul"), "it is an input"),
        (("solve", "a.haul", "--frobnicate"), "No such option"),
        (("verify", "a.haul", "a.haul"), "not valid JSON"),
        (("convert", "a.haul", "-o", "b.haul"), "in no format"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert Path("a.haul").read_text(encoding="utf-8") == SPEC


def test_a_plan_that_fails_the_verifier_is_our_fault_and_is_never_output(monkeypatch):
    def overlapping(self, problem, options):
        plan = honest(self, problem, options)
        first, second = plan.routes[0].load
        route = plan.routes[0].model_copy(update={"load": (first, second.model_copy(update={"at": first.at}))})
        return plan.model_copy(update={"routes": (route,)})

    honest = Heuristic.solve
    monkeypatch.setattr(Heuristic, "solve", overlapping)
    result = run("solve", "a.haul", "--out", "plan.json", "--backend", "heuristic", *QUICK)
    assert (result.exit_code, result.stdout, Path("plan.json").exists()) == (3, "", False)
    assert "overlap" in result.stderr


def test_a_failed_write_leaves_the_old_file_and_still_shows_the_plan(folder, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    old = folder("plan.json", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    result = run("solve", "a.haul", "--out", "plan.json", *QUICK)
    assert (result.exit_code, old.read_text(), sorted(os.listdir())) == (2, "old", ["a.haul", "plan.json"])
    assert "No space left" in result.stderr
    assert "Van-1" in result.stdout


def test_check_loads_neither_numpy_nor_numba():
    line = [sys.executable, "-X", "importtime", "-m", "haulspec", "check", "a.haul"]
    finished = subprocess.run(line, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": str(ROOT)})
    assert finished.returncode == 0
    assert not {"numpy", "numba", "highspy"} & {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}


def test_a_report_tells_of_an_order_that_its_partial_plan_does_not_know(folder):
    run("solve", "a.haul", "--variant", "tiny", "--out", "plan.json", *QUICK)
    folder("b.haul", SPEC + "order New { to: B }")
    codes = [
        run("report", spec, "plan.json", "--variant", "tiny", "-o", "a.html").exit_code for spec in ("a.haul", "b.haul")
    ]
    assert codes == [0, 1]


def test_fmt_refuses_piped_input_past_the_limit(monkeypatch):
    monkeypatch.setattr("haulspec.cli.commands.fmt.MAX_SPEC_BYTES", 20)
    result = run("fmt", "-", input="# a comment that is longer than that\nitem Car {}\n")
    assert (result.exit_code, result.stdout) == (2, "")


def test_replanning_tells_of_other_goods_that_have_no_positions(folder):
    for name, count in (("b.haul", 2), ("c.haul", 5)):
        folder(
            name,
            LINE + f"vehicle Van {{ start: Depot }}, item Car {{}}, order O {{ to: A, items: {{ Car: {count} }} }}",
        )
    run("solve", "b.haul", "--out", "plan.json", *QUICK)
    assert "Van-1: other goods for O" in run("solve", "c.haul", "--start", "plan.json", *QUICK).stdout


def test_a_kept_plan_has_the_trains_weight_as_it_is_now(folder):
    spec = LINE + "container C {}, train T { from: A, to: B, cutoff: 09:00, arrival: 12:00 }\n"
    folder("b.haul", spec + "shipment S { type: C, from: A, to: B, weight: 2 t }")
    run("solve", "b.haul", "--out", "plan.json", *QUICK)
    again = run(
        "solve",
        "b.haul",
        "--set",
        "shipment.S.weight=3 t",
        "--start",
        "plan.json",
        "--backend",
        "heuristic",
        "--json",
        *QUICK,
    )
    assert json.loads(again.stdout)["trains"][0]["weight"] == 3000
