"""Hash indexes that spare the verifier from trying every custom rule on every order, and on every pair of orders.

They only leave out cases in which a condition cannot hold. The evaluator decides all the others.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from haulspec.ir.model.rules import Expression
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.conditions import Path, Scope, Thing, Value, look_up


def necessary_values(condition: Expression) -> dict[Path, set[Value]]:
    """Return the paths that must have one of a few constant values for a condition to hold, with those values."""
    match condition.operator, condition.operands:
        case None, _ if condition.path:
            return {condition.path: {True}}
        case "and", (left, right):
            return necessary_values(right) | necessary_values(left)
        case "or", (left, right):
            on_left, on_right = necessary_values(left), necessary_values(right)
            return {path: values | on_right[path] for path, values in on_left.items() if path in on_right}
        case "==", (constant, field) if field.path and _is_constant(constant):
            return {field.path: {constant.value}}
        case (("==" | "in"), (field, *choices)) if field.path and all(map(_is_constant, choices)):
            return {field.path: {choice.value for choice in choices}}
    return {}


def _is_constant(expression: Expression) -> bool:
    return expression.operator is None and not expression.path


def _paths(expression: Expression) -> Iterator[Path]:
    if expression.path:
        yield expression.path
    for operand in expression.operands:
        yield from _paths(operand)


class RuleLookup:
    """Finds the rules whose condition may hold for given values of some variables."""

    def __init__(self, catalog: Catalog, conditions: Mapping[int, Expression], variables: Collection[str]) -> None:
        """Index the conditions, which are keyed by the numbers of their rules."""
        self._catalog = catalog
        self._always: list[int] = []
        self._by_value: dict[Path, dict[Value, list[int]]] = {}
        necessary = {
            number: {path: values for path, values in necessary_values(condition).items() if path[0] in variables}
            for number, condition in conditions.items()
        }
        named_values = defaultdict[Path, set[Value]](set)
        for by_path in necessary.values():
            for path, values in by_path.items():
                named_values[path] |= values
        for number, by_path in necessary.items():
            if not by_path:
                self._always.append(number)
                continue
            # The path for which the rules name most values tells them apart best.
            path = max(by_path, key=lambda path: len(named_values[path]))
            for value in by_path[path]:
                self._by_value.setdefault(path, {}).setdefault(value, []).append(number)

    def __bool__(self) -> bool:
        return bool(self._always or self._by_value)

    def candidates(self, scope: Scope) -> list[int]:
        """Return the numbers of the rules that may hold, in ascending order."""
        numbers = list(self._always)
        for (variable, *fields), rules in self._by_value.items():
            numbers += rules.get(look_up(self._catalog, scope[variable], tuple(fields)), ())
        return sorted(numbers)


class ThingLookup:
    """Finds the things for which a condition may hold, grouped so that one evaluation decides a whole group."""

    def __init__(self, catalog: Catalog, things: Sequence[Thing]) -> None:
        self._catalog = catalog
        self._things = things
        self._all_grouped: dict[tuple[Path, ...], dict[tuple[Value, ...], list[int]]] = {}

    def groups(self, condition: Expression, variable: str) -> list[list[int]]:
        """Return the indexes of the things that `variable` may stand for, grouped by the values that are read."""
        fields = tuple(dict.fromkeys(path[1:] for path in _paths(condition) if path[0] == variable))
        selections = [
            [self._group_all((path[1:],)).get((value,), []) for value in values]
            for path, values in necessary_values(condition).items()
            if path[0] == variable
        ]
        if not selections:
            return list(self._group_all(fields).values())
        smallest = min(selections, key=lambda groups: sum(map(len, groups)))
        return list(self._group(fields, (index for group in smallest for index in group)).values())

    def _group_all(self, fields: tuple[Path, ...]) -> dict[tuple[Value, ...], list[int]]:
        if fields not in self._all_grouped:
            self._all_grouped[fields] = self._group(fields, range(len(self._things)))
        return self._all_grouped[fields]

    def _group(self, fields: tuple[Path, ...], indexes: Iterable[int]) -> dict[tuple[Value, ...], list[int]]:
        groups: dict[tuple[Value, ...], list[int]] = {}
        for index in indexes:
            values = tuple(look_up(self._catalog, self._things[index], path) for path in fields)
            groups.setdefault(values, []).append(index)
        return groups
