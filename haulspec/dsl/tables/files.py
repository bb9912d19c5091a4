"""Opens a table, be it separated text or a workbook, and finds its header."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import overload

from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import literals
from haulspec.dsl.syntax.nodes import Name
from haulspec.dsl.tables.grid import HEADER_SEARCH_ROWS, Grid, HeaderScore, Row, trimmed
from haulspec.support.diagnostics import Code, Source, SourceSpan, SpecError, error
from haulspec.support.limits import MAX_DATA_BYTES, MAX_ROWS

_SEPARATORS = ",;\t|"
_BLOCK_CHARACTERS = 2**20
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_IN_NAME = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping leading zeros


class _LazyLines(Sequence[str]):
    """The lines of a text. They are split only when a message shows one."""

    def __init__(self, text: str) -> None:
        self._text, self._count = text, text.count("\n") + 1

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        return self._lines[index]


def read_grid(file: Name, inputs: Inputs, header_score: HeaderScore, sheet: Name | None = None) -> Grid:
    return open_grid(file, inputs, header_score, sheet, MAX_ROWS, None)[0]


def open_grid(
    file: Name, inputs: Inputs, header_score: HeaderScore, sheet: Name | None, max_rows: int, sample_cells: int | None
) -> tuple[Grid, Iterator[Row]]:
    """Return a grid with the rows of the first `sample_cells` cells or with all, and the rows that follow those.

    The content says what kind of file it is, whatever its name.
    """
    if sheet is None and (named := _SHEET_IN_NAME.fullmatch(file.text)):
        file, sheet = replace(file, text=named[1]), replace(file, text=named[2])
    path = inputs.locate(file)
    data = inputs.read_bytes(path, MAX_DATA_BYTES, file.place)
    if data.startswith(_OLD_OFFICE):
        message = f"'{path}' is a workbook of the old .xls kind, or has a password"
        raise error(Code.TABLE, message, "save it as .xlsx with no password", file.place)
    if data.startswith(_ZIP):
        from haulspec.dsl.tables.workbooks.reader import read_sheet

        return read_sheet(data, path, file.place, sheet, inputs, header_score), iter(())
    if sheet is not None:
        raise error(Code.TABLE, "only a workbook has sheets", "remove the 'sheet'", sheet.place)
    text = literals.normal(inputs.decode(data, path, inputs.conventions.encoding))
    if text.count("\n") > max_rows:
        message = f"'{path}' has more rows than the limit of {max_rows:,}"
        raise error(Code.LIMIT, message, "split the problem; write a matrix as a square", file.place)
    source = Source(str(path), _LazyLines(text), is_table=True)
    top = "".join(islice((line for line in _lines(text) if line.strip(_SEPARATORS + " \n")), HEADER_SEARCH_ROWS))
    # The header is the first row with the best score, under the separator that gives the best.
    candidates = [
        (header_score(row.cells), -index, len(row.cells), separator)
        for separator in _SEPARATORS
        for index, row in enumerate(_until_error(_rows(top, separator, source)))
    ]
    if not candidates:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", file.place)
    _, negative_index, _, separator = max(candidates, key=lambda candidate: candidate[:3])
    rows = islice(_rows(text, separator, source), -negative_index, None)
    header = next(rows, None)
    if header is None:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", file.place)
    sample_rows = None if sample_cells is None else max(HEADER_SEARCH_ROWS, sample_cells // len(header.cells))
    grid = Grid(source, separator, header, list(islice(rows, sample_rows)), inputs.conventions)
    return grid, grid.body(rows)


def _lines(text: str) -> Iterator[str]:
    """Yield the lines with their ends, without a second copy of the whole text."""

    def blocks() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(blocks())


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    try:
        yield from rows
    except SpecError:
        return


def _rows(text: str, separator: str, source: Source) -> Iterator[Row]:
    # Spaces after a closing quote would trip the strict reader, which is needed to find unclosed quotes.
    if '" ' in text:
        text = re.sub(rf'(?<=[^{separator}\s])" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    line, has_formulas = 1, '="' in text
    trim = str.strip if text.isascii() else trimmed
    try:
        for written in reader:
            cells = list(map(trim, written))
            if has_formulas:
                cells = [found[1] if (found := _TEXT_FORMULA.fullmatch(cell)) else cell for cell in cells]
            if any(cells) and not cells[0].startswith("```"):  # the fence around a table that was pasted
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as fault:
        fix = 'close the quote that this row opens, and write a quote inside a cell as ""'
        raise error(Code.TABLE, f"this row cannot be read: {fault}", fix, SourceSpan(source, line, 1)) from None
