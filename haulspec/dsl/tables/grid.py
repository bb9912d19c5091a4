"""A table as rows of trimmed cells, with the way it writes its numbers and dates."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from haulspec.dsl.findings import already_reported
from haulspec.dsl.inputs import Conventions
from haulspec.dsl.semantics.units import unit_in
from haulspec.dsl.tables import dates, numbers
from haulspec.support.diagnostics import Code, Source, SourceSpan, SpecError, error

HEADER_SEARCH_ROWS = 30
_DIGITS = re.compile(r"\W{0,3}?(\d[\d.,'\u2019\s]*?)\s*(?:[^\d.,:-]\D*\d?)?")
_NO_VALUE = {"", "-", "\u2013", "\u2014"}
_INVISIBLE = "\u200b\u200e\u200f\ufeff"
# What a row of units has for a column with no unit.
_NO_UNIT = re.compile(
    r"(?i)[-\u2013\u2014#]?|units?|einheit|text|id|n/a|pcs?\.?|pieces|ea|each|stk\.?|qty|count|y(es)?/no?|°|deg(rees)?"
    r"|h?h:mm(:ss)?|[dmy]{2,4}[-./][dmy]{2,4}[-./][dmy]{2,4}( hh:mm)?|eur|usd|gbp|chf|[$€£¥]"
)
_RATE = re.compile(r"(?:[A-Za-z]{3}|[$€£¥])?\s*(?:/|per\s)\s*(\w+)")


class Row(NamedTuple):
    """The cells of one row, with its number in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return the text in a column, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


class HeaderChoice(NamedTuple):
    """The row that is most likely the header of a table."""

    score: int  # It decides between separators, and between the sheets of a workbook.
    header: Row
    first_line: int  # The table begins here, which is above the header if that is along the bottom.


# It is given the first and the last `HEADER_SEARCH_ROWS` rows of a file.
HeaderFinder = Callable[[Sequence[Row], Sequence[Row]], HeaderChoice]


class Stored(str):
    """A number that a workbook holds as one, so that its point is always a decimal point."""


def trimmed(cell: str) -> str:
    """Return a cell without the spaces and invisible characters around it."""
    return cell.strip() if cell.isascii() else cell.strip().strip(_INVISIBLE).strip()


def _is_row_of_units(cells: list[str]) -> bool:
    """Return whether a row holds nothing but units. It has no name, or else its first cell is a dash or a label."""
    if not re.fullmatch(r"(?i)[-\u2013\u2014]?|units?:?|einheit|[(\[].*[)\]]", cells[0]):
        return False
    texts = [cell.strip("()[]: ") for cell in cells]
    units = [rate[1] if (rate := _RATE.fullmatch(text)) else text for text in texts if not _NO_UNIT.fullmatch(text)]
    return all(map(unit_in, units))


@dataclass
class Grid:
    """A table below its header. It settles what ambiguous numbers and dates mean by looking at the other cells."""

    source: Source
    separator: str  # empty for a workbook
    header: Row
    rows: list[Row]  # those below the header that are not empty
    conventions: Conventions
    titles: Sequence[Row] = ()  # the rows above the table, with all their columns
    last_rows: Sequence[Row] = ()  # the last rows of the file, with all their columns
    is_uniform: bool = False  # all columns hold one quantity, as in a matrix
    first_column: int = 0  # the empty columns to the left of the table, which the rows do not have
    units: dict[int, str] = field(default_factory=dict)  # by column, from a row of units below the header
    _marks: dict[int, set[str]] = field(default_factory=dict)
    _first_ambiguous: dict[int, SourceSpan] = field(default_factory=dict)  # by column

    def __post_init__(self) -> None:
        rows = [self.header, *self.rows]
        while self.rows and not any(any(row.cells[self.first_column : self.first_column + 1]) for row in rows):
            self.first_column += 1
        self.header = Row(self.header.line, self.header.cells[self.first_column :])
        self.rows = list(self.body(self.rows))
        if self.rows and _is_row_of_units(self.rows[0].cells):
            cells = (cell.strip("()[] ") for cell in self.rows.pop(0).cells[: len(self.header.cells)])
            self.units = {at: cell for at, cell in enumerate(cells) if not _NO_UNIT.fullmatch(cell)}

    def body(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield rows of the file from the first column on, but not the header that each printed page repeats."""
        if self.first_column:
            rows = (Row(line, cells[self.first_column :]) for line, cells in rows if any(cells[self.first_column :]))
        header = list(self.header.cells)
        return (row for row in rows if row.cells != header)

    def place(self, row: Row, column: int) -> SourceSpan:
        """Return where a cell is in the file."""
        return SourceSpan(self.source, row.line, self.first_column + column + 1)

    def check_width(self, row: Row) -> None:
        """Raise an error if a row of a text file has more cells than the header."""
        width = len(self.header.cells)
        if self.separator and any(row.cells[width:]):
            message = f"this row has {len(row.cells)} cells, and the header {width}"
            fix = f"put quotes around a cell that holds '{self.separator}'"
            raise error(Code.TABLE, message, fix, self.place(row, width))

    def _marks_in(self, column: int) -> set[str]:
        """Return the decimal marks that a column shows beyond doubt.

        One that also holds text, such as codes, shows none.
        """
        if column not in self._marks:
            cells = {row.cells[column] for row in self.rows if column < len(row.cells)} - _NO_VALUE
            found = [_DIGITS.fullmatch(cell) for cell in cells if not isinstance(cell, Stored)]
            is_numeric = all(found) and not any(dates.LOCAL_DATE.match(cell) for cell in cells)
            marks = {numbers.decimal_mark(match[1]) for match in found if match and is_numeric}
            self._marks[column] = marks - {""}
        return self._marks[column]

    @cached_property
    def _all_marks(self) -> set[str]:
        first = 1 if self.is_uniform else 0  # The first column of a matrix holds labels.
        return {mark for column in range(first, len(self.header.cells)) for mark in self._marks_in(column)}

    def _decimal_mark(self, written: str, column: int) -> str | None:
        """Return the decimal mark for a cell such as `1,200`, whose mark is `written`, or None if that is open."""
        shown = self._all_marks if self.is_uniform else self._marks_in(column)
        if len(shown) == 1:
            return min(shown)
        if self.conventions.decimal is not None:
            return "." if self.conventions.decimal == "point" else ","
        if shown:
            return None
        if self.separator == "," and written == "." and "," not in self._all_marks:
            return "."
        # Coordinates often keep their points in a file whose other numbers have commas.
        is_at_odds = self.separator == ";" and self._all_marks == {"."} and written == ","
        return min(self._all_marks) if len(self._all_marks) == 1 and not is_at_odds else None

    def plain_number(self, digits: str, place: SourceSpan, is_decimal: bool = False) -> str:
        """Return an unsigned number as Python reads it, or raise an error where the file leaves its meaning open."""
        mark: str | None = numbers.decimal_mark(digits)
        if numbers.AMBIGUOUS.fullmatch(digits):
            written = digits[-4]
            mark = written if is_decimal else self._decimal_mark(written, place.column - 1 - self.first_column)
        if mark is None:
            if self._first_ambiguous.setdefault(place.column, place) != place:
                raise already_reported()
            raise _ambiguous_number(digits, place)
        plain = numbers.plain(digits, mark)
        if plain is None:
            fix = "write digits with no separators, or leave the cell empty"
            raise error(Code.TABLE, f"'{digits}' is not a plain number", fix, place)
        return plain

    @cached_property
    def date_order(self) -> str | None:
        """Return the order of day and month as the dates with a day past the 12th show it, or else as the spec says."""
        orders = {dates.order_shown(cell) for row in self.rows for cell in row.cells} - {None}
        if len(orders) > 1:
            return "mixed"
        return orders.pop() if orders else self.conventions.dates


def _ambiguous_number(digits: str, place: SourceSpan) -> SpecError:
    """Return the error for a cell such as `1,200`."""
    written = digits[-4]
    integer = digits.replace(written, "")
    decimal = digits.replace(written, ".")
    clear = digits.rstrip("0").rstrip(".,") if digits.endswith("0") else f"{digits}0"
    as_decimal, as_integer = ("point", "comma") if written == "." else ("comma", "point")
    settings = f"tables {{ decimal: {as_decimal} }} for {decimal}, or {as_integer} for {integer}"
    fix = f"write {integer} or {clear}; or for all such cells, add to the spec: {settings}"
    return error(Code.TABLE, f"'{digits}' could mean {integer} or {decimal}", fix, place)
