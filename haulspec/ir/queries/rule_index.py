"""Indexes for rules that name what they apply to, so that a thousand such rules need not be tried on every order."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from haulspec.ir.model.rules import Expression
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Path, Piece, Thing, Value

Scope = Mapping[str, Thing | Piece]


def required_values(where: Expression) -> dict[Path, set[Value]]:
    """Return the fields that must have one of a few values for the condition to hold, each with those values."""
    if where.path:
        return {where.path: {True}}
    if where.operator in ("and", "or"):
        left, right = map(required_values, where.operands)
        if where.operator == "or":
            return {path: left[path] | right[path] for path in left if path in right}
        return left | right | {path: left[path] & right[path] for path in left if path in right}
    if where.operator in ("==", "in"):
        field, *choices = where.operands
        if where.operator == "==" and not field.path:
            field, choices = choices[0], [field]
        if field.path and not any(choice.path or choice.operator for choice in choices):
            return {field.path: {choice.value for choice in choices}}
    return {}


class RuleIndex:
    """Finds the conditions that may hold for a thing. `names` are the variables that it will be given."""

    def __init__(self, catalog: Catalog, wheres: Iterable[Expression], names: Collection[str]) -> None:
        self._catalog = catalog
        required = [
            {path: values for path, values in required_values(where).items() if path[0] in names} for where in wheres
        ]
        uses = Counter((path, value) for fields in required for path in fields for value in fields[path])
        self._unindexed = [number for number, fields in enumerate(required) if not fields]
        self._by_value: dict[Path, dict[Value, list[int]]] = {}
        for number, fields in enumerate(required):
            if not fields:
                continue
            # Each condition is filed under the field that it shares with the fewest others.
            _, path = min((sum(uses[path, value] for value in values), path) for path, values in fields.items())
            for value in fields[path]:
                self._by_value.setdefault(path, {}).setdefault(value, []).append(number)

    def candidates(self, scope: Scope) -> list[int]:
        """Return the positions of the conditions that may hold, in rising order."""
        if not self._by_value:
            return self._unindexed
        values = conditions.bind(self._catalog, self._by_value, scope)
        indexed = (number for path, value in values.items() for number in self._by_value[path].get(value, ()))
        return sorted([*self._unindexed, *indexed])


class ThingIndex:
    """Finds the things for which a condition may hold. Each thing is given as the scope that binds it."""

    def __init__(self, catalog: Catalog, scopes: Sequence[Scope]) -> None:
        self._catalog = catalog
        self._scopes = scopes
        self._by_value: dict[Path, dict[Value, list[int]]] = {}
        self._classes: dict[tuple[Path, ...], list[tuple[dict[Path, Value], list[int]]]] = {}

    def classes(self, where: Expression) -> list[tuple[dict[Path, Value], list[int]]]:
        """Return the candidates in classes that the condition cannot tell apart: their values, and their positions."""
        if not self._scopes:
            return []
        wanted = tuple(path for path in conditions.paths(where) if path[0] in self._scopes[0])
        required = [(path, values) for path, values in required_values(where).items() if path in wanted]
        if not required:
            if wanted not in self._classes:
                self._classes[wanted] = self._grouped(wanted, range(len(self._scopes)))
            return self._classes[wanted]
        lists = [[self._with_value(path).get(value, []) for value in values] for path, values in required]
        shortest = min(lists, key=lambda members: sum(map(len, members)))
        return self._grouped(wanted, sorted(number for members in shortest for number in members))

    def _with_value(self, path: Path) -> dict[Value, list[int]]:
        if path not in self._by_value:
            groups = self._grouped((path,), range(len(self._scopes)))
            self._by_value[path] = {values[path]: members for values, members in groups}
        return self._by_value[path]

    def _grouped(self, wanted: tuple[Path, ...], numbers: Iterable[int]) -> list[tuple[dict[Path, Value], list[int]]]:
        groups: dict[tuple[Value, ...], list[int]] = {}
        for number in numbers:
            values = conditions.bind(self._catalog, wanted, self._scopes[number])
            groups.setdefault(tuple(values.values()), []).append(number)
        return [(dict(zip(wanted, values, strict=True)), members) for values, members in groups.items()]
