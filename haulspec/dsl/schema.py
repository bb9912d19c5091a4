"""Every kind of declaration. Its fields and their types come from the declarations on its model."""

from datetime import date
from typing import Annotated

from haulspec.dsl.inputs import Conventions
from haulspec.ir.model import field_types as types
from haulspec.ir.model.base import Model
from haulspec.ir.model.containers import Drayage, Driving, Rail
from haulspec.ir.model.declaration import ALWAYS_ON, SpecField, record_of, spec_fields
from haulspec.ir.model.rules import LoadingRules
from haulspec.ir.model.settings import Settings
from haulspec.ir.model.sites import Leg, Site, Travel
from haulspec.ir.problem import MODELS

LANGUAGE_VERSIONS = (1, 2)


class Calendar(Model):
    """The `calendar` block, which becomes the `first_day` of the problem."""

    start: Annotated[
        date | None,
        SpecField(
            types.Date(),
            "The date of day 1; by default the earliest date in the spec.",
            "2026-03-02",
            feature=ALWAYS_ON,
        ),
    ] = None


# A spec may declare many things of each of these kinds. The reference lists legs beside sites.
KINDS = {"site": record_of(Site), "leg": record_of(Leg)} | {kind: record_of(model) for kind, model in MODELS.items()}

# A block has no name, and a spec has one of each.
BLOCKS = {
    "travel": record_of(Travel),
    "rules": record_of(LoadingRules),
    "calendar": record_of(Calendar),
    "tables": record_of(Conventions),
    "solve": record_of(Settings),
    "drayage": record_of(Drayage),
    "driving": record_of(Driving),
    "rail": record_of(Rail),
}

RECORDS = KINDS | BLOCKS

ATTRIBUTE_TYPES: dict[str, types.Quantity | types.Text | types.Flag] = {
    "text": types.TEXT,
    "number": types.SIGNED,
    "bool": types.FLAG,
    "length": types.EXTENT,
    "weight": types.MASS,
    "volume": types.CUBAGE,
    "duration": types.DURATION,
}


def fields_newer_than(version: int, kind: str) -> set[str]:
    """Return the fields of a kind that the given version of the language does not have."""
    return {name for name, field in spec_fields(RECORDS[kind].model).items() if field.since > version}


def is_reserved(kind: str, name: str) -> bool:
    """Return whether no attribute of a kind may have this name.

    Only the fields of language 1 are reserved. An attribute hides a later field, so that old specs keep their meaning.
    """
    field = spec_fields(RECORDS[kind].model).get(name)
    return name == "name" or (field is not None and field.since == 1)
