"""Sifting (Bixby et al. 1992), for linear programs that have far more columns than rows.

The program is solved over a working set of columns. Those outside it with the most negative reduced costs are added,
and so on until there are none. That is far quicker than solving over all columns at once.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import Floats, Ints


@dataclass(frozen=True)
class SiftingParameters:
    """How many columns enter the working set in one round, and which."""

    batch_entries: int = 10_000  # A batch has about this many matrix entries.
    min_batch_columns: int = 100
    tolerance: float = 1e-6  # A column enters if its reduced cost is below minus this.


PARAMETERS = SiftingParameters()


class LpSolution(NamedTuple):
    """The optimum of a linear program over a working set of its columns."""

    value: float
    duals: Floats
    reduced_costs: Floats  # One for every column of the program.
    columns: Ints  # The working set, in ascending order.
    values: Floats  # One for each column of the working set.
    is_optimal: bool  # No column outside the working set would lower the value.


def sift(
    model: Mip, first_columns: Ints, solver: MipSolver, limits: SolverLimits, max_rounds: int
) -> LpSolution | None:
    """Solve the model's linear relaxation with no upper bounds on the columns, or return None if no round ends.

    `first_columns` is the first working set, and must hold a feasible solution.
    """
    count = len(model.cost)
    remaining = limits.countdown()
    relaxation = replace(model, upper=np.full(count, np.inf), is_integer=np.zeros(count, np.bool_))
    is_working = np.zeros(count, np.bool_)
    is_working[first_columns] = True
    batch = max(batch_size(model), len(model.row_lower))
    solution = None
    for _ in range(max_rounds):
        round_limits = remaining()
        if round_limits.is_over():
            break
        columns = np.flatnonzero(is_working)
        result = solver(relaxation.take(columns), round_limits)
        if result.row_duals is None or result.values is None:
            break
        reduced_costs = relaxation.reduced_costs(result.row_duals)
        entering = np.flatnonzero((reduced_costs < -PARAMETERS.tolerance) & ~is_working)
        solution = LpSolution(result.bound, result.row_duals, reduced_costs, columns, result.values, not len(entering))
        if solution.is_optimal:
            break
        is_working[entering[np.argsort(reduced_costs[entering], kind="stable")[:batch]]] = True
    return solution


def batch_size(model: Mip) -> int:
    """Return how many of the model's columns make up one batch."""
    return max(PARAMETERS.min_batch_columns, PARAMETERS.batch_entries * len(model.cost) // max(1, len(model.rows)))
