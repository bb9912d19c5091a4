"""Puts the commands together."""

import functools
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from haulspec.cli.commands import (
    check,
    compare,
    convert,
    export,
    fmt,
    init,
    lsp,
    patterns,
    report,
    solve,
    verify,
    warmup,
)
from haulspec.cli.process import Exit, explain, say
from haulspec.support.diagnostics import SpecError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"haulspec {version('haulspec')}", flush=True)
        raise typer.Exit


@app.callback()
def _haulspec(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan routes and 3D loads from a short text spec. Every plan is verified."""


def _guarded(command: Callable[..., Exit]) -> Callable[..., None]:
    """Wrap a command so that every way of ending gives a message and an exit code, and no traceback."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            code = command(**arguments)
            sys.stdout.flush()
        except SpecError as error:
            say(str(error))
            code = Exit.BAD_INPUT
        except (KeyboardInterrupt, Exception) as error:
            code = explain(error)
        raise typer.Exit(code)

    return run


_PLANNING = (init.init, solve.solve, compare.compare, report.report, check.check, verify.verify)
for _command in (*_PLANNING, convert.convert, export.export, patterns.patterns, fmt.fmt, lsp.lsp, warmup.warmup):
    app.command()(_guarded(_command))
