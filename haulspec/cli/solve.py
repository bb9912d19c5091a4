"""`haulspec solve`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from haulspec import api
from haulspec.cli.common import Exit, Quiet, Settings, SpecArgument, Variants, read_problem, say
from haulspec.ir.files import check_writable


def solve(
    context: typer.Context,
    spec: SpecArgument,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write the plan as JSON.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON, and no table.")] = False,
    backend: Annotated[
        str | None, typer.Option(metavar="NAME", help="auto (the default), heuristic, highs, scip or cvxpy[:SOLVER].")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="A method of the backend, such as compact or decomposed.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Wall time of the whole solve: 10, or none with --iterations."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after this many; a seed then always gives the same plan."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the random choices; 0 by default.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="All cores by default.")] = None,
    gap: Annotated[
        float | None,
        typer.Option(metavar="G", help="Call a plan optimal within this share of its bound; 0 by default."),
    ] = None,
    variant: Variants = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> Exit:
    """Plan a spec, and print its routes and costs."""
    started = context.obj or time.monotonic()
    problem = read_problem(spec, variant, settings, quiet)
    if out is not None:
        check_writable(out, problem.origin.files)
    with _progress_line(is_shown=sys.stderr.isatty() and not quiet) as progress:
        flags = {
            "time_limit": time_limit,
            "iterations": iterations,
            "seed": seed,
            "threads": threads,
            "gap": gap,
        }
        options = api.options_for(problem, started, progress, _ignore if quiet else say, method=method, **flags)
        plan = api.solve_with(problem, backend, options)
    try:
        if out is not None:
            plan.save(out)
    finally:  # if the file cannot be written, the result is at least shown
        if as_json:
            sys.stdout.buffer.write(plan.to_json().encode())
        else:
            from haulspec.cli.plan_table import plan_table

            print(plan_table(problem, plan))
    if plan.run is not None and plan.run.stopped_by == "interrupt" and not quiet:
        say("Interrupted: this is the best plan found so far.")
    return Exit.DONE if plan.status in ("optimal", "feasible") else Exit.INCOMPLETE


def _ignore(_line: str) -> None:
    pass


@contextmanager
def _progress_line(is_shown: bool) -> Iterator[Callable[[str], None]]:
    if not is_shown:
        yield _ignore
        return
    from rich.console import Console

    with Console(stderr=True).status("starting", spinner="line") as status:
        yield status.update
