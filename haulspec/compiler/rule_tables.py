"""Evaluates the conditions of own rules into tables, once, so that no solver needs code for them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from haulspec.compiler.records import Flags, Floats, Ints, limit
from haulspec.ir import conditions
from haulspec.ir.catalog import Catalog
from haulspec.ir.conditions import Path, Piece, Thing, Value
from haulspec.ir.fleet import Vehicle
from haulspec.ir.problem import Problem
from haulspec.ir.rules import SCOPES, Expression, Prohibition, RouteLimit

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
    """Things that a condition cannot tell apart share a class, which keeps the table small."""

    first_class: Ints
    second_class: Ints
    holds: Flags  # [first class, second class]


def prohibitions(problem: Problem, action: str) -> list[Prohibition]:
    return [rule for rule in problem.own_rules if isinstance(rule, Prohibition) and rule.action == action]


def pair_table(
    catalog: Catalog,
    action: str,
    wheres: Sequence[Expression],
    firsts: Sequence[Thing | Piece],
    seconds: Sequence[Thing | Piece],
) -> PairTable:
    """For which pairs any of the conditions holds."""
    wanted = list(dict.fromkeys(path for where in wheres for path in conditions.paths(where)))
    names = list(SCOPES[action])
    first_class, rows = _classes(catalog, wanted, names[0], firsts)
    second_class, columns = _classes(catalog, wanted, names[1], seconds)
    holds = np.zeros((len(rows), len(columns)), np.bool_)
    for where in wheres if rows and columns else ():
        holds |= _Grid(names[0], rows, columns).truth(where)
    return PairTable(first_class, second_class, holds)


def _classes(
    catalog: Catalog, wanted: list[Path], name: str, things: Sequence[Thing | Piece]
) -> tuple[Ints, list[Values]]:
    own = [path for path in wanted if path[0] == name]
    classes: dict[tuple[Value, ...], int] = {}
    keys = (tuple(conditions.bind(catalog, own, {name: thing}).values()) for thing in things)
    numbers = np.array([classes.setdefault(key, len(classes)) for key in keys], np.int64)
    return numbers, [dict(zip(own, key, strict=True)) for key in classes]


class _Grid(NamedTuple):
    """Evaluates a condition for all pairs. What reads one side only is evaluated once for each class."""

    first_name: str
    rows: list[Values]
    columns: list[Values]

    def _sides(self, expression: Expression) -> set[bool]:
        return {path[0] == self.first_name for path in conditions.paths(expression)}

    def _values(self, expression: Expression) -> Any:
        sides = self._sides(expression)
        rows = self.rows if True in sides else [{}]
        columns = self.columns if False in sides else [{}]
        found = [[conditions.evaluate(expression, row | column) for column in columns] for row in rows]
        return np.array(found, object)

    def truth(self, expression: Expression) -> Any:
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
    """Compares ranks in place of the exact values, which numpy can do for all pairs at once."""
    distinct = {*left.flat, *right.flat} - {None}
    ordered = sorted(distinct, key=lambda value: (isinstance(value, Fraction | float), value))
    rank: dict[Value, float] = {value: number for number, value in enumerate(ordered)}
    rank[None] = -1.0 if operator in ("==", "!=") else np.nan
    ranked = np.vectorize(rank.__getitem__, otypes=[float])
    return _COMPARISONS[operator](ranked(left), ranked(right))


def limit_bounds(catalog: Catalog, limits: Sequence[RouteLimit], vehicles: Sequence[Vehicle]) -> Floats:
    """By vehicle and rule."""
    bounds = [[limit(conditions.value_of(catalog, rule.bound, vehicle=one)) for rule in limits] for one in vehicles]
    return np.array(bounds, np.float64).reshape(len(vehicles), len(limits))
