"""What users are told about bad input: a code, a place, the source line and a fix."""

import bisect
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

_SHOWN_WIDTH = 160  # characters of a source line
_MAX_COMPARED = 1000  # choices that a misspelt word is compared with
_MAX_WORD_LENGTH = 100  # characters of a misspelt word that are compared
_MAX_LISTED = 30  # choices in a fix
RESERVED = ("true", "false", "none", "not")
OVERRIDE_SOURCE = "--set"  # The text of an override has this in place of a file name.


class Code(StrEnum):
    """The code of a diagnostic. An E marks an error and a W a warning, and `docs/errors.md` lists them all."""

    FILE = "E101"
    ENCODING = "E102"
    USE_CYCLE = "E103"
    LIMIT = "E104"
    SYNTAX = "E105"
    VERSION = "E106"
    UNKNOWN_KEYWORD = "E201"
    UNKNOWN_FIELD = "E202"
    UNKNOWN_NAME = "E203"
    DUPLICATE = "E204"
    MISSING_FIELD = "E205"
    CONFLICT = "E206"
    PARAM_CYCLE = "E207"
    UNIT = "E301"
    TYPE = "E302"
    VALUE = "E303"
    COUNT = "E304"
    DIVISION_BY_ZERO = "E305"
    RANGE = "E306"
    NO_DISTANCE = "E401"
    TABLE = "E402"
    PLAN = "E403"
    BENCHMARK = "E404"
    UNSUPPORTED = "E501"
    OPTION = "E502"
    LOCK = "E503"
    CLUSTER = "E504"
    ODD_INPUT = "W101"
    NO_EFFECT = "W102"
    GUESSED_ENCODING = "W103"


@dataclass(frozen=True, eq=False)
class Source:
    """A file, or text that stands in for one. In a table, columns count cells and not characters."""

    name: str
    lines: Sequence[str] = field(default=(), repr=False)
    is_table: bool = False
    sheet: str | None = None  # of a workbook


class SourceSpan(NamedTuple):
    """A stretch of one line of a source. Lines and columns count from 1."""

    source: Source
    line: int
    column: int
    length: int = 1

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning about the input, with a fix and, if it has one, a place."""

    code: Code
    message: str
    fix: str
    place: SourceSpan | None = None

    @property
    def file(self) -> str | None:
        """Return the name of the file, or None if the diagnostic has no place."""
        return None if self.place is None else self.place.source.name

    @property
    def line(self) -> int | None:
        """Return the line or the table's row, or None if the diagnostic has no place."""
        return None if self.place is None else self.place.line

    @property
    def column(self) -> int | None:
        """Return the column, or None if the diagnostic has no place."""
        return None if self.place is None else self.place.column

    @property
    def is_error(self) -> bool:
        """Return whether this is an error rather than a warning."""
        return self.code.startswith("E")

    def __str__(self) -> str:
        prefix = f"{self.place}: " if self.place else ""
        head = f"{prefix}{'error' if self.is_error else 'warning'}[{self.code}]: {self.message}"
        return "\n".join([printable(head), *self._excerpt(), printable(f"  fix: {self.fix}")])

    def _excerpt(self) -> list[str]:
        if self.place is None or not 0 < self.place.line <= len(self.place.source.lines):
            return []
        source, number, column, length = self.place
        line = printable(source.lines[number - 1])
        if source.sheet is not None:
            return [printable(f"  sheet {source.sheet}, cell {_letters(column)}{number} | {line[:_SHOWN_WIDTH]}")]
        if source.is_table:
            return [f"  row {number}, column {column} | {line[:_SHOWN_WIDTH]}"]
        first = 0 if column < _SHOWN_WIDTH else column - _SHOWN_WIDTH // 2
        line, column = line[first : first + _SHOWN_WIDTH], column - 1 - first
        marker = " " * _width(line[:column]) + "^" * max(1, _width(line[column : column + length]))
        return [f"  {number} | {line}", f"  {' ' * len(str(number))} | {marker}"]


class SpecError(Exception):
    """Bad input. `diagnostics` holds every error and warning found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class SpecWarning(UserWarning):
    """Input that is legal but probably not what was meant."""


def error(code: Code, message: str, fix: str, place: SourceSpan | None = None) -> SpecError:
    """Return an exception that holds one diagnostic."""
    return SpecError([Diagnostic(code, message, fix, place)])


def printable(text: str) -> str:
    """Blank out control characters, so that users' text cannot steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def _letters(column: int) -> str:
    """Return the number of a column as a spreadsheet names it: A, ..., Z, AA."""
    return "" if column < 1 else _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26)


def _width(text: str) -> int:
    """Return the number of terminal cells that the text takes."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(bool(unicodedata.combining(char)) for char in text)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the choice that is most like a misspelt word, or None if none has a similarity of `cutoff`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if word.casefold() in by_folded:
        return by_folded[word.casefold()]
    if len(by_folded) > _MAX_COMPARED:
        # Only the choices that sort beside the word are compared, reading it forwards and backwards.
        near = _around(word.casefold(), sorted(by_folded))
        backwards = sorted(choice[::-1] for choice in by_folded)
        near += [choice[::-1] for choice in _around(word.casefold()[::-1], backwards)]
        by_folded = {choice: by_folded[choice] for choice in near}
    import difflib  # A spec with no mistake does not need it.

    matches = difflib.get_close_matches(word.casefold()[:_MAX_WORD_LENGTH], by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def _around(word: str, ordered: list[str]) -> list[str]:
    at = bisect.bisect(ordered, word)
    return ordered[max(0, at - _MAX_COMPARED // 4) : at + _MAX_COMPARED // 4]


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """Return the fix for an unknown word: the nearest choice, or else `otherwise`, or else a list of the choices."""
    choices = list(choices)
    if near := nearest(word, choices):
        return f"did you mean '{near}'?"
    return otherwise or f"use one of: {', '.join(choices[:_MAX_LISTED])}"


def quoting_fix(written: str, place: SourceSpan) -> str:
    """Return the fix for a name, such as 0042, that is read as something else unless it is quoted."""
    fix = f'quote it: write "{written}"'
    if place.source.name == OVERRIDE_SOURCE:
        return f"{fix}; in a shell, also put the whole KEY=VALUE in single quotes"
    return fix


def quoted(name: str) -> str:
    """Return a name as a spec has to write it."""
    if name.isidentifier() and name not in RESERVED:
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'
