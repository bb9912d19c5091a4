"""Turns past loads into `pattern` declarations: the maximal loads of each vehicle type, and new ones that fit."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count

from haulspec.backends.kernels import warm_kernels
from haulspec.ir.problem import Problem
from haulspec.mining.covering import uncovered
from haulspec.mining.history import History, Load
from haulspec.support import text
from haulspec.support.diagnostics import Code, error, printable, quoted, suggest

_DEFAULT_VEHICLE = "Carrier"

Notice = Callable[[str], None]


@dataclass(frozen=True)
class MiningOptions:
    """The choices that `haulspec patterns` offers."""

    min_count: int  # A load that was seen less often is left out.
    vehicle: str | None  # the type of the loads that name none
    max_proposals: int  # for each vehicle type


def pattern_declarations(
    history: History, problem: Problem | None, options: MiningOptions, notice: Notice
) -> Iterator[str]:
    """Yield the lines of a spec that declare the mined patterns. With a problem, untried ones are proposed too."""
    taken = {pattern.name for pattern in problem.patterns} if problem else set()
    names = (name for number in count(1) if (name := f"P{number}") not in taken)
    for vehicle, seen in _by_vehicle(history, options.vehicle, problem, notice).items():
        mined = maximal_loads(seen, options.min_count)
        yield f"# {printable(vehicle)}: {text.counted(len(mined), 'pattern')} from {text.counted(seen.total(), 'load')}"
        for load in mined:
            yield _declaration(
                next(names), vehicle, load, f"seen {seen[load]} {'time' if seen[load] == 1 else 'times'}"
            )
        if problem is not None and problem.boxes and options.max_proposals:
            for load in _proposed(problem, vehicle, mined, options.max_proposals, notice):
                yield _declaration(next(names), vehicle, load, "untried: it fits by the packer, and was never seen")


def maximal_loads(seen: Counter[Load], min_count: int) -> list[Load]:
    """Return the frequent loads that no other frequent load covers, the commonest first.

    Rare loads are dropped first, so that one which may be a typing mistake hides no common one.
    """
    frequent = [load for load, times in seen.items() if times >= min_count]
    return sorted(uncovered(frequent), key=lambda load: (-seen[load], load))


def _by_vehicle(
    history: History, named: str | None, problem: Problem | None, notice: Notice
) -> dict[str, Counter[Load]]:
    """Return the loads by vehicle type. Those with none go to the `named` type, or else to the spec's only one."""
    known = [vehicle.name for vehicle in problem.vehicles] if problem else []
    if named is None and None in history and len(known) != 1:
        notice(f"The table names no vehicle, so the patterns are for '{_DEFAULT_VEHICLE}'; --vehicle names another.")
    default = named or (known[0] if len(known) == 1 else _DEFAULT_VEHICLE)
    merged: dict[str, Counter[Load]] = {}
    for vehicle, seen in history.items():
        name = vehicle or default
        if problem is not None and name not in known:
            raise error(Code.UNKNOWN_NAME, f"the spec has no vehicle '{name}'", suggest(name, known, "declare it"))
        merged.setdefault(name, Counter()).update(seen)
    return merged


def _proposed(problem: Problem, vehicle_name: str, mined: list[Load], max_count: int, notice: Notice) -> list[Load]:
    warm_kernels(notice, "packing")
    from haulspec.mining.proposals import proposals  # It loads the packer, which only proposals need.

    vehicle = next(vehicle for vehicle in problem.vehicles if vehicle.name == vehicle_name)
    return proposals(problem, vehicle, mined, max_count)


def _declaration(name: str, vehicle: str, load: Load, note: str) -> str:
    holds = ", ".join(f"{_written(item)}: {pieces}" for item, pieces in load)
    return f"pattern {name} {{ vehicle: {_written(vehicle)}, holds: {{ {holds} }} }}  # {note}"


@cache
def _written(name: str) -> str:
    return quoted(" ".join(name.splitlines()))
