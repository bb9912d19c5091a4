"""The cells of a distance or time matrix as numbers."""

import re
from collections.abc import Collection
from datetime import date

from haulspec.dsl.semantics.units import UNITS, unit_in
from haulspec.dsl.syntax import literals
from haulspec.dsl.tables import dates
from haulspec.dsl.tables.cells import Cell
from haulspec.dsl.tables.grid import Grid, Row, Stored
from haulspec.dsl.tables.numbers import half_width
from haulspec.ir.model.base import DAY
from haulspec.ir.model.dimensions import TIME
from haulspec.support.diagnostics import Code, SourceSpan, error
from haulspec.support.limits import MAX_MAGNITUDE

EMPTY = frozenset({"", "-", "\u2013", "\u2014"})
_UNMISTAKABLE = r"[0-9]{1,15}+(?:[.,](?:[0-9]{4,20}+|[0-9]{1,2}+))?"
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d]+)")
_BARE_NUMBER = re.compile(r"[0.,]*[1-9][\d.,'\s]*")
_MAX_REMEMBERED = 100_000


class MatrixCells:
    """Converts cells to kilometres or minutes. A plain number takes a short path, since there may be millions."""

    def __init__(self, grid: Grid, unit: str, factor: float) -> None:
        self._grid = grid
        self._unit = UNITS[unit]
        self._factor = factor
        self._known: dict[str, float] = {}
        self._accept_as_plain(_UNMISTAKABLE)

    def _accept_as_plain(self, pattern: str) -> None:
        self._is_plain = re.compile(pattern).fullmatch
        self._are_plain = re.compile(rf"(?:(?:{pattern})?;)*+").fullmatch

    def has_bare_numbers(self, label_columns: Collection[int]) -> bool:
        """Tell whether some cell of the first rows is a number other than 0 that takes its unit from the spec."""
        texts = (text for row in self._grid.rows for at, text in enumerate(row.cells) if at not in label_columns)
        return any(map(_BARE_NUMBER.fullmatch, texts))

    def values(self, row: Row, columns: list[int], diagonal: int | None) -> list[float | None]:
        """Return the values in some columns of a row, which are in ascending order."""
        if columns[-1] < len(row.cells):
            joined = ";".join(map(row.cells.__getitem__, columns))
            texts = joined.replace(",", ".").split(";")
            if len(texts) == len(columns) and self._are_plain(joined + ";"):
                return [float(text) * self._factor if text else None for text in texts]
        return [self.value(row, column, column == diagonal) for column in columns]

    def value(self, row: Row, column: int, is_diagonal: bool = False) -> float | None:
        """Return the value of one cell, or None if it is empty."""
        text = row.cells[column] if column < len(row.cells) else ""
        if self._is_plain(text):
            return float(text.replace(",", ".")) * self._factor
        if text in EMPTY or (is_diagonal and not any(map(str.isdigit, text))):  # Charts cross the diagonal out.
            return None
        if isinstance(text, Stored):
            return self._read(text, self._grid.place(row, column))
        if text not in self._known:
            if len(self._known) >= _MAX_REMEMBERED:
                self._known.clear()
            self._known[text] = self._read(text, self._grid.place(row, column))
        return self._known[text]

    def _read(self, text: str, place: SourceSpan) -> float:
        Cell(text, place, self._grid).check_value()
        if self._unit.dimension == TIME and ":" in text and (minutes := _minutes(text, place)) is not None:
            return minutes
        if text.startswith("-"):
            raise error(Code.VALUE, f"'{text}' is negative", "leave the cell empty if the pair has no value", place)
        digits, factor = self._without_unit(half_width(text))
        plain = self._grid.plain_number(digits, place, isinstance(text, Stored))
        if float(plain) > MAX_MAGNITUDE:
            raise error(Code.VALUE, f"'{text}' is absurd", "leave the cell empty if the pair has no value", place)
        if "." in plain and not isinstance(text, Stored) and (found := _THREE_DECIMALS.fullmatch(digits)):
            # The file has shown that this mark is its decimal one, so such numbers are plain from here on.
            self._accept_as_plain(rf"[0-9]{{1,15}}+[{found[1]}][0-9]{{1,20}}+|{_UNMISTAKABLE}")
        return float(plain) * factor

    def _without_unit(self, text: str) -> tuple[str, float]:
        """Return the digits of a cell such as `12 km`, and the factor of its own unit."""
        found = _WITH_UNIT.fullmatch(text)
        cell_unit = unit_in(found[2]) if found else None
        if found and cell_unit and UNITS[cell_unit].dimension == self._unit.dimension:
            return found[1], self._factor * float(UNITS[cell_unit].factor / self._unit.factor)
        return text, self._factor


def _minutes(text: str, place: SourceSpan) -> float | None:
    """Return the minutes of a duration such as `1:30`, which needs no unit."""
    written = dates.standard(text, None, place, is_duration=True)
    moment = literals.moment(written, place) if written else None
    if moment is None or isinstance(moment.day, date) or (moment.day is not None and moment.day < 1):
        return None
    return float(moment.minutes + DAY * ((moment.day or 1) - 1))
