"""`haulspec verify`."""

from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.cli.common import Exit, Quiet, Settings, SpecArgument, Variants, read_problem
from haulspec.formats import solution_text
from haulspec.ir import text
from haulspec.ir.diagnostics import printable
from haulspec.ir.files import read_text
from haulspec.ir.limits import MAX_DATA_BYTES
from haulspec.ir.plan import Plan


def verify(
    spec: SpecArgument,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file, or 3L-CVRP solution text.")],
    variant: Variants = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> Exit:
    """Check any plan against a spec, and list each violation by rule."""
    problem = read_problem(spec, variant, settings, quiet)
    content = read_text(plan_file, MAX_DATA_BYTES)
    if solution_text.recognises(content):
        plan = solution_text.read_solution(content, str(plan_file), problem)
    else:
        plan = Plan.from_json(content, str(plan_file))
    violations = api.verify(problem, plan)
    for violation in violations:
        print(printable(str(violation)))
    if violations:
        print(f"invalid: {text.counted(len(violations), 'violation')}")
        return Exit.INCOMPLETE
    boxes = sum(len(route.load) for route in plan.routes)
    moved = len(problem.jobs) - sum(entry.kind is not None for entry in plan.unserved)
    counts = [(len(plan.routes), "route"), *([(boxes, "box")] if boxes or not problem.jobs else [])]
    counts += [(moved, "container")] if problem.jobs else []
    print(f"valid: {text.listed(text.counted(*one) for one in counts)} keep every rule")
    return Exit.DONE
