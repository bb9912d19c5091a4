"""`haulspec report`."""

from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.cli.common import PlanArgument, Quiet, Settings, SpecArgument, Variants, check_outputs, read_problem
from haulspec.cli.process import Exit, say
from haulspec.formats.plan_files import read_plan
from haulspec.ir import text
from haulspec.ir.description import described
from haulspec.ir.diagnostics import Code, error
from haulspec.ir.files import write_text
from haulspec.verify import UNSERVED
from haulspec.verify.figures import remeasured


def report(
    spec: SpecArgument,
    plan_file: PlanArgument,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The HTML file to write.")],
    variant: Variants = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> Exit:
    """Write a plan as one offline HTML file, with a map, a timeline, 3D loads and sheets to print."""
    from haulspec.report.pages import plan_page

    problem = read_problem(spec, variant, settings, quiet)
    check_outputs([out], [plan_file, *problem.origin.files])
    plan = read_plan(plan_file, problem)
    explained = set() if plan.is_complete else {UNSERVED}
    found = [one for one in api.verify(problem, plan) if one.rule not in explained or not plan.unserved]
    for stranger in (one for one in found if one.rule == "names"):
        fix = "give the spec that the plan was made for, with the same --variant and --set"
        raise error(Code.PLAN, f"'{plan_file}' is no plan of this spec: {stranger.message}", fix)
    plan = described(problem, remeasured(problem, plan))
    write_text(out, plan_page(" + ".join([spec.stem, *(variant or ())]), problem, plan, found))
    if found:
        say(f"Wrote {out}, which lists the plan's {text.counted(len(found), 'violation')} first.")
        return Exit.INCOMPLETE
    if not quiet:
        say(f"Wrote {out}.")
    return Exit.DONE
