"""Opens a table, be it separated text or a workbook, and finds its header."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, overload

from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import literals
from haulspec.dsl.syntax.nodes import Name
from haulspec.dsl.tables.grid import HEADER_SEARCH_ROWS, Grid, HeaderChoice, HeaderFinder, Row, trimmed
from haulspec.support.diagnostics import Code, Source, SourceSpan, SpecError, error
from haulspec.support.limits import MAX_DATA_BYTES, MAX_ROWS

_SEPARATORS = ",;\t|"
_BLOCK_CHARACTERS = 2**20
_ZIP = b"PK\x03\x04"  # A file's first bytes tell its kind.
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SHEET_IN_NAME = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping leading zeros


class _LazyLines(Sequence[str]):
    """The lines of a text. They are split only when a message shows one."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._count = text.count("\n") + 1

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


def read_grid(file: Name, inputs: Inputs, header_score: Callable[[list[str]], int], sheet: Name | None = None) -> Grid:
    """Return a whole table, whose header is the first row with the best score."""

    def find_header(top: Sequence[Row], _bottom: Sequence[Row]) -> HeaderChoice:
        header = max(top, key=lambda row: header_score(row.cells))
        return HeaderChoice(header_score(header.cells), header, header.line)

    return open_grid(file, inputs, find_header, sheet, MAX_ROWS, None)[0]


def open_grid(
    file: Name, inputs: Inputs, find_header: HeaderFinder, sheet: Name | None, max_rows: int, sample_cells: int | None
) -> tuple[Grid, Iterator[Row]]:
    """Return a grid with the rows of the first `sample_cells` cells or with all, and the rows that follow those.

    The content says what kind of file it is, whatever its name.
    """
    if sheet is None and (named := _SHEET_IN_NAME.fullmatch(file.text)):
        sheet = replace(file, text=named[2])
        file = replace(file, text=named[1])
    path = inputs.locate(file)
    data = inputs.read_bytes(path, MAX_DATA_BYTES, file.place)
    if data.startswith(_OLD_OFFICE):
        message = f"'{path}' is a workbook of the old .xls kind, or has a password"
        raise error(Code.TABLE, message, "save it as .xlsx with no password", file.place)
    if data.startswith(_ZIP):
        from haulspec.dsl.tables.workbooks.reader import read_sheet

        return read_sheet(data, path, file.place, sheet, inputs, find_header), iter(())
    if sheet is not None:
        raise error(Code.TABLE, "only a workbook has sheets", "remove the 'sheet'", sheet.place)
    text = literals.normal(inputs.decode(data, path, inputs.conventions.encoding))
    if text.count("\n") > max_rows:
        message = f"'{path}' has more rows than the limit of {max_rows:,}"
        raise error(Code.LIMIT, message, "split the problem; write a matrix as a square", file.place)
    source = Source(str(path), _LazyLines(text), is_table=True)
    layouts = list(_layouts(text, source, find_header))
    if not layouts:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", file.place)
    separator, (_, header, first_line), top, bottom = max(layouts, key=_Layout.rank)
    rows = (row for row in _rows(text, separator, source) if row.line >= first_line and row.line != header.line)
    sample_rows = None if sample_cells is None else max(HEADER_SEARCH_ROWS, sample_cells // len(header.cells))
    titles = [row for row in top if row.line < first_line]
    grid = Grid(source, separator, header, list(islice(rows, sample_rows)), inputs.conventions, titles, bottom)
    return grid, grid.body(rows)


class _Layout(NamedTuple):
    """How a text reads under one separator."""

    separator: str
    choice: HeaderChoice
    top: list[Row]
    bottom: list[Row]

    def rank(self) -> tuple[int, int, int]:
        """Return a key that prefers the better header, then the earlier one, and then the wider one."""
        return self.choice.score, -self.choice.first_line, len(self.choice.header.cells)


def _layouts(text: str, source: Source, find_header: HeaderFinder) -> Iterator[_Layout]:
    """Yield the layout under each separator that gives any row."""
    head = _head(text)
    tail = _tail(text)
    tail_line = len(source.lines) - tail.count("\n")
    for separator in _SEPARATORS:
        top = list(_until_error(_rows(head, separator, source)))
        bottom = list(_until_error(_rows(tail, separator, source, tail_line)))
        if top:
            yield _Layout(separator, find_header(top, bottom), top, bottom)


def _is_blank(line: str) -> bool:
    return not line.strip(_SEPARATORS + " \n")


def _head(text: str) -> str:
    """Return the start of a text, with the rows in which a header is looked for."""
    lines = []
    row_count = 0
    for line in _lines(text):
        lines.append(line)
        if not _is_blank(line):
            row_count += 1
        if row_count == HEADER_SEARCH_ROWS:
            break
    return "".join(lines)


def _tail(text: str) -> str:
    """Return the end of a text, with the rows in which a header or a note is looked for."""
    start = len(text)
    row_count = 0
    while start > 0 and row_count < HEADER_SEARCH_ROWS:
        end = start
        start = text.rfind("\n", 0, end - 1) + 1
        if not _is_blank(text[start:end]):
            row_count += 1
    return text[start:]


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


def _rows(text: str, separator: str, source: Source, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not empty, with their cells trimmed."""
    # Spaces after a closing quote would trip the strict reader, which is needed to find unclosed quotes.
    if '" ' in text:
        text = re.sub(rf'(?<=[^{separator}\s])" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = first_line
    has_formulas = '="' in text
    trim = str.strip if text.isascii() else trimmed
    try:
        for written in reader:
            cells = list(map(trim, written))
            if has_formulas:
                cells = [found[1] if (found := _TEXT_FORMULA.fullmatch(cell)) else cell for cell in cells]
            if any(cells) and not cells[0].startswith("```"):  # A pasted table may have a Markdown fence.
                yield Row(line, cells)
            line = first_line + reader.line_num
    except csv.Error as cause:
        fix = 'close the quote that this row opens, and write a quote inside a cell as ""'
        raise error(Code.TABLE, f"this row cannot be read: {cause}", fix, SourceSpan(source, line, 1)) from None
