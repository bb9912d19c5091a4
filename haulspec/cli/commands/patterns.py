"""`haulspec patterns`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from haulspec.backends.base import ignore
from haulspec.cli.common import Quiet, check_outputs, say_warnings
from haulspec.cli.process import Exit, say
from haulspec.dsl import Spec
from haulspec.dsl.inputs import Inputs
from haulspec.mining.history import read_history
from haulspec.support.files import write_text


def patterns(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="A table of past loads.")],
    min_count: Annotated[int, typer.Option(metavar="N", min=1, help="Leave out loads seen less often.")] = 1,
    vehicle: Annotated[str | None, typer.Option(metavar="NAME", help="Of the loads that name none.")] = None,
    spec: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check names against a spec, and propose from its box sizes.")
    ] = None,
    propose: Annotated[int, typer.Option(metavar="N", min=0, help="The most proposals for each vehicle.")] = 10,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write them to a file.")] = None,
    quiet: Quiet = False,
) -> Exit:
    """Mine loading patterns from past loads, and print them as declarations."""
    from haulspec.mining.patterns import MiningOptions, pattern_declarations

    notice = ignore if quiet else say
    inputs = Inputs()
    problem = None
    if spec is not None:
        source = Spec.from_file(spec)
        problem = source.problem()
        inputs.conventions = source.conventions
        say_warnings(problem, quiet)
    check_outputs([out], [history, *(problem.origin.files if problem else ())])
    items = [goods.name for goods in (*problem.boxes, *problem.items)] if problem else None
    loads = read_history(history, inputs, items, notice)
    for warning in inputs.warnings.values():
        notice(str(warning))
    lines = list(pattern_declarations(loads, problem, MiningOptions(min_count, vehicle, propose), notice))
    if out is None:
        sys.stdout.buffer.write("\n".join([*lines, ""]).encode())
    else:
        write_text(out, "\n".join([*lines, ""]))
    return Exit.DONE
