"""`haulspec report`."""

from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.cli.common import Overrides, PlanArgument, Quiet, SpecArgument, Variants, check_outputs, read_problem
from haulspec.cli.process import Exit, say
from haulspec.formats.plan_files import read_plan
from haulspec.ir.plan import Plan
from haulspec.ir.plans.description import described
from haulspec.ir.problem import Problem
from haulspec.support import text
from haulspec.support.diagnostics import Code, error
from haulspec.support.files import write_text
from haulspec.verifier import UNSERVED, Violation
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
    found = _violations_to_show(problem, plan)
    if unknown := [violation for violation in found if violation.rule == "names"]:
        fix = "give the spec that the plan was made for, with the same --variant and --set"
        raise error(Code.PLAN, f"'{plan_file}' is no plan of this spec: {unknown[0].message}", fix)
    plan = described(problem, remeasured(problem, plan))
    write_text(out, plan_page(" + ".join([spec.stem, *(variant or ())]), problem, plan, found))
    if found:
        say(f"Wrote {out}, which lists the plan's {text.counted(len(found), 'violation')} first.")
        return Exit.INCOMPLETE
    if not quiet:
        say(f"Wrote {out}.")
    return Exit.DONE


def _violations_to_show(problem: Problem, plan: Plan) -> list[Violation]:
    """Return the violations of a plan, but for the unserved orders if it lists those itself."""
    violations = api.verify(problem, plan)
    others = [violation for violation in violations if violation.rule != UNSERVED]
    unserved = {entry.order for entry in plan.unserved}
    listed = [order for order in problem.everything_ordered if order.name in unserved and problem.is_required(order)]
    if not plan.is_complete and len(violations) - len(others) <= len(listed):
        return others
    return violations
