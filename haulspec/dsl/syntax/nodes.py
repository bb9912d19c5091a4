"""The syntax tree. Table rows become the same nodes, so that everything after parsing serves both."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from haulspec.support.diagnostics import SourceSpan


@dataclass(slots=True)
class Node:
    """A value as it is written, with its place."""

    place: SourceSpan

    @property
    def written(self) -> str:
        """Return the source text, for messages. It is empty for a table cell."""
        source, line, column, length = self.place
        return "" if source.is_table else source.lines[line - 1][column - 1 : column - 1 + length]


@dataclass(slots=True)
class Invalid(Node):
    """A value whose error has been reported."""


@dataclass(slots=True)
class Number(Node):
    """A number with no unit."""

    value: Fraction


@dataclass(slots=True)
class Literal(Node):
    """One of `true`, `false` and `none`."""

    value: bool | None


@dataclass(slots=True)
class Name(Node):
    """A bare word, or text in quotes."""

    text: str
    is_quoted: bool = False


@dataclass(slots=True)
class Column(Node):
    """A table's column, which is written in backticks."""

    header: str


@dataclass(slots=True)
class Moment(Node):
    """A time of day, with a day number, a date or neither."""

    minutes: Fraction
    day: int | datetime.date | None


@dataclass(slots=True)
class FieldPath(Node):
    """A path such as `order.to.region`."""

    steps: list[Name]


@dataclass(slots=True)
class WithUnit(Node):
    """A value followed by a unit, such as `5 km`."""

    operand: Node
    unit: Name


@dataclass(slots=True)
class Compound(Node):
    """A value that is made of other values."""

    parts: list[Node]


@dataclass(slots=True)
class Operation(Compound):
    """An operator or a function on its parts."""

    operator: str


@dataclass(slots=True)
class SizeOf(Compound):
    """A size such as `60 x 40 x 30 cm`."""


@dataclass(slots=True)
class RangeOf(Compound):
    """A range such as `08:00..12:00`."""


@dataclass(slots=True)
class ListOf(Compound):
    """A list such as `[Van, Truck]`."""


@dataclass(slots=True)
class Field:
    """One `key: value` of a block."""

    key: Name | Column
    value: Node


@dataclass(slots=True)
class Block(Node):
    """Fields in braces."""

    fields: list[Field]


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all nodes within it, in the order in which they are written."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Compound):
            pending += reversed(node.parts)
        elif isinstance(node, WithUnit):
            pending.append(node.operand)
        elif isinstance(node, Block):
            pending += [part for field in reversed(node.fields) for part in (field.value, field.key)]


@dataclass(slots=True)
class Version:
    """The statement `haul NUMBER`."""

    number: Number | Invalid


@dataclass(slots=True)
class Use:
    """The statement `use "file"`."""

    file: Name


@dataclass(slots=True)
class Param:
    """The statement `param NAME = VALUE`."""

    name: Name
    value: Node


@dataclass(slots=True)
class Attribute:
    """The statement `attribute KIND.NAME: TYPE [= DEFAULT]`."""

    kind: Name
    name: Name
    type: Name
    default: Node | None


@dataclass(slots=True)
class Declaration:
    """The statement `KIND NAME { ... }`, or a block such as `rules { ... }`, which has no name."""

    kind: Name
    name: Name | None
    fields: list[Field]
    is_damaged: bool = False  # a line of it was dropped for a syntax error


@dataclass(slots=True)
class Table:
    """The statement `KIND from "file" [sheet "name"] [{ ... }]`."""

    kind: Name
    file: Name
    sheet: Name | None
    mapping: list[Field]


@dataclass(slots=True)
class LegDeclaration:
    """The statement `leg A -> B { ... }` or `leg A <-> B { ... }`."""

    ends: tuple[Name, Name]
    both_ways: bool
    fields: list[Field]


@dataclass(slots=True)
class Forbid:
    """The statement `rule NAME: forbid ACTION where CONDITION`."""

    name: Name
    action: Name
    condition: Node


@dataclass(slots=True)
class Limit:
    """The statement `rule NAME: limit FUNCTION(SUBJECT [where CONDITION]) <= BOUND`."""

    name: Name
    function: Name
    subject: FieldPath
    condition: Node | None
    bound: Node


@dataclass(slots=True)
class Objective:
    """The statement `minimize TERM, ...` or `maximize TERM`."""

    goal: Name
    terms: list[Name]


@dataclass(slots=True)
class Variant:
    """The statement `variant NAME { ... }`."""

    name: Name
    statements: list["Statement"]


@dataclass(slots=True)
class Remove:
    """The statement `remove KIND NAME`."""

    kind: Name
    names: list[Name]  # two for a leg, four for one in both directions


@dataclass(slots=True)
class Unreadable:
    """A statement that was lost to an error, so that its uses get no second error. None stands for any."""

    kind: str | None
    name: str | None


Statement = (
    Version
    | Use
    | Param
    | Attribute
    | Declaration
    | Table
    | LegDeclaration
    | Forbid
    | Limit
    | Objective
    | Variant
    | Remove
    | Unreadable
)
