"""The meaning of an `Expression`: how its paths are read from the things in scope, and how it is evaluated."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from haulspec.ir.model import field_types as types
from haulspec.ir.model.base import Named
from haulspec.ir.model.containers import Container, Import, Job, Shipment, Train
from haulspec.ir.model.declaration import SpecField, model_field, spec_fields
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Box, Item, Order
from haulspec.ir.model.rules import SCOPES, CustomRule, Expression, Prohibition
from haulspec.ir.model.sites import Site
from haulspec.ir.problem import COLLECTIONS, MODELS, ORDER_KINDS, Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.derived_fields import DERIVED_FIELDS, DerivedField

# The only floats are infinite. They stand for a limit that was left out.
Value = Fraction | float | str | bool | None
Thing = Site | Vehicle | Box | Item | Order | Container | Train | Job
Path = tuple[str, ...]


def _divide(numerator: Any, denominator: Any) -> Any:
    if denominator == 0:
        return None if numerator == 0 else math.copysign(math.inf, numerator)
    if math.isinf(denominator) and not math.isinf(numerator):
        return Fraction(0)
    return numerator / denominator


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": lambda left, right: Fraction(0) if 0 in (left, right) else left * right,
    "/": _divide,
    "negate": operator.neg,
    "abs": abs,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LOGIC: dict[str, Callable[..., bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda left, right: bool(left and right),
    "or": lambda left, right: bool(left or right),
    "not": operator.not_,
    "in": lambda value, *choices: value in choices,
}


def apply(name: str, values: Sequence[Any]) -> Value:
    """Return the result of an operator.

    `none` equals only itself, is neither less nor more than anything, and makes any arithmetic `none`.
    """
    if name in _LOGIC:
        return _LOGIC[name](*values)
    has_none = any(value is None for value in values)
    if name in _ORDERINGS:
        return not has_none and bool(_ORDERINGS[name](*values))
    result: Value = None if has_none else _ARITHMETIC[name](*values)
    return None if isinstance(result, float) and math.isnan(result) else result


def evaluate(expression: Expression, values: Mapping[Path, Value]) -> Value:
    """Return the value of an expression, given the value of each path that it reads."""
    if expression.operator is not None:
        return apply(expression.operator, [evaluate(operand, values) for operand in expression.operands])
    return values[expression.path] if expression.path else expression.value


def paths(expression: Expression) -> list[Path]:
    """Return the paths that an expression reads, each once."""
    found = [path for operand in expression.operands for path in paths(operand)]
    return [expression.path] if expression.path else list(dict.fromkeys(found))


class Piece(NamedTuple):
    """A box or item as part of one order, which may scale its weight."""

    goods: Box | Item
    weight: Fraction


def bind(catalog: Catalog, wanted: Iterable[Path], scope: Mapping[str, Thing | Piece]) -> dict[Path, Value]:
    """Return the values of those of the `wanted` paths that start in `scope`."""
    values: dict[Path, Value] = {}
    for path in wanted:
        thing = scope.get(path[0])
        if isinstance(thing, Piece):
            values[path] = thing.weight if path[1:] == ("weight",) else read(catalog, thing.goods, path[1:])
        elif thing is not None:
            values[path] = read(catalog, thing, path[1:])
    return values


def value_of(catalog: Catalog, expression: Expression, **scope: Thing | Piece) -> Value:
    """Return the value of an expression whose variables stand for the things in `scope`."""
    return evaluate(expression, bind(catalog, paths(expression), scope))


def read(catalog: Catalog, thing: Thing, fields: Path) -> Value:
    """Return the value that `fields` lead to from `thing`. A thing itself reads as its name."""
    if not fields:
        return thing.name
    value = _field(catalog, thing, fields[0])
    if len(fields) == 1 or not isinstance(value, str):
        return value
    kind = _kind_named_by(type(thing), fields[0])
    return value if kind is None else read(catalog, getattr(catalog, COLLECTIONS[kind])[value], fields[1:])


def views(job: Job) -> list[Job]:
    """Return the job as it looks at each of its customers. A condition holds for it if it holds for any of these."""
    if isinstance(job, Shipment) or len(job.customers) == 1:
        return [job]
    return [job.model_copy(update={"to" if isinstance(job, Import) else "from_": (site,)}) for site in job.customers]


def fields_read(problem: Problem) -> set[tuple[str, str]]:
    """Return the kind and the name of each field or attribute that a custom rule depends on.

    A rule that reads a derived field, such as `vehicle.height`, also depends on its sources, such as `space`.
    """
    found: set[tuple[str, str]] = set()
    for kind, fields in {path for rule in problem.own_rules for path in _paths_by_kind(rule)}:
        kinds = set(ORDER_KINDS) if kind == "order" else {kind}
        for field in fields:
            found |= {(owner, name) for owner in kinds for name in (field, *_sources(problem, owner, field))}
            kinds = {named for owner in kinds if (named := _kind_named_by(MODELS[owner], field))}
    return found


def _paths_by_kind(rule: CustomRule) -> list[tuple[str, Path]]:
    """Return the paths of a rule, each as the kind of its variable and the fields that follow."""
    if isinstance(rule, Prohibition):
        return [(SCOPES[rule.action][path[0]], path[1:]) for path in paths(rule.where)]
    # The variables of a limit are named after their kinds.
    return [(path[0], path[1:]) for part in (rule.amount, rule.where, rule.bound) for path in paths(part)]


def _sources(problem: Problem, kind: str, field: str) -> tuple[str, ...]:
    derived = _derived_fields(MODELS[kind]).get(field)
    if derived is None or all(field in thing.attributes for thing in getattr(problem, COLLECTIONS[kind])):
        return ()  # An attribute hides a derived field of its name.
    return derived.sources


def _field(catalog: Catalog, thing: Thing, field: str) -> Value:
    if field in thing.attributes:
        return thing.attributes[field]
    if derived := _derived_fields(type(thing)).get(field):
        return derived.compute(catalog, thing)
    if field == "end" and isinstance(thing, Vehicle):
        return thing.finish
    value: Value = getattr(thing, model_field(field), None)
    if isinstance(value, tuple) and _kind_named_by(type(thing), field):
        return value[0]  # Each of a job's `views` has one customer.
    if value is None:
        declared = _declared_fields(type(thing)).get(field)
        return math.inf if declared is not None and declared.none_is_infinite else None
    return Fraction(value) if type(value) is int else value


def _kind_of(model: type[Named]) -> str:
    return next(kind for kind, known in MODELS.items() if issubclass(model, known))


@cache
def _derived_fields(model: type[Named]) -> Mapping[str, DerivedField]:
    kind = _kind_of(model)
    return DERIVED_FIELDS.get("order" if kind in ORDER_KINDS else kind, {})


@cache
def _declared_fields(model: type[Named]) -> Mapping[str, SpecField]:
    """Return the fields that a rule can ask a model for. It may ask an order or job for those of the other kinds."""
    fields: dict[str, SpecField] = {}
    if _kind_of(model) in ORDER_KINDS:
        for kind in ORDER_KINDS:
            fields |= spec_fields(MODELS[kind])
    return fields | spec_fields(model)


@cache
def _kind_named_by(model: type[Named], field: str) -> str | None:
    """Return the kind of thing that a field names, or None if it holds a plain value."""
    declared = _declared_fields(model).get(field)
    if declared is None:
        return None
    type_ = declared.type.each if isinstance(declared.type, types.Several) else declared.type
    return type_.kinds[0] if isinstance(type_, types.Reference) else None
