"""`haulspec patterns`."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from haulspec.backends.base import ignore
from haulspec.backends.kernels import warm_kernels
from haulspec.cli.common import Quiet, check_outputs, say_warnings
from haulspec.cli.process import Exit, say
from haulspec.dsl import Spec
from haulspec.dsl.inputs import Inputs
from haulspec.ir.problem import Problem
from haulspec.mining.history import History, Load, read_history
from haulspec.support import text
from haulspec.support.diagnostics import Code, error, printable, quoted, suggest
from haulspec.support.files import write_text

_SOME_VEHICLE = "Carrier"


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
    notice, inputs, problem = ignore if quiet else say, Inputs(), None
    if spec is not None:
        source = Spec.from_file(spec)
        problem, inputs.conventions = source.problem(), source.conventions
        say_warnings(problem, quiet)
    check_outputs([out], [history, *(problem.origin.files if problem else ())])
    items = [one.name for one in (*problem.boxes, *problem.items)] if problem else None
    loads = read_history(history, inputs, items, notice)
    for warning in inputs.warnings.values():
        notice(str(warning))
    taken = {pattern.name for pattern in problem.patterns} if problem else set()
    names = (name for number in count(1) if (name := f"P{number}") not in taken)
    lines = [
        line
        for owner, seen in _by_vehicle(loads, vehicle, problem, notice).items()
        for line in _lines(owner, seen, min_count, names, problem, propose, notice)
    ]
    if out is None:
        sys.stdout.buffer.write("\n".join([*lines, ""]).encode())
    else:
        write_text(out, "\n".join([*lines, ""]))
    return Exit.DONE


def _by_vehicle(
    loads: History, named: str | None, problem: Problem | None, notice: Callable[[str], None]
) -> dict[str, Counter[Load]]:
    known = [vehicle.name for vehicle in problem.vehicles] if problem else []
    if named is None and None in loads and len(known) != 1:
        notice(f"The table names no vehicle, so the patterns are for '{_SOME_VEHICLE}'; --vehicle names another.")
    merged: dict[str, Counter[Load]] = {}
    for vehicle, seen in loads.items():
        name = vehicle or named or (known[0] if len(known) == 1 else _SOME_VEHICLE)
        if problem is not None and name not in known:
            raise error(Code.UNKNOWN_NAME, f"the spec has no vehicle '{name}'", suggest(name, known, "declare it"))
        merged.setdefault(name, Counter()).update(seen)
    return merged


def _lines(
    vehicle: str,
    seen: Counter[Load],
    min_count: int,
    names: Iterator[str],
    problem: Problem | None,
    most_proposals: int,
    notice: Callable[[str], None],
) -> Iterator[str]:
    from haulspec.mining.covering import uncovered

    def declaration(load: Load, note: str) -> str:
        holds = ", ".join(f"{_name(item)}: {pieces}" for item, pieces in load)
        return f"pattern {next(names)} {{ vehicle: {_name(vehicle)}, holds: {{ {holds} }} }}  # {note}"

    # Rare loads go first, so that one which may be a slip hides no common one.
    kept = sorted(uncovered([load for load, times in seen.items() if times >= min_count]))
    kept.sort(key=seen.__getitem__, reverse=True)
    yield f"# {printable(vehicle)}: {text.counted(len(kept), 'pattern')} from {text.counted(seen.total(), 'load')}"
    yield from (declaration(load, f"seen {seen[load]} {'time' if seen[load] == 1 else 'times'}") for load in kept)
    if problem is not None and problem.boxes and most_proposals:
        warm_kernels(notice, "packing")
        from haulspec.mining.proposals import proposals

        own = next(one for one in problem.vehicles if one.name == vehicle)
        for load in proposals(problem, own, kept, most_proposals):
            yield declaration(load, "untried: it fits by the packer, and was never seen")


@cache
def _name(name: str) -> str:
    return quoted(" ".join(name.splitlines()))
