"""Tables for spreadsheets. Users' text stays text in them, whatever it starts with."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from haulspec.support.diagnostics import Code, error

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_MAX_ROWS = 1_048_575  # that Excel opens, below the header
_WIDEST = 50  # characters


@dataclass(frozen=True)
class Sheet:
    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Mapping[str, str] = field(default_factory=dict)  # by header, as `format` takes them

    def shown(self) -> list[dict[str, str]]:
        """The rows as people read them."""
        return [
            {
                header: "" if cell is None else format(cell, self.formats.get(header, ""))
                for header, cell in zip(self.headers, row, strict=True)
            }
            for row in self.rows
        ]


def csv_bytes(sheet: Sheet) -> bytes:
    """A CSV file cannot mark a cell as text, so what would run as a formula gets an apostrophe before it."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell for cell in row]
        for row in [sheet.headers, *sheet.rows]
    )
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")  # Excel needs the mark


def xlsx_bytes(sheets: Sequence[Sheet]) -> bytes:
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            if len(sheet.rows) > _MAX_ROWS:
                raise error(Code.LIMIT, f"'{sheet.name}' has more rows than a workbook holds", "write a .csv file")
            page = book.add_worksheet(sheet.name)
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, len(sheet.rows), len(sheet.headers) - 1)
            for column, header in enumerate(sheet.headers):
                style = book.add_format({"num_format": _excel_format(sheet.formats.get(header, ""))})
                page.write_string(0, column, _encodable(header), bold)
                for row, cells in enumerate(sheet.rows, 1):
                    if isinstance(cell := cells[column], int | float):
                        page.write_number(row, column, cell, style)
                    elif cell:
                        page.write_string(row, column, _encodable(cell), style)
                texts = [header, *(cell for row in sheet.rows[:200] if isinstance(cell := row[column], str))]
                page.set_column(column, column, min(_WIDEST, max(8, *map(len, texts)) + 3))
    return out.getvalue()


def _encodable(text: str) -> str:
    """JSON and file names can hold half a surrogate pair, and UTF-8 cannot."""
    return text.encode("utf-8", "backslashreplace").decode()


def _excel_format(form: str) -> str:
    if not form:
        return "General"
    return ("#,##0." + "0" * int(form[-2])).rstrip(".") + ("%" if form.endswith("%") else "")
