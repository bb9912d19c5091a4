"""A mixed-integer program that belongs to no solver, and the interface of a solver for it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from haulspec.support.records import Flags, Floats, Ints

# What a variable or row is, and the things that it is about: ("visit", "A17", "Van-1").
Name = tuple[str | int, ...]

_FEASIBILITY = 1e-5  # It is a little wider than the solvers' tolerances.


@dataclass(frozen=True)
class Mip:
    """Minimise `cost @ x` subject to `row_lower <= A @ x <= row_upper`. A is stored by column."""

    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    row_lower: Floats
    row_upper: Floats
    column_starts: Ints  # It has one more entry than there are columns.
    rows: Ints  # The row of each coefficient.
    coefficients: Floats
    names: Sequence[Name] = ()  # They may be left out if the model is never written to a file.
    row_names: Sequence[Name] = ()

    @property
    def columns(self) -> Ints:
        """The column of each coefficient."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.column_starts))

    def by_row(self) -> tuple[Ints, Ints, Floats]:
        """Return the matrix in compressed sparse rows: where each row starts, the columns and the coefficients."""
        order = np.argsort(self.rows, kind="stable")
        starts = np.searchsorted(self.rows[order], np.arange(len(self.row_lower) + 1))
        return starts, self.columns[order], self.coefficients[order]

    def take(self, columns: Ints) -> "Mip":
        """Return the model with only these columns."""
        sizes = np.diff(self.column_starts)[columns]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        entries = np.repeat(self.column_starts[columns] - starts[:-1], sizes) + np.arange(starts[-1])
        by_column = (self.cost[columns], self.lower[columns], self.upper[columns], self.is_integer[columns])
        return Mip(*by_column, self.row_lower, self.row_upper, starts, self.rows[entries], self.coefficients[entries])

    def reduced_costs(self, duals: Floats) -> Floats:
        """Return `cost - duals @ A`."""
        return self.cost - np.bincount(self.columns, self.coefficients * duals[self.rows], len(self.cost))

    def without_rows(self, rows: range) -> "Mip":
        """Return the relaxation that lacks these rows."""
        is_kept = (self.rows < rows.start) | (self.rows >= rows.stop)
        kept = self.rows[is_kept]
        cut = slice(rows.start, rows.stop)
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
        """Return whether the values are a feasible solution, within a relative tolerance."""
        terms = self.coefficients * values[self.columns]
        sums = np.bincount(self.rows, terms, len(self.row_lower))
        row_slack = _FEASIBILITY * (1 + np.bincount(self.rows, np.abs(terms), len(self.row_lower)))
        slack = _FEASIBILITY * (1 + np.abs(values))
        return bool(
            np.all((self.row_lower - row_slack <= sums) & (sums <= self.row_upper + row_slack))
            and np.all((self.lower - slack <= values) & (values <= self.upper + slack))
            and np.all(np.abs(values - values.round())[self.is_integer] <= _FEASIBILITY)
        )


class Exported(NamedTuple):
    """A model that is to be written to a file, with the sentences that go at its head."""

    model: Mip  # Its objective is the first term.
    legend: list[str]  # They give the units.
    caveats: list[str]  # They say where the model differs from the spec.


@dataclass(frozen=True)
class SolverLimits:
    """When a solve stops. A limit that is None does not apply."""

    seconds: float | None = None
    nodes: int | None = None  # Unlike `seconds`, it gives the same result on every run.
    should_stop: Callable[[], bool] | None = None
    gap: float = 0.0  # It is relative.

    def is_over(self) -> bool:
        """Return whether no time is left, or the solve has been told to stop."""
        return (self.seconds is not None and self.seconds <= 0) or (self.should_stop is not None and self.should_stop())

    def countdown(self, share: float = 1.0) -> Callable[[], "SolverLimits"]:
        """Return a function that gives what is left of this share of the time, for solves that must share it."""
        if self.seconds is None:
            return lambda: self
        deadline = time.monotonic() + share * self.seconds
        return lambda: replace(self, seconds=deadline - time.monotonic())


@dataclass(frozen=True)
class MipResult:
    """The outcome of a solve."""

    status: Literal["optimal", "infeasible", "stopped"]  # `optimal` means within the gap that was asked for.
    values: Floats | None = None  # They are those of the best solution found.
    bound: float = -math.inf
    row_duals: Floats | None = None  # Only an optimal linear program has them. See `Mip.reduced_costs`.


INFEASIBLE = MipResult("infeasible", bound=math.inf)
STOPPED = MipResult("stopped")


class SolverFailed(RuntimeError):
    """The solver gave no result, and not for lack of time."""


class MipSolver(Protocol):
    """A function that solves a `Mip`."""

    def __call__(self, model: Mip, limits: SolverLimits, start: Floats | None = None) -> MipResult:
        """Minimise a bounded objective. `start` has NaN for the values that the solver is to fill in."""
