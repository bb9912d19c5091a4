"""Puts the commands together."""

import functools
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

from haulspec.cli.commands import check, compare, convert, export, fmt, init, lsp, patterns, report, solve, verify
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
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            code = command(**arguments)
            sys.stdout.flush()
        except SpecError as fault:
            say(str(fault))
            code = Exit.BAD_INPUT
        except (KeyboardInterrupt, Exception) as fault:
            code = explain(fault)
        raise typer.Exit(code)

    return run


_PLANNING = (init.init, solve.solve, compare.compare, report.report, check.check, verify.verify)
for _command in (*_PLANNING, convert.convert, export.export, patterns.patterns, fmt.fmt, lsp.lsp):
    app.command()(_guarded(_command))
