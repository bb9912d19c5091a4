"""A table as rows of trimmed cells, with the way it writes its numbers and dates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from haulspec.dsl import cell_numbers, cell_times
from haulspec.dsl.findings import already_reported
from haulspec.dsl.inputs import Conventions
from haulspec.dsl.units import unit_in
from haulspec.ir.diagnostics import Code, Place, Source, error

HEADER_SEARCH_ROWS = 30
_DIGITS = re.compile(r"\W{0,3}?(\d[\d.,'\u2019\s]*?)\s*(?:[^\d.,:-]\D*\d?)?")
_INVISIBLE = "\u200b\u200e\u200f\ufeff"

HeaderScore = Callable[[list[str]], int]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Stored(str):
    """A number that a workbook holds as one, so that its point is always a decimal point."""


def trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.strip().strip(_INVISIBLE).strip()


@dataclass
class Grid:
    source: Source
    separator: str  # empty for a workbook
    header: Row
    rows: list[Row]  # those below the header that are not empty
    conventions: Conventions
    is_uniform: bool = False  # all columns hold one quantity, as in a matrix
    _marks: dict[int, set[str]] = field(default_factory=dict)
    _first_doubts: dict[int, Place] = field(default_factory=dict)  # by column

    def __post_init__(self) -> None:
        self.rows = [row for row in self.rows if row.cells != self.header.cells]  # as repeated on each printed page
        if self.rows and not self.rows[0].cells[0] and all(unit_in(cell) for cell in self.rows[0].cells if cell):
            pairs = zip_longest(self.header.cells, self.rows.pop(0).cells, fillvalue="")
            self.header.cells[:] = [f"{name} ({unit_in(unit)})" if unit else name for name, unit in pairs]

    def place(self, row: Row, column: int) -> Place:
        return Place(self.source, row.line, column + 1)

    def check_width(self, row: Row) -> None:
        width = len(self.header.cells)
        if self.separator and any(row.cells[width:]):
            message = f"this row has {len(row.cells)} cells, and the header {width}"
            fix = f"put quotes around a cell that holds '{self.separator}'"
            raise error(Code.TABLE, message, fix, self.place(row, width))

    def _marks_in(self, column: int) -> set[str]:
        """The decimal marks that a column shows beyond doubt. One that also holds text, such as codes, shows none."""
        if column not in self._marks:
            cells = {row.cells[column] for row in self.rows if column < len(row.cells)} - {"", "-"}
            found = [_DIGITS.fullmatch(cell) for cell in cells if not isinstance(cell, Stored)]
            is_numeric = all(found) and not any(cell_times.LOCAL_DATE.match(cell) for cell in cells)
            marks = {cell_numbers.decimal_mark(match[1]) for match in found if match and is_numeric}
            self._marks[column] = marks - {""}
        return self._marks[column]

    @cached_property
    def _all_marks(self) -> set[str]:
        return {mark for column in range(self.is_uniform, len(self.header.cells)) for mark in self._marks_in(column)}

    def _decimal_mark(self, written: str, column: int) -> str | None:
        """For a cell such as `1,200`, whose mark is `written`."""
        own = self._all_marks if self.is_uniform else self._marks_in(column)
        if len(own) == 1:
            return min(own)
        if self.conventions.decimal is not None:
            return "." if self.conventions.decimal == "point" else ","
        if own:
            return None
        if self.separator == "," and written == "." and "," not in self._all_marks:
            return "."
        # Coordinates often keep their points in a file whose other numbers have commas.
        is_at_odds = self.separator == ";" and self._all_marks == {"."} and written == ","
        return min(self._all_marks) if len(self._all_marks) == 1 and not is_at_odds else None

    def plain_number(self, digits: str, place: Place, is_decimal: bool = False) -> str:
        """An unsigned number as Python reads it. Where the file leaves its meaning open, an error."""
        mark = cell_numbers.decimal_mark(digits)
        if cell_numbers.AMBIGUOUS.fullmatch(digits):
            written = digits[-4]
            mark = written if is_decimal else self._decimal_mark(written, place.column - 1) or ""
            if not mark:
                if self._first_doubts.setdefault(place.column, place) != place:
                    raise already_reported()
                whole, decimal = digits.replace(written, ""), digits.replace(written, ".")
                short = digits.rstrip("0").rstrip(".,") if digits.endswith("0") else f"{digits}0"
                own, other = ("point", "comma") if written == "." else ("comma", "point")
                settings = f"tables {{ decimal: {own} }} for {decimal}, or {other} for {whole}"
                fix = f"write {whole} or {short}; or for all such cells, add to the spec: {settings}"
                raise error(Code.TABLE, f"'{digits}' could mean {whole} or {decimal}", fix, place)
        plain = cell_numbers.plain(digits, mark)
        if plain is None:
            fix = "write digits with no separators, or leave the cell empty"
            raise error(Code.TABLE, f"'{digits}' is not a plain number", fix, place)
        return plain

    @cached_property
    def date_order(self) -> str | None:
        """As the dates with a day past the 12th show it, or else as the spec says."""
        orders = {cell_times.order_shown(cell) for row in self.rows for cell in row.cells} - {None}
        return orders.pop() if len(orders) == 1 else "mixed" if orders else self.conventions.dates
