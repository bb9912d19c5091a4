"""Puts the commands together, and turns every way of ending into an exit code."""

import atexit
import functools
import gc
import io
import os
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

import typer

from haulspec.cli import check, compare, convert, export, fmt, init, lsp, patterns, report, solve, verify
from haulspec.cli.common import Exit, say
from haulspec.ir.diagnostics import SpecError

app = typer.Typer(
    help="Plan routes and 3D loads from a short text spec. Every plan is verified.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _guarded(command: Callable[..., Exit]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            code = command(**arguments)
            sys.stdout.flush()
        except SpecError as fault:
            say(str(fault))
            code = Exit.BAD_INPUT
        except KeyboardInterrupt:
            say("Interrupted before there was a result.")
            code = Exit.INCOMPLETE
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
            code = Exit.INCOMPLETE
        except Exception as fault:
            if os.environ.get("HAULSPEC_DEBUG"):
                traceback.print_exc()
            say(f"error: a fault in haulspec, not in your input: {type(fault).__name__}: {fault}")
            say("  fix: please report it with your spec; HAULSPEC_DEBUG=1 shows where it happened")
            code = Exit.OUR_FAULT
        raise typer.Exit(code)

    return run


_PLANNING = (init.init, solve.solve, compare.compare, report.report, check.check, verify.verify)
for _command in (*_PLANNING, convert.convert, export.export, patterns.patterns, fmt.fmt, lsp.lsp):
    app.command()(_guarded(_command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The collector would spend much of a short run on the libraries' many objects, also at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # The imports so far kept one core busy, and count towards the time limit.
    app(prog_name="haulspec", obj=time.monotonic() - time.process_time())
