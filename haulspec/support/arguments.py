"""Checks the types of the arguments that Python programs pass to the exported functions."""

import reprlib
from collections.abc import Iterable, Mapping
from types import UnionType

from haulspec.support import text
from haulspec.support.diagnostics import Code, Diagnostic, SpecError


class ArgumentTypeError(SpecError, TypeError):
    """An argument has the wrong type. A program may catch it as bad input or as a `TypeError`."""


def wrong_type(name: str, value: object, wanted: str, fix: str) -> ArgumentTypeError:
    """Return the error for an argument that is not of the `wanted` type."""
    found = text.with_article(type(value).__name__)
    if value is None or isinstance(value, str | bytes | int | float):
        found = reprlib.repr(value)
    return ArgumentTypeError([Diagnostic(Code.OPTION, f"'{name}' must be {wanted}, and is {found}", fix)])


def require_type(name: str, value: object, kind: type | UnionType, wanted: str, fix: str) -> None:
    """Raise an `ArgumentTypeError` unless the argument is an instance of `kind`."""
    if not isinstance(value, kind):
        raise wrong_type(name, value, wanted, fix)


def as_strings(name: str, value: object, wanted: str, fix: str) -> list[str]:
    """Return an argument that may be None, a string or several strings as a list."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if isinstance(value, bytes | Mapping) or not isinstance(value, Iterable):
        raise wrong_type(name, value, wanted, fix)
    strings = list(value)
    for index, entry in enumerate(strings):
        require_type(f"{name}[{index}]", entry, str, "a string", fix)
    return strings
