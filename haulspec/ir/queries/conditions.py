"""The meaning of an `Expression`."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from haulspec.ir.model.containers import Container, Export, Import, Job, Shipment, Train
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import EDGES, Box, Item, Order
from haulspec.ir.model.rules import Expression
from haulspec.ir.model.sites import Site
from haulspec.ir.queries.catalog import Catalog

# A float is always infinite: a limit that was left out.
Value = Fraction | float | str | bool | None
Thing = Site | Vehicle | Box | Item | Order | Container | Train | Job
Path = tuple[str, ...]

_LIMITS = frozenset({"count", "payload", "max_duration", "max_distance", "max_load", "skip_cost"})
_LIMITS |= {"max_trips", "max_length", "max_weight", "due"}
# The fields that name another thing, and where the catalog keeps it.
_REFERENCES = dict.fromkeys(("to", "from", "start", "end", "empty_to", "empty_from"), "sites")
_REFERENCES |= {"type": "containers", "train": "trains"}


def _divide(top: Any, bottom: Any) -> Any:
    if bottom == 0:
        return None if top == 0 else math.copysign(math.inf, top)
    return Fraction(0) if math.isinf(bottom) and not math.isinf(top) else top / bottom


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
    """`none` equals only itself, is neither less nor more than anything, and spreads through sums."""
    if name in _LOGIC:
        return _LOGIC[name](*values)
    has_none = any(value is None for value in values)
    if name in _ORDERINGS:
        return not has_none and bool(_ORDERINGS[name](*values))
    result: Value = None if has_none else _ARITHMETIC[name](*values)
    return None if isinstance(result, float) and math.isnan(result) else result


def evaluate(expression: Expression, values: Mapping[Path, Value]) -> Value:
    if expression.operator is not None:
        return apply(expression.operator, [evaluate(operand, values) for operand in expression.operands])
    return values[expression.path] if expression.path else expression.value


def paths(expression: Expression) -> list[Path]:
    """The fields that an expression reads, each once."""
    found = [path for operand in expression.operands for path in paths(operand)]
    return [expression.path] if expression.path else list(dict.fromkeys(found))


class Piece(NamedTuple):
    """A box or item as part of one order, which may scale its weight."""

    goods: Box | Item
    weight: Fraction


def bind(catalog: Catalog, wanted: Iterable[Path], scope: Mapping[str, Thing | Piece]) -> dict[Path, Value]:
    """The values of those of the `wanted` paths that start in `scope`."""
    values: dict[Path, Value] = {}
    for path in wanted:
        thing = scope.get(path[0])
        if isinstance(thing, Piece):
            values[path] = thing.weight if path[1:] == ("weight",) else read(catalog, thing.goods, path[1:])
        elif thing is not None:
            values[path] = read(catalog, thing, path[1:])
    return values


def value_of(catalog: Catalog, expression: Expression, **scope: Thing | Piece) -> Value:
    return evaluate(expression, bind(catalog, paths(expression), scope))


def read(catalog: Catalog, thing: Thing, fields: Path) -> Value:
    """Follow `fields` from `thing`. A thing itself reads as its name."""
    if not fields:
        return thing.name
    value = _field(catalog, thing, fields[0])
    if len(fields) > 1 and fields[0] in _REFERENCES and isinstance(value, str):
        return read(catalog, getattr(catalog, _REFERENCES[fields[0]])[value], fields[1:])
    return value


def views(job: Job) -> list[Job]:
    """The job as it looks at each of its customers. A condition holds for it if it holds for any of these."""
    if isinstance(job, Shipment) or len(job.customers) == 1:
        return [job]
    return [job.model_copy(update={"to" if isinstance(job, Import) else "from_": (site,)}) for site in job.customers]


def _field(catalog: Catalog, thing: Thing, field: str) -> Value:
    if field in thing.attributes:
        return thing.attributes[field]
    if isinstance(thing, Order) and field in ("weight", "volume"):
        return catalog.weight(thing) if field == "weight" else catalog.volume(thing.items)
    if isinstance(thing, Order | Import | Export) and field in ("earliest", "latest"):
        return (thing.window or (Fraction(0), math.inf))[field == "latest"]
    if isinstance(thing, Shipment) and field == "latest":
        return _field(catalog, thing, "due")
    if isinstance(thing, Job) and field in ("weight", "volume"):
        return getattr(thing, field, Fraction(0))
    if isinstance(thing, Box | Vehicle) and (field in EDGES or field == "volume"):
        edges = thing.size if isinstance(thing, Box) else thing.space
        if edges is None:
            return math.inf
        return edges[0] * edges[1] * edges[2] if field == "volume" else edges[EDGES.index(field)]
    value: Value = getattr(thing, {"from": "from_", "end": "finish"}.get(field, field), None)
    if isinstance(value, tuple) and field in _REFERENCES:
        return value[0]
    if value is None and field in _LIMITS:
        return math.inf
    return Fraction(value) if type(value) is int else value
