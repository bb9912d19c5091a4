"""Tables for spreadsheets. Users' text stays text in them, whatever it starts with."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from haulspec.support.diagnostics import Code, error

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_MAX_ROWS = 1_048_575  # that Excel opens, below the header
# The width of a column, in characters, is that of the longest text in its first rows, within bounds.
_MEASURED_ROWS = 200
_MIN_WIDTH = 8
_MAX_WIDTH = 50
_PADDING = 3  # room for the filter button


@dataclass(frozen=True)
class Sheet:
    """A table with a name, for a CSV file or for one sheet of a workbook."""

    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Mapping[str, str] = field(default_factory=dict)  # by header, as `format` takes them

    def shown(self) -> list[dict[str, str]]:
        """Return the rows as people read them, keyed by header."""
        return [
            {
                header: "" if cell is None else format(cell, self.formats.get(header, ""))
                for header, cell in zip(self.headers, row, strict=True)
            }
            for row in self.rows
        ]


def csv_bytes(sheet: Sheet) -> bytes:
    """Return a table as CSV. CSV cannot mark a cell as text, so what would run as a formula gets an apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell for cell in row]
        for row in [sheet.headers, *sheet.rows]
    )
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")  # Excel needs the BOM.


def xlsx_bytes(sheets: Sequence[Sheet]) -> bytes:
    """Return an Excel workbook with a sheet for each table."""
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        header_style = book.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            _add_worksheet(book, sheet, header_style)
    return out.getvalue()


def _add_worksheet(book: Any, sheet: Sheet, header_style: Any) -> None:
    if len(sheet.rows) > _MAX_ROWS:
        raise error(Code.LIMIT, f"'{sheet.name}' has more rows than a workbook holds", "write a .csv file")
    page = book.add_worksheet(sheet.name)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.headers) - 1)
    for column, header in enumerate(sheet.headers):
        style = book.add_format({"num_format": _excel_format(sheet.formats.get(header, ""))})
        cells = [row[column] for row in sheet.rows]
        page.write_string(0, column, _encodable(header), header_style)
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, int | float):
                page.write_number(row, column, cell, style)
            elif cell:
                page.write_string(row, column, _encodable(cell), style)
        page.set_column(column, column, _column_width(header, cells))


def _column_width(header: str, cells: Sequence[Cell]) -> int:
    lengths = [len(cell) for cell in cells[:_MEASURED_ROWS] if isinstance(cell, str)]
    return min(_MAX_WIDTH, max(_MIN_WIDTH, len(header), *lengths) + _PADDING)


def _encodable(text: str) -> str:
    """Return text with lone surrogates escaped. JSON and file names can hold them, and UTF-8 cannot."""
    return text.encode("utf-8", "backslashreplace").decode()


def _excel_format(form: str) -> str:
    """Return Excel's number format for a Python format such as `,.2f` or `.0%`."""
    if not form:
        return "General"
    return ("#,##0." + "0" * int(form[-2])).rstrip(".") + ("%" if form.endswith("%") else "")
