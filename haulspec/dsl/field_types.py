"""The field types of the IR, as the table readers import them."""

from haulspec.ir.model.field_types import (
    Choice,
    Date,
    FieldType,
    Flag,
    Integer,
    Map,
    MatrixFile,
    Quantity,
    Range,
    Record,
    Reference,
    Several,
    Share,
    Size,
    Text,
)

__all__ = [
    "Choice",
    "Date",
    "FieldType",
    "Flag",
    "Integer",
    "Map",
    "MatrixFile",
    "Quantity",
    "Range",
    "Record",
    "Reference",
    "Several",
    "Share",
    "Size",
    "Text",
    "Whole",
]

Whole = Integer
