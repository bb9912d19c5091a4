"""A mixed-integer program that belongs to no solver, and the form of a solver for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from haulspec.compiler.records import Flags, Floats, Ints


@dataclass(frozen=True)
class Mip:
    """Minimise `cost @ x` subject to `row_lower <= A @ x <= row_upper`. A is stored by column."""

    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    row_lower: Floats
    row_upper: Floats
    column_starts: Ints  # one more than there are columns
    rows: Ints
    coefficients: Floats


@dataclass(frozen=True)
class Effort:
    seconds: float | None = None
    nodes: int | None = None  # unlike `seconds`, gives the same result on every run
    should_stop: Callable[[], bool] | None = None


@dataclass(frozen=True)
class MipSolution:
    values: Floats
    row_duals: Floats | None  # for a linear program solved to optimality


class MipSolver(Protocol):
    def __call__(self, model: Mip, effort: Effort, start: Floats | None = None) -> MipSolution | None:
        """The best solution found, or None if there is none."""
