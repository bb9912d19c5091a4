"""A CSV or TSV file as rows of trimmed cells, with the way it writes its numbers."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from haulspec.dsl import literals
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import Name
from haulspec.ir.diagnostics import Code, Place, Source, SpecError, error
from haulspec.ir.limits import MAX_DATA_BYTES

_SEPARATORS = ",;\t|"
_HEADER_SEARCH_ROWS = 30
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[-+]?(\d+([.,])\d+)(?: *[a-zA-Z%/][\w/ ]*)?")
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Grid:
    source: Source
    separator: str
    header: Row
    rows: list[Row]  # those below the header that are not empty

    def place(self, row: Row, column: int) -> Place:
        return Place(self.source, row.line, column + 1)

    def check_width(self, row: Row) -> None:
        width = len(self.header.cells)
        if any(row.cells[width:]):
            message = f"this row has {len(row.cells)} cells, and the header {width}"
            fix = f"put quotes around a cell that holds '{self.separator}'"
            raise error(Code.TABLE, message, fix, self.place(row, width))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that cannot be a thousands separator."""
        found = (_DECIMAL.fullmatch(cell) for row in self.rows for cell in row.cells)
        return {match[2] for match in found if match and not _MAYBE_THOUSANDS.fullmatch(match[1])}

    def plain_number(self, digits: str, place: Place) -> str:
        """An unsigned number as Python reads it. Where the file leaves its meaning open, an error."""
        if _MAYBE_THOUSANDS.fullmatch(digits):
            mark = digits[-4]
            marks = self._decimal_marks or ({"."} if self.separator != ";" and mark == "." else set())
            if marks != {mark}:
                whole, decimal = digits.replace(mark, ""), digits.replace(mark, ".")
                message = f"'{digits}' could mean {whole} or {decimal}"
                fix = f"write {whole} with no separator, or, for the decimal, add a zero: {digits}0"
                raise error(Code.TABLE, message, fix, place)
        plain = digits.replace(",", ".")
        if not _PLAIN.fullmatch(plain):
            raise error(
                Code.TABLE,
                f"'{digits}' is not a plain number",
                "write digits with no separators, or leave the cell empty",
                place,
            )
        return plain


def read_grid(file: Name, inputs: Inputs, header_score: Callable[[list[str]], int]) -> Grid:
    """The header is the first row with the best score, under the separator that gives the best."""
    path = inputs.locate(file)
    if path.suffix.lower() in _WORKBOOKS:
        fix = "save the sheet as 'CSV UTF-8' and name that file"
        raise error(Code.UNSUPPORTED, f"{path.suffix} workbooks are not read yet", fix, file.place)
    text = literals.normal(inputs.read(path, MAX_DATA_BYTES, file.place))
    source = Source(str(path), text.split("\n"), is_table=True)
    top = "\n".join(islice((line for line in source.lines if line.strip(_SEPARATORS + " ")), _HEADER_SEARCH_ROWS))
    candidates = [
        (header_score(row.cells), -index, len(row.cells), separator)
        for separator in _SEPARATORS
        for index, row in enumerate(_until_error(_rows(top, separator, source)))
    ]
    if not candidates:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", file.place)
    _, negative_index, _, separator = max(candidates, key=lambda candidate: candidate[:3])
    header, *rows = list(_rows(text, separator, source))[-negative_index:]
    return Grid(source, separator, header, rows)


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    try:
        yield from rows
    except SpecError:
        return


def _rows(text: str, separator: str, source: Source) -> Iterator[Row]:
    # Spaces after a closing quote would trip the strict reader, which is needed to find unclosed quotes.
    text = re.sub(rf'(?<=[^{separator}\s])" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as fault:
        fix = 'close the quote that this row opens, and write a quote inside a cell as ""'
        raise error(Code.TABLE, f"this row cannot be read: {fault}", fix, Place(source, line, 1)) from None
