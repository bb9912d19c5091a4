"""A mixed-integer program that belongs to no solver, and the form of a solver for it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from haulspec.support.records import Flags, Floats, Ints

# What a variable or row is, and the things that it is about: ("visit", "A17", "Van-1").
Name = tuple[str | int, ...]

_FEASIBILITY = 1e-5  # a little wider than the solvers' own tolerances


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
    names: Sequence[Name] = ()  # may be left out where the model is never written to a file
    row_names: Sequence[Name] = ()

    @property
    def columns(self) -> Ints:
        """The column of each coefficient."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.column_starts))

    def by_row(self) -> tuple[Ints, Ints, Floats]:
        """Where each row starts, and then the columns and coefficients."""
        order = np.argsort(self.rows, kind="stable")
        starts = np.searchsorted(self.rows[order], np.arange(len(self.row_lower) + 1))
        return starts, self.columns[order], self.coefficients[order]

    def take(self, columns: Ints) -> "Mip":
        sizes = np.diff(self.column_starts)[columns]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        entries = np.repeat(self.column_starts[columns] - starts[:-1], sizes) + np.arange(starts[-1])
        by_column = (self.cost[columns], self.lower[columns], self.upper[columns], self.is_integer[columns])
        return Mip(*by_column, self.row_lower, self.row_upper, starts, self.rows[entries], self.coefficients[entries])

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - np.bincount(self.columns, self.coefficients * duals[self.rows], len(self.cost))

    def without_rows(self, rows: range) -> "Mip":
        is_kept = (self.rows < rows.start) | (self.rows >= rows.stop)
        kept, cut = self.rows[is_kept], slice(rows.start, rows.stop)
        return replace(
            self,
            row_lower=np.delete(self.row_lower, cut),
            row_upper=np.delete(self.row_upper, cut),
            column_starts=np.concatenate([[0], np.cumsum(is_kept)])[self.column_starts],
            rows=np.where(kept < rows.start, kept, kept - len(rows)),
            coefficients=self.coefficients[is_kept],
            row_names=(),
        )

    def allows(self, values: Floats) -> bool:
        terms = self.coefficients * values[self.columns]
        sums, sizes = (np.bincount(self.rows, one, len(self.row_lower)) for one in (terms, np.abs(terms)))
        row_room, room = _FEASIBILITY * (1 + sizes), _FEASIBILITY * (1 + np.abs(values))
        return bool(
            np.all((self.row_lower - row_room <= sums) & (sums <= self.row_upper + row_room))
            and np.all((self.lower - room <= values) & (values <= self.upper + room))
            and np.all(np.abs(values - values.round())[self.is_integer] <= _FEASIBILITY)
        )


class Exported(NamedTuple):
    model: Mip  # with the first term as its objective
    legend: list[str]
    caveats: list[str]


@dataclass(frozen=True)
class SolverLimits:
    seconds: float | None = None
    nodes: int | None = None  # unlike `seconds`, gives the same result on every run
    should_stop: Callable[[], bool] | None = None
    gap: float = 0.0  # relative

    def is_over(self) -> bool:
        return (self.seconds is not None and self.seconds <= 0) or (self.should_stop is not None and self.should_stop())

    def countdown(self, share: float = 1.0) -> Callable[[], "SolverLimits"]:
        """For several solves that have this share of the time between them: gives what is left of it."""
        if self.seconds is None:
            return lambda: self
        deadline = time.monotonic() + share * self.seconds
        return lambda: replace(self, seconds=deadline - time.monotonic())


@dataclass(frozen=True)
class MipResult:
    status: Literal["optimal", "infeasible", "stopped"]  # `optimal` is within the gap asked for
    values: Floats | None = None  # of the best solution found
    bound: float = -math.inf
    row_duals: Floats | None = None  # of a linear program solved to optimality: `cost - duals @ A` is reduced


INFEASIBLE = MipResult("infeasible", bound=math.inf)
STOPPED = MipResult("stopped")


class SolverFailed(RuntimeError):
    """It gave no verdict, and not for lack of time."""


class MipSolver(Protocol):
    def __call__(self, model: Mip, effort: SolverLimits, start: Floats | None = None) -> MipResult:
        """The objective must be bounded. `start` has NaN for the values that the solver is to fill in."""
