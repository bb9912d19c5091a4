"""`haulspec solve`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.backends.base import ignore
from haulspec.cli import flags
from haulspec.cli.common import Overrides, Quiet, SpecArgument, Variants, check_outputs, earlier_plan, read_problem
from haulspec.cli.process import Exit, say
from haulspec.cli.progress import progress_line
from haulspec.ir.exports.writing import check_extension, write_plan
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.support.diagnostics import printable
from haulspec.support.files import write_text

_MAX_CHANGES = 40


def solve(
    context: typer.Context,
    spec: SpecArgument,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Write the plan as JSON, or as .csv, .xlsx or .geojson."),
    ] = None,
    report: flags.Report = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON, and no table.")] = False,
    backend: Annotated[
        str | None, typer.Option(metavar="NAME", help="auto (the default), heuristic, highs, scip or cvxpy[:SOLVER].")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="A method of the backend, such as compact, colgen or lns.")
    ] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    gap: flags.Gap = None,
    start: flags.Start = None,
    lock: flags.Lock = None,
    cluster: flags.Cluster = None,
    variant: Variants = None,
    settings: Overrides = None,
    quiet: Quiet = False,
) -> Exit:
    """Plan a spec, and print its routes and costs."""
    started = context.obj or time.monotonic()
    notice = ignore if quiet else say
    problem = read_problem(spec, variant, settings, quiet)
    check_outputs([out, report], [start, *problem.origin.files])
    check_extension(out)
    earlier, locked = earlier_plan(problem, start, lock)
    with progress_line(quiet) as progress:
        given = {"time_limit": time_limit, "iterations": iterations, "seed": seed, "threads": threads, "gap": gap}
        options = api.options_for(problem, started, progress, notice, method=method, start=earlier, **given)
        plan = api.solve_with(problem, backend, options, locked, cluster)
    try:
        if out is not None:
            write_plan(plan, out, notice)
        if report is not None:
            from haulspec.report.pages import plan_page

            write_text(report, plan_page(" + ".join([spec.stem, *(variant or ())]), problem, plan))
    finally:  # If a file cannot be written, the result is at least shown.
        if as_json:
            sys.stdout.buffer.write(plan.to_json().encode())
        else:
            from haulspec.cli.plan_table import plan_table

            print(plan_table(problem, plan))
    if earlier is not None:
        (notice if as_json else print)(_changes(problem, earlier, plan, locked))
    if plan.run is not None and plan.run.stopped_by == "interrupt":
        notice("Interrupted: this is the best plan found so far.")
    return Exit.DONE if plan.is_complete else Exit.INCOMPLETE


def _changes(problem: Problem, earlier: Plan, plan: Plan, locked: list[str]) -> str:
    from haulspec.replanning.calendar import on_calendar_of
    from haulspec.replanning.changes import changes

    lines = changes(on_calendar_of(problem, earlier), plan, locked)
    if len(lines) > _MAX_CHANGES + 1:
        lines[_MAX_CHANGES:] = [f"  ... and {len(lines) - _MAX_CHANGES} more"]
    return "\n".join(map(printable, lines))
