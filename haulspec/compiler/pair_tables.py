"""Evaluates the conditions of `forbid` rules into tables over pairs, once, so that no solver needs code for them."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from haulspec.ir.model.rules import SCOPES, Expression, Prohibition
from haulspec.ir.problem import Problem
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Path, Piece, Thing, Value
from haulspec.ir.queries.rule_index import ThingIndex
from haulspec.support.records import Flags, Ints

_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}

Values = dict[Path, Value]


class PairTable(NamedTuple):
    """The pairs for which a condition holds. Things that it cannot tell apart share a class, which keeps it small."""

    first_class: Ints  # [first thing]
    second_class: Ints  # [second thing]
    holds: Flags  # [first class, second class]


def prohibitions(problem: Problem, action: str) -> list[Prohibition]:
    """Return the `forbid` rules on this action."""
    return [rule for rule in problem.own_rules if isinstance(rule, Prohibition) and rule.action == action]


def pair_table(
    catalog: Catalog,
    action: str,
    wheres: Sequence[Expression],
    firsts: Sequence[Thing | Piece],
    seconds: Sequence[Thing | Piece],
) -> PairTable:
    """Return the table of the pairs for which any of the conditions holds."""
    return Pairs(catalog, action, firsts, seconds).table(wheres)


class Pairs:
    """Two lists of things, indexed once so that many conditions can be tabulated over their pairs."""

    def __init__(
        self, catalog: Catalog, action: str, firsts: Sequence[Thing | Piece], seconds: Sequence[Thing | Piece]
    ) -> None:
        self._first_name = next(iter(SCOPES[action]))
        self._sizes = len(firsts), len(seconds)
        self._sides = [
            ThingIndex(catalog, [{name: thing} for thing in things])
            for name, things in zip(SCOPES[action], (firsts, seconds), strict=True)
        ]

    def table(self, wheres: Sequence[Expression]) -> PairTable:
        """Return the table of the pairs for which any of the conditions holds."""
        blocks = [block for where in wheres if (block := self._block(where)) is not None]
        first_class, second_class = (
            _common_classes(size, [block.members[side] for block in blocks]) for side, size in enumerate(self._sizes)
        )
        holds = np.zeros((first_class.max(initial=-1) + 1, second_class.max(initial=-1) + 1), np.bool_)
        for (firsts, seconds), truth in blocks:
            rows, block_rows = _refined(firsts, first_class)
            columns, block_columns = _refined(seconds, second_class)
            holds[np.ix_(rows, columns)] |= truth[np.ix_(block_rows, block_columns)]
        return PairTable(first_class, second_class, holds)

    def _block(self, where: Expression) -> "_Block | None":
        """Return the table of one condition, or None if it holds for no pair."""
        firsts, seconds = (side.classes(where) for side in self._sides)
        if not (firsts and seconds):
            return None
        grid = _Grid(self._first_name, [values for values, _ in firsts], [values for values, _ in seconds])
        truth = np.broadcast_to(grid.truth(where), (len(firsts), len(seconds)))
        rows = np.flatnonzero(truth.any(axis=1))
        columns = np.flatnonzero(truth.any(axis=0))
        if not len(rows):
            return None
        members = [firsts[row][1] for row in rows], [seconds[column][1] for column in columns]
        return _Block(members, truth[np.ix_(rows, columns)])


_Classes = list[list[int]]  # The indexes of the things in each class.


class _Block(NamedTuple):
    """One condition's table, over only the things for which it ever holds."""

    members: tuple[_Classes, _Classes]
    truth: Flags


def _common_classes(size: int, partitions: Sequence[_Classes]) -> Ints:
    """Return a class for each thing, so that things share one only if they do in every partition."""
    labels = np.zeros(size, np.int64)
    count = 1
    for classes in partitions:
        things, class_of = _flattened(classes)
        _, new = np.unique(labels[things] * len(classes) + class_of, return_inverse=True)
        labels[things] = count + new
        count += int(new.max()) + 1
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _flattened(classes: _Classes) -> tuple[Ints, Ints]:
    """Return the things, and the class of each."""
    things = np.fromiter(chain.from_iterable(classes), np.int64)
    return things, np.repeat(np.arange(len(classes)), [len(members) for members in classes])


def _refined(classes: _Classes, common: Ints) -> tuple[Ints, Ints]:
    """Return the common classes that make up these, and to which of these each belongs."""
    things, class_of = _flattened(classes)
    found, positions = np.unique(common[things], return_index=True)
    return found, class_of[positions]


class _Grid(NamedTuple):
    """Evaluates a condition for all pairs of classes. A part that reads only one side is evaluated once a class."""

    first_name: str
    rows: list[Values]
    columns: list[Values]

    def _sides(self, expression: Expression) -> set[bool]:
        """Return the sides that the expression reads: True for the first, and False for the second."""
        return {path[0] == self.first_name for path in conditions.paths(expression)}

    def _values(self, expression: Expression) -> Any:
        sides = self._sides(expression)
        rows = self.rows if True in sides else [{}]
        columns = self.columns if False in sides else [{}]
        found = [[conditions.evaluate(expression, row | column) for column in columns] for row in rows]
        return np.array(found, object)

    def truth(self, expression: Expression) -> Any:
        """Return whether the condition holds, as an array that broadcasts to [row, column]."""
        operator, operands = expression.operator, expression.operands
        if operator == "not":
            return ~self.truth(operands[0])
        if operator in ("and", "or"):
            left, right = map(self.truth, operands)
            return left & right if operator == "and" else left | right
        if operator in _COMPARISONS and all(len(self._sides(operand)) < 2 for operand in operands):
            return _compare(operator, *map(self._values, operands))
        return self._values(expression).astype(np.bool_)


def _compare(operator: str, left: Any, right: Any) -> Any:
    """Return the comparison of all pairs. It compares the ranks of the exact values, which numpy can vectorise."""
    distinct = {*left.flat, *right.flat} - {None}
    ordered = sorted(distinct, key=lambda value: (isinstance(value, Fraction | float), value))
    rank: dict[Value, float] = {value: number for number, value in enumerate(ordered)}
    rank[None] = -1.0 if operator in ("==", "!=") else np.nan
    ranks_of = np.vectorize(rank.__getitem__, otypes=[float])
    return _COMPARISONS[operator](ranks_of(left), ranks_of(right))
