"""One sheet of an .xlsx workbook as a grid."""

import datetime
import io
from decimal import Decimal
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import literals
from haulspec.dsl.syntax.nodes import Name
from haulspec.dsl.tables.columns import folded
from haulspec.dsl.tables.grid import HEADER_SEARCH_ROWS, Grid, HeaderFinder, Row, Stored, trimmed
from haulspec.dsl.tables.workbooks.dates import duration_text
from haulspec.dsl.tables.workbooks.xml_parts import Parts
from haulspec.support.diagnostics import Code, Diagnostic, Source, SourceSpan, SpecError, error, quoted, suggest

_MAX_CELLS_SHOWN = 40  # A message quotes this many cells of a row.
_LAST_MOMENT = datetime.datetime.max.replace(microsecond=0)


def read_sheet(
    data: bytes, path: Path, place: SourceSpan, sheet: Name | None, inputs: Inputs, find_header: HeaderFinder
) -> Grid:
    """Return the named sheet, or else the visible one whose header fits best."""
    try:
        parts = Parts(data, str(path), place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: _rows(book, parts, name) for name in _candidates(book, path, sheet)}
    except (SpecError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as cause:  # A panic in calamine is no `Exception`.
        message = f"'{path}' is a damaged workbook: {cause}"
        raise error(Code.TABLE, message, "open it in a spreadsheet program, and save it again", place) from None
    choices = {
        name: find_header(rows[:HEADER_SEARCH_ROWS], rows[-HEADER_SEARCH_ROWS:])
        for name, rows in sheets.items()
        if rows
    }
    if not choices:
        raise error(Code.TABLE, f"'{path}' has no rows that can be read", "add a header and rows", place)
    best_score = max(choice.score for choice in choices.values())
    name, *tied = (name for name, choice in choices.items() if choice.score == best_score)
    if tied:
        message = f"the sheet '{name}' is read, though '{tied[0]}' would do as well"
        fix = f'name one: {quoted(path.name)} sheet "{name}", or for a matrix {quoted(f"{path.name}#{name}")}'
        inputs.warnings.setdefault(place, Diagnostic(Code.ODD_INPUT, message, fix, place))
    rows = sheets[name]
    lines = [""] * rows[-1].line
    for row in rows:
        lines[row.line - 1] = " | ".join(row.cells[:_MAX_CELLS_SHOWN])
    source = Source(str(path), lines, is_table=True, sheet=name)
    _, header, first_line = choices[name]
    titles = [row for row in rows if row.line < first_line]
    body = [row for row in rows if row.line >= first_line and row.line != header.line]
    return Grid(source, "", header, body, inputs.conventions, titles, rows[-HEADER_SEARCH_ROWS:])


def _candidates(book: CalamineWorkbook, path: Path, sheet: Name | None) -> list[str]:
    sheets = [sheet_info for sheet_info in book.sheets_metadata if sheet_info.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        return [sheet_info.name for sheet_info in sheets if sheet_info.visible == SheetVisibleEnum.Visible]
    names = [sheet_info.name for sheet_info in sheets]
    found = [sheet.text] if sheet.text in names else [name for name in names if folded(name) == folded(sheet.text)]
    if len(found) != 1:
        raise error(Code.TABLE, f"'{path}' has no sheet '{sheet.text}'", suggest(sheet.text, names), sheet.place)
    return found


def _rows(book: CalamineWorkbook, parts: Parts, name: str) -> list[Row]:
    """Return the rows of a sheet that are not empty."""
    shown = parts.shown(name)
    sheet = book.get_sheet_by_name(name)
    table = [list(map(_text, values)) for values in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in shown.items():
        table += [[] for _ in range(row + 1 - len(table))]
        table[row] += [""] * (column + 1 - len(table[row]))
        table[row][column] = text
    # A cell that is merged down a column holds for each of its rows that has anything else.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in table[top + 1 : bottom + 1]:
            if any(cells) and column < min(len(cells), len(table[top])):
                cells[column] = table[top][column]
    return [Row(line, cells) for line, cells in enumerate(table, 1) if any(cells)]


def _text(value: object) -> str:
    """Return a cell as text. The times here are those stored as ISO text; `Parts` reads the serial numbers."""
    match value:
        case str():
            return literals.normal(trimmed(value))
        case bool():
            return str(value).upper()
        case int() | float():
            digits = f"{value:.15g}"  # Excel keeps no more; the rest is the noise of its arithmetic.
            return Stored(f"{Decimal(digits):f}" if "e" in digits else digits)
        case datetime.datetime() if value.year > 1904:
            rounded = min(value, _LAST_MOMENT) + datetime.timedelta(seconds=0.5)
            return rounded.isoformat(" ", "seconds")
        case datetime.date() if value.year > 1904:
            return value.isoformat()
        case datetime.datetime():  # a time of 24:00 or later, which Excel keeps as a day in January 1900
            return _text(value - datetime.datetime(1899, 12, 31))
        case datetime.date():
            return _text(value - datetime.date(1899, 12, 31))
        case datetime.time():
            return _text(datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min)
        case datetime.timedelta():
            return duration_text(round(value.total_seconds()))
    return str(value)
