"""The syntax tree. Table rows become the same nodes, so that everything after parsing serves both."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from haulspec.support.diagnostics import SourceSpan


@dataclass(slots=True)
class Node:
    place: SourceSpan

    @property
    def written(self) -> str:
        """The source text, for messages; empty for a table cell."""
        source, line, column, length = self.place
        return "" if source.is_table else source.lines[line - 1][column - 1 : column - 1 + length]


@dataclass(slots=True)
class Invalid(Node):
    """A value whose error has been reported."""


@dataclass(slots=True)
class Number(Node):
    value: Fraction


@dataclass(slots=True)
class Literal(Node):
    value: bool | None


@dataclass(slots=True)
class Name(Node):
    text: str
    is_quoted: bool = False


@dataclass(slots=True)
class Column(Node):
    header: str


@dataclass(slots=True)
class Moment(Node):
    """A time of day, with a day number, a date or neither."""

    minutes: Fraction
    day: int | datetime.date | None


@dataclass(slots=True)
class FieldPath(Node):
    steps: list[Name]


@dataclass(slots=True)
class WithUnit(Node):
    operand: Node
    unit: Name


@dataclass(slots=True)
class Compound(Node):
    parts: list[Node]


@dataclass(slots=True)
class Operation(Compound):
    operator: str


@dataclass(slots=True)
class SizeOf(Compound):
    pass


@dataclass(slots=True)
class RangeOf(Compound):
    pass


@dataclass(slots=True)
class ListOf(Compound):
    pass


@dataclass(slots=True)
class Field:
    key: Name | Column
    value: Node


@dataclass(slots=True)
class Block(Node):
    fields: list[Field]


def walk(node: Node) -> Iterator[Node]:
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
    number: Number | Invalid


@dataclass(slots=True)
class Use:
    file: Name


@dataclass(slots=True)
class Param:
    name: Name
    value: Node


@dataclass(slots=True)
class Attribute:
    kind: Name
    name: Name
    type: Name
    default: Node | None


@dataclass(slots=True)
class Declaration:
    kind: Name
    name: Name | None
    fields: list[Field]
    is_damaged: bool = False  # a line of it was dropped for a syntax error


@dataclass(slots=True)
class Table:
    kind: Name
    file: Name
    sheet: Name | None
    mapping: list[Field]


@dataclass(slots=True)
class LegDeclaration:
    ends: tuple[Name, Name]
    both_ways: bool
    fields: list[Field]


@dataclass(slots=True)
class Forbid:
    name: Name
    action: Name
    condition: Node


@dataclass(slots=True)
class Limit:
    name: Name
    function: Name
    subject: FieldPath
    condition: Node | None
    bound: Node


@dataclass(slots=True)
class Objective:
    goal: Name
    terms: list[Name]


@dataclass(slots=True)
class Variant:
    name: Name
    statements: list["Statement"]


@dataclass(slots=True)
class Remove:
    kind: Name
    names: list[Name]  # two for a leg, four for one in both directions


@dataclass(slots=True)
class Unreadable:
    """A statement lost to an error. What it declared is not reported again as unknown. None: any."""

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
