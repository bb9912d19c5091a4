"""`haulspec compare`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from haulspec import api
from haulspec.backends.base import ignore
from haulspec.cli import flags
from haulspec.cli.common import Overrides, Quiet, SpecArgument, check_outputs, earlier_plan, say_warnings
from haulspec.cli.process import Exit, say, say_internal_error
from haulspec.dsl import Spec
from haulspec.ir.exports.sheets import Sheet, csv_bytes, xlsx_bytes
from haulspec.ir.problem import Problem
from haulspec.support import text
from haulspec.support.diagnostics import Code, error, printable
from haulspec.support.files import write_bytes, write_text

if TYPE_CHECKING:
    from haulspec.comparing.trials import Result, Trial

Names = list[str] | None


def compare(
    spec: SpecArgument,
    variant: Annotated[
        Names, typer.Option(metavar="NAME", help="Compare only this variant with the base. May repeat.")
    ] = None,
    backends: Annotated[Names, typer.Option("--backends", "--backend", metavar="A,B", help="Run on each.")] = None,
    methods: Annotated[Names, typer.Option("--methods", "--method", metavar="A,B", help="Run with each.")] = None,
    sweep: Annotated[
        Names, typer.Option(metavar="KEY=V1,V2", help="Try each value, as --set would. May repeat.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Run each with this many seeds.")] = 1,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write the table as .csv or .xlsx.")
    ] = None,
    report: flags.Report = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    gap: flags.Gap = None,
    start: flags.Start = None,
    lock: flags.Lock = None,
    cluster: flags.Cluster = None,
    settings: Overrides = None,
    quiet: Quiet = False,
) -> Exit:
    """Solve the base and its variants, and print them in one table."""
    from haulspec.comparing import running, table
    from haulspec.comparing.trials import Combinations, Result, listed_values, trials_of

    if out is not None and out.suffix.lower() not in (".csv", ".xlsx"):
        raise error(Code.OPTION, f"cannot tell a format from '{out.name}'", "end it in .csv or .xlsx")
    source = Spec.from_file(spec)
    notice = ignore if quiet else say
    base = source.problem((), settings or ())
    say_warnings(base, quiet)
    cores = api.options_for(base, 0.0, ignore, ignore, threads=threads).threads
    backend_names = listed_values(",".join(backends or ()))
    method_names = listed_values(",".join(methods or ()))
    combinations = Combinations(variant or (), backend_names, method_names, sweep or (), seeds, settings or ())
    earlier, locked = earlier_plan(base, start, lock)
    trials = trials_of(
        source, combinations, locked, time_limit=time_limit, iterations=iterations, seed=seed, gap=gap, start=earlier
    )
    problems = [trial.problem for trial in trials if isinstance(trial.problem, Problem)]
    check_outputs([out, report], [start, *(file for problem in problems for file in problem.origin.files)])
    if cluster is None:
        for trial in trials:
            trial.get_ready(notice)
        finishing = running.run_here(dict(enumerate(trials)), cores)
    else:
        finishing = running.run_on_cluster(dict(enumerate(trials)), cluster, threads or 1, cores, notice)
    results = [Result(status="cancelled")] * len(trials)
    with suppress(KeyboardInterrupt), _progress_bar(len(trials), quiet) as advance:
        for number, result in finishing:
            results[number] = result
            advance(f"{_name(trials[number])}: {result.status}")
    finishing.close()
    if all(result.status == "cancelled" for result in results):
        out = report = None  # An earlier comparison is worth more than an empty one.
    sheet = table.comparison(trials, results)
    try:
        if out is not None:
            write_bytes(out, csv_bytes(sheet) if out.suffix.lower() == ".csv" else xlsx_bytes([sheet]))
        if report is not None:
            from haulspec.report.pages import comparison_page

            write_text(report, comparison_page(spec.stem, sheet, [result.plan for result in results]))
    finally:  # If a file cannot be written, the result is at least shown.
        _show(sheet, trials, results)
    if failures := sum(result.is_internal_error for result in results):
        say_internal_error(f"{text.counted(failures, 'run')} failed")
        return Exit.OUR_FAULT
    plans = [result.plan for result in results if result.plan is not None]
    return Exit.DONE if len(plans) == len(results) and any(plan.is_complete for plan in plans) else Exit.INCOMPLETE


def _name(trial: "Trial") -> str:
    bare = ("variant", "backend", "method")
    return ", ".join(value if key in bare else f"{key}={value}" for key, value in trial.labels.items() if value)


def _show(sheet: Sheet, trials: "list[Trial]", results: "list[Result]") -> None:
    from haulspec.cli.columns import aligned

    rows = [row | {"note": "", "unserved": row["unserved"].lstrip("0")} for row in sheet.shown()]
    print("\n".join(aligned(rows, texts=[*trials[0].labels, "status"])))
    for trial, result in zip(trials, results, strict=True):
        if result.note:
            say(printable(f"{_name(trial)}: {result.note}"))


@contextmanager
def _progress_bar(total: int, quiet: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that reports a finished run: on a bar, or as a line where there is no terminal."""
    if quiet or not sys.stderr.isatty():
        done = iter(range(1, total + 1))
        yield ignore if quiet else lambda line: say(printable(f"[{next(done)}/{total}] {line}"))
        return
    from rich import progress
    from rich.console import Console

    last = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn(), last)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda line: bar.update(task, advance=1, description=printable(line))
