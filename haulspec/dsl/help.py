"""Help on keywords and fields: the words of `help.toml`, and the forms and defaults that the schema gives."""

import tomllib
from fractions import Fraction
from functools import cache
from importlib import resources
from typing import NamedTuple

from haulspec.dsl import field_types as types
from haulspec.dsl import schema
from haulspec.dsl.semantics.units import UNITS
from haulspec.support import text


class FieldHelp(NamedTuple):
    meaning: str
    example: str
    default: str  # "required", or empty if there is none to show


@cache
def _words() -> dict[str, dict[str, str]]:
    return tomllib.loads(resources.files(__package__).joinpath("help.toml").read_text(encoding="utf-8"))


def about(keyword: str) -> str | None:
    return _words()[keyword]["about"] if keyword in schema.RECORDS else _words()["statements"].get(keyword)


def meaning(kind: str, field: str) -> str:
    """`field` may be a path, such as `onward.due`. Empty for an attribute."""
    shared = _words()["order"] if field in schema.RECORDS.get(kind, schema.AXLE).fields else {}
    return _words().get(kind, {}).get(field, shared.get(field, "")) if field != "about" else ""


def field_help(kind: str, field: str) -> FieldHelp | None:
    record, (outer, _, name) = schema.RECORDS[kind], field.rpartition(".")
    if outer and isinstance(inner := record.fields.get(outer), types.Record):
        record = inner
    if name not in record.fields or not meaning(kind, field):
        return None
    declared, type_ = record.model.model_fields[schema.model_field(name)], record.fields[name]
    default = "required" if declared.is_required() else _default(declared.default, type_)
    return FieldHelp(meaning(kind, field), example(type_), default)


def _default(value: object, type_: types.FieldType) -> str:
    match value, type_:
        case bool() | str(), _:
            return str(value).lower()
        case Fraction(), types.Share():
            return f"{text.number(100 * value)}%"
        case Fraction(), types.Quantity(usual_unit=unit, stored_in=stored_in) if value and unit:
            factor = UNITS[unit.removeprefix("/ ")].factor ** (-1 if unit.startswith("/") else 1)
            return f"{text.number(value * stored_in / factor)} {unit}"
        case Fraction() | int(), _:
            return text.number(value)
    return ""


def example(type_: types.FieldType) -> str:
    match type_:
        case types.Size():
            return "60 x 40 x 30 cm"
        case types.Range(ends):
            return "-5..5" if isinstance(ends, types.Whole) else "08:00..12:00"
        case types.Map(keys):
            return f"{{ {keys.kinds[0].upper()}: 2 }}"
        case types.Record(_, fields):
            return f"{{ {', '.join(f'{key}: {example(one)}' for key, one in fields.items())} }}"
        case types.Date():
            return "2026-03-02"
        case types.Reference(kinds):
            return kinds[0].upper()
        case types.Several(types.Choice(choices)):
            return f"[{', '.join(choices)}]"
        case types.Several(each):
            return f"[{example(each)}]"
        case types.Choice(choices):
            return " or ".join(choices) if len(choices) <= 3 else choices[0]
        case types.Quantity():
            return "08:30" if type_ == schema.INSTANT else f"5 {type_.usual_unit}".strip()
        case types.MatrixFile(values):
            return f'"file.csv" {values.usual_unit}'
    return {types.Share: "80%", types.Whole: "2", types.Flag: "true or false", types.Text: '"text"'}[type(type_)]
