"""`haulspec report`."""

from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.cli.common import Overrides, PlanArgument, Quiet, SpecArgument, Variants, check_outputs, read_problem
from haulspec.cli.process import Exit, say
from haulspec.formats.plan_files import read_plan
from haulspec.ir.plans.description import described
from haulspec.support import text
from haulspec.support.diagnostics import Code, error
from haulspec.support.files import write_text
from haulspec.verifier import UNSERVED
from haulspec.verifier.totals import remeasured


def report(
    spec: SpecArgument,
    plan_file: PlanArgument,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The HTML file to write.")],
    variant: Variants = None,
    settings: Overrides = None,
    quiet: Quiet = False,
) -> Exit:
    """Write a plan as one offline HTML file, with a map, a timeline, 3D loads and sheets to print."""
    from haulspec.report.pages import plan_page

    problem = read_problem(spec, variant, settings, quiet)
    check_outputs([out], [plan_file, *problem.origin.files])
    plan = read_plan(plan_file, problem)
    found, unserved = api.verify(problem, plan), {entry.order for entry in plan.unserved}
    required = [one for one in problem.everything_ordered if one.name in unserved and problem.is_required(one)]
    if not plan.is_complete and sum(one.rule == UNSERVED for one in found) <= len(required):  # it lists them itself
        found = [one for one in found if one.rule != UNSERVED]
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
