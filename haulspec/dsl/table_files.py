"""Opens a table, be it separated text or a workbook, and finds its header."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from haulspec.dsl import literals
from haulspec.dsl.grid import HEADER_SEARCH_ROWS, Grid, HeaderScore, Row, trimmed
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import Name
from haulspec.ir.diagnostics import Code, Place, Source, SpecError, error
from haulspec.ir.limits import MAX_DATA_BYTES, MAX_ROWS

_SEPARATORS = ",;\t|"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_IN_NAME = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping leading zeros


def read_grid(
    file: Name, inputs: Inputs, header_score: HeaderScore, sheet: Name | None = None, most_rows: int = MAX_ROWS
) -> Grid:
    """The content says what kind of file it is, whatever its name."""
    if sheet is None and (named := _SHEET_IN_NAME.fullmatch(file.text)):
        file, sheet = replace(file, text=named[1]), replace(file, text=named[2])
    path = inputs.locate(file)
    data = inputs.read_bytes(path, MAX_DATA_BYTES, file.place)
    if data.startswith(_OLD_OFFICE):
        message = f"'{path}' is a workbook of the old .xls kind, or has a password"
        raise error(Code.TABLE, message, "save it as .xlsx with no password", file.place)
    if data.startswith(_ZIP):
        from haulspec.dsl.workbooks import read_sheet

        return read_sheet(data, path, file.place, sheet, inputs, header_score)
    if sheet is not None:
        raise error(Code.TABLE, "only a workbook has sheets", "remove the 'sheet'", sheet.place)
    text = literals.normal(inputs.decode(data, path, inputs.conventions.encoding))
    if text.count("\n") > most_rows:
        message = f"'{path}' has more rows than the limit of {most_rows:,}"
        raise error(Code.LIMIT, message, "split the problem; write a matrix as a square", file.place)
    source = Source(str(path), text.split("\n"), is_table=True)
    top = "\n".join(islice((line for line in source.lines if line.strip(_SEPARATORS + " ")), HEADER_SEARCH_ROWS))
    # The header is the first row with the best score, under the separator that gives the best.
    candidates = [
        (header_score(row.cells), -index, len(row.cells), separator)
        for separator in _SEPARATORS
        for index, row in enumerate(_until_error(_rows(top, separator, source)))
    ]
    if not candidates:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", file.place)
    _, negative_index, _, separator = max(candidates, key=lambda candidate: candidate[:3])
    header, *rows = list(_rows(text, separator, source))[-negative_index:]
    return Grid(source, separator, header, rows, inputs.conventions)


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    try:
        yield from rows
    except SpecError:
        return


def _rows(text: str, separator: str, source: Source) -> Iterator[Row]:
    # Spaces after a closing quote would trip the strict reader, which is needed to find unclosed quotes.
    text = re.sub(rf'(?<=[^{separator}\s])" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line, has_formulas = 1, '="' in text
    try:
        for written in reader:
            cells = list(map(trimmed, written))
            if has_formulas:
                cells = [found[1] if (found := _TEXT_FORMULA.fullmatch(cell)) else cell for cell in cells]
            if any(cells) and not cells[0].startswith("```"):  # the fence around a table that was pasted
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as fault:
        fix = 'close the quote that this row opens, and write a quote inside a cell as ""'
        raise error(Code.TABLE, f"this row cannot be read: {fault}", fix, Place(source, line, 1)) from None
