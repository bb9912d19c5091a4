"""The set-partitioning model with side constraints, which every master over routes is built from.

    minimise    sum over columns j of (objectives[j] @ weights) * x[j]
    subject to  rows.lower <= A x <= rows.upper
                sum over j of objectives[j, k] * x[j] <= caps[k]    for each capped level k
                side_rows.lower <= S x <= side_rows.upper
                0 <= x <= upper, and x is integer

A column is a route, or a slack such as leaving an order out. The caps hold the earlier levels of a lexicographic
objective while a later one is minimised.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haulspec.mip.model import Mip
from haulspec.support.records import Floats, Ints


class RowBounds(NamedTuple):
    """The lower and the upper bound of each of some rows."""

    lower: Floats
    upper: Floats


NO_ROWS = RowBounds(np.zeros(0), np.zeros(0))


class ColumnBlock(NamedTuple):
    """Some columns. Their matrix is in coordinate form, with the entries in any order."""

    objectives: Floats  # [column, level]: the objective vector of each column
    upper: Floats  # How often each column may be taken.
    columns: Ints  # The column of each entry, counted within the block.
    rows: Ints  # The row of each entry. The side rows follow the other rows directly, as if there were no caps.
    amounts: Floats  # The coefficient of each entry.

    def with_entries(self, columns: Ints, rows: Ints, amounts: Floats) -> "ColumnBlock":
        """Return the same columns with more entries."""
        return self._replace(
            columns=np.append(self.columns, columns),
            rows=np.append(self.rows, rows),
            amounts=np.append(self.amounts, amounts),
        )

    def reduced_costs(self, weights: Floats, duals: Floats) -> Floats:
        """Return each column's weighted objective, less the dual value of its entries."""
        dual_values = np.bincount(self.columns, self.amounts * duals[self.rows], len(self.objectives))
        return np.asarray(self.objectives @ weights - dual_values)


def level_weights(level: int, level_count: int) -> Floats:
    """Return the weights under which a model minimises one level alone."""
    weights = np.zeros(level_count)
    weights[level] = 1.0
    return weights


def set_partitioning_model(
    rows: RowBounds,
    blocks: Sequence[ColumnBlock],
    weights: Floats,
    caps: Sequence[float] = (),
    side_rows: RowBounds = NO_ROWS,
    has_repeated_cells: bool = True,
) -> Mip:
    """Return the model over the blocks' columns. It has `rows`, then a row for each cap, and then `side_rows`.

    `rows` are those that a formulation always has, and `side_rows` belong to this one model, as cuts do. Entries in
    one cell are added up. A caller that has no such entries says so, which spares a sort of the whole matrix.
    """
    objectives = np.concatenate([block.objectives for block in blocks])
    column_count = len(objectives)
    row_lower = np.concatenate([rows.lower, np.full(len(caps), -math.inf), side_rows.lower])
    row_upper = np.concatenate([rows.upper, caps, side_rows.upper])
    entries = _entries(blocks, objectives[:, : len(caps)], first_cap_row=len(rows.lower))
    entries = _merged(entries, len(row_lower)) if has_repeated_cells else _by_column(entries)
    return Mip(
        cost=objectives @ weights,
        lower=np.zeros(column_count),
        upper=np.concatenate([block.upper for block in blocks]),
        is_integer=np.ones(column_count, np.bool_),
        row_lower=row_lower,
        row_upper=row_upper,
        column_starts=np.searchsorted(entries.columns, np.arange(column_count + 1)),
        rows=entries.rows,
        coefficients=entries.amounts,
    )


class _Entries(NamedTuple):
    columns: Ints
    rows: Ints
    amounts: Floats


def _entries(blocks: Sequence[ColumnBlock], capped_objectives: Floats, first_cap_row: int) -> _Entries:
    """Return the entries of the blocks and of the caps, with columns and rows numbered as in the model."""
    first_columns = np.cumsum([0, *(len(block.objectives) for block in blocks[:-1])])
    columns = [block.columns + first for block, first in zip(blocks, first_columns, strict=True)]
    rows = np.concatenate([block.rows for block in blocks])
    rows[rows >= first_cap_row] += capped_objectives.shape[1]
    capped_columns, capped_levels = np.nonzero(capped_objectives)
    return _Entries(
        np.concatenate([*columns, capped_columns]),
        np.concatenate([rows, first_cap_row + capped_levels]),
        np.concatenate([*(block.amounts for block in blocks), capped_objectives[capped_columns, capped_levels]]),
    )


def _by_column(entries: _Entries) -> _Entries:
    order = np.argsort(entries.columns, kind="stable")
    return _Entries(entries.columns[order], entries.rows[order], entries.amounts[order])


def _merged(entries: _Entries, row_count: int) -> _Entries:
    """Return one entry for each cell whose entries do not cancel, sorted by column and then by row."""
    stride = row_count + 1
    cells, cell_of_entry = np.unique(entries.columns * stride + entries.rows, return_inverse=True)
    sums = np.asarray(np.bincount(cell_of_entry, entries.amounts, len(cells)), np.float64)
    cells = cells[sums != 0]
    return _Entries(cells // stride, cells % stride, sums[sums != 0])
