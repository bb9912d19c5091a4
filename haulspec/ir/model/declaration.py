"""How a field is declared: once, in an annotation on its model.

    max_distance: Annotated[
        Amount | None,
        SpecField(types.DISTANCE, "The maximum distance of one route.", "400 km", feature="vehicle.max_distance"),
    ] = None

The language's schema, the help in messages and editors, the reference in `docs/fields.md`, the check of names, the
fields that conditions can read and the features that a problem uses are all derived from these declarations. The
model's default says whether a field is required, and a default of None lets a spec write `none`.
"""

import keyword
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import cache
from typing import Any, Final

from pydantic import BaseModel

from haulspec.ir.model.field_types import FieldType, Record


class _AlwaysOn(Enum):
    ALWAYS_ON = "always on"


# Every backend has to handle the field, if it accepts the model that the field belongs to.
ALWAYS_ON: Final = _AlwaysOn.ALWAYS_ON

# A name is a feature that a problem uses when the field differs from its default, and that each backend opts in to.
# A mapping says the same for each value of the field.
Feature = str | _AlwaysOn | Mapping[str, str | _AlwaysOn]


@dataclass(frozen=True, eq=False, kw_only=True)
class IrField:
    """Declares a field of the IR that a spec does not write as `name: value`."""

    feature: Feature  # There is no default, so that no backend can come to ignore a new field unnoticed.


@dataclass(frozen=True, eq=False)
class SpecField(IrField):
    """Declares a field that a spec writes as `name: value`, or that a table gives in a column."""

    type: FieldType
    help: str  # Markdown, for the reference, for editors and for fixes
    example: str  # a realistic value, as a spec writes it
    _: KW_ONLY
    none_is_infinite: bool = False  # the field is a limit, which a condition reads as infinite if it is left out
    since: int = 1  # the version of the language that introduced the field


def spec_name(attribute: str) -> str:
    """Return the name that a spec uses for a model's attribute. They differ for Python's keywords, as in `from_`."""
    return attribute.removesuffix("_")


def model_field(field: str) -> str:
    """Return the attribute of a model that holds the field which a spec calls `field`."""
    return f"{field}_" if keyword.iskeyword(field) else field


@cache
def declarations_of(model: type[BaseModel]) -> dict[str, IrField]:
    """Return the declaration of each field of a model, keyed by the field's attribute."""
    return {
        attribute: note
        for attribute, info in model.model_fields.items()
        for note in info.metadata
        if isinstance(note, IrField)
    }


@cache
def spec_fields(model: type[BaseModel]) -> dict[str, SpecField]:
    """Return the fields of a model that a spec can write, keyed by their names in a spec."""
    declared = declarations_of(model).items()
    return {spec_name(attribute): field for attribute, field in declared if isinstance(field, SpecField)}


@cache
def default_of(model: type[BaseModel], field: str) -> Any:
    """Return the default of a field. For a required field it is a marker that equals no value."""
    return model.model_fields[model_field(field)].get_default(call_default_factory=True)


@cache
def is_required(model: type[BaseModel], field: str) -> bool:
    """Return whether a field has no default."""
    return model.model_fields[model_field(field)].is_required()


def record_of(model: type[BaseModel]) -> Record:
    """Return the type of a block whose fields are those of a model."""
    return Record(model, {name: field.type for name, field in spec_fields(model).items()})
