"""The types that a field can have. `values` reads each from a spec, and `cells` from a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from haulspec.dsl.semantics.units import NUMBER, Dimension
from haulspec.ir.model.base import Model


@dataclass(frozen=True)
class Quantity:
    dimension: Dimension = NUMBER
    usual_unit: str = ""  # shown in fixes
    stored_in: Fraction = Fraction(1)  # the IR's unit, in mm, kg and minutes
    sign: Literal["any", "not negative", "positive"] = "not negative"
    may_be_bare: bool = False  # a bare number is then in the IR's unit
    is_small: bool = False  # never in the thousands, so that `52,370` in a table is a decimal


@dataclass(frozen=True)
class Share:
    pass


@dataclass(frozen=True)
class Whole:
    least: int
    most: int


@dataclass(frozen=True)
class Flag:
    pass


@dataclass(frozen=True)
class Text:
    may_be_bare: bool = False


@dataclass(frozen=True)
class Choice:
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Reference:
    kinds: tuple[str, ...]


@dataclass(frozen=True)
class Size:
    pass


@dataclass(frozen=True)
class Range:
    ends: Quantity | Whole
    is_daily: bool = False


@dataclass(frozen=True)
class Date:
    pass


@dataclass(frozen=True)
class Several:
    """A list; one value alone counts as a list of one."""

    each: Reference | Choice


@dataclass(frozen=True)
class Map:
    keys: Reference
    values: Quantity | Whole
    may_be_single: bool = False  # one value for all keys


@dataclass(frozen=True)
class MatrixFile:
    values: Quantity


@dataclass(frozen=True)
class Record:
    """A block of fields, and the model that it becomes. The model says what is required or may be `none`."""

    model: type[Model]
    fields: Mapping[str, "FieldType"]


FieldType = (
    Quantity
    | Share
    | Whole
    | Flag
    | Text
    | Choice
    | Reference
    | Size
    | Range
    | Date
    | Several
    | Map
    | MatrixFile
    | Record
)
