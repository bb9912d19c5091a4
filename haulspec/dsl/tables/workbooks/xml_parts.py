"""What calamine does not tell of an .xlsx sheet: its extent before it is loaded, and cells that it reads wrongly."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from haulspec.dsl.semantics.units import unit_in
from haulspec.dsl.tables.grid import Stored
from haulspec.dsl.tables.workbooks import dates
from haulspec.support.diagnostics import Code, SourceSpan, error
from haulspec.support.limits import MAX_CELLS, MAX_DATA_BYTES

NOT_CALCULATED = "#NO VALUE SAVED"

Position = tuple[int, int]  # row and column, from 0

_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:(row)|c)\b([^>]*)>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{0,3})(\d{1,7})""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,6})""")
_IS_ERROR = re.compile(rb"""\bt=["']e["']""")
_IS_NO_NUMBER = re.compile(rb"""\bt=["'](?!n["'])""")
_FORMULA = re.compile(rb"\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)")
_VALUE = re.compile(rb"\s*<(?:\w+:)?(?:v>([^<]+)|is>)")
_IS_TEXT = re.compile(rb"""\bt=["']str["']""")


def _tags(xml: str, name: str) -> Iterator[dict[str, str]]:
    for tag in re.finditer(rf"""<(?:\w+:)?{name}\b((?:[^>"']|"[^"]*"|'[^']*')*+)>""", xml):
        pairs = re.findall(r"""(\w+)=(?:"([^"]*)"|'([^']*)')""", tag[1])
        yield {key: html.unescape(double or single) for key, double, single in pairs}


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _cells(xml: bytes) -> Iterator[tuple[Position, re.Match[bytes]]]:
    """Yield each cell that has content. A row or a cell with no reference follows the one before it."""
    row = column = -1
    for tag in _ROW_OR_CELL.finditer(xml):
        reference = _REFERENCE.search(tag[2])
        if tag[1]:
            row = int(reference[2]) - 1 if reference else row + 1
            column = -1
            continue
        if reference:
            row, column = int(reference[2]) - 1, _column_number(reference[1])
        else:
            column += 1
        if not tag[2].endswith(b"/"):
            yield (row, column), tag


class _Look(NamedTuple):
    """A number format that adds to the meaning: `"A-"000` makes a name, `0.0 "t"` gives a unit, `h:mm` a time."""

    prefix: str = ""
    width: int = 0
    unit: str = ""
    is_time: bool = False

    def shown(self, digits: str, is_1904: bool) -> str | None:
        """Return the text of a number in this format, or None where the format adds nothing to it."""
        if self.is_time:
            return dates.serial_text(float(digits), is_1904)
        if self.unit:
            return Stored(f"{float(digits):.15g} {self.unit}")
        return self.prefix + digits.zfill(self.width) if digits.isdigit() else None


def _look_of(format_id: str, code: str) -> _Look | None:
    plain = re.sub(r'["\\]', "", code.partition(";")[0])
    if (named := re.fullmatch(r"([A-Za-z][A-Za-z/_-]*)?(00+)", plain)) and (not named[1] or code[0] in '"\\'):
        return _Look(named[1] or "", len(named[2]))
    measured = re.fullmatch(r"(?:[#0,.]*[#0]|General) ?(\w+)", plain)  # a last comma shows thousands
    if measured and (unit := unit_in(measured[1])):
        return _Look(unit=unit)
    return _Look(is_time=True) if dates.is_time_format(format_id, code) else None


class Parts:
    def __init__(self, data: bytes, name: str, place: SourceSpan) -> None:
        self._archive, self._name, self._place = zipfile.ZipFile(io.BytesIO(data)), name, place
        if sum(entry.file_size for entry in self._archive.infolist()) > MAX_DATA_BYTES:
            message = f"'{name}' unpacks to more than the limit of {MAX_DATA_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "save the sheet alone, or as CSV", place)
        if "xl/workbook.xml" not in self._archive.namelist():
            raise error(Code.TABLE, f"'{name}' is no .xlsx workbook", "save it as .xlsx or as CSV", place)
        targets = {one["Id"]: one["Target"] for one in _tags(self._text("_rels/workbook.xml.rels"), "Relationship")}
        workbook = self._text("workbook.xml")
        self._sheets = {one["name"]: targets[one["id"]] for one in _tags(workbook, "sheet")}
        self._is_1904 = any(one.get("date1904") in ("1", "true") for one in _tags(workbook, "workbookPr"))
        styles = self._text("styles.xml") if "xl/styles.xml" in self._archive.namelist() else ""
        before, _, after = styles.partition("cellXfs")  # conditional formats come later, and reuse the ids
        codes = {one.get("numFmtId"): one.get("formatCode", "") for one in _tags(before, "numFmt")}
        ids = (one.get("numFmtId", "") for one in _tags(after, "xf"))
        self._looks = {style: look for style, one in enumerate(ids) if (look := _look_of(one, codes.get(one, "")))}

    def _read(self, part: str) -> bytes:
        return self._archive.read(posixpath.normpath(posixpath.join("xl", part)).lstrip("/"))

    def _text(self, part: str) -> str:
        return self._read(part).decode("utf-8", "replace")

    def shown(self, sheet: str) -> dict[Position, str]:
        """Errors and formulas with no result, which would read as empty, and numbers whose format has a meaning."""
        xml, found = self._read(self._sheets[sheet]), {}
        rows = columns = 0
        for position, cell in _cells(xml):
            rows, columns = max(rows, position[0] + 1), max(columns, position[1] + 1)
            formula = _FORMULA.match(xml, cell.end())
            style = _STYLE.search(cell[2]) if self._looks and not _IS_NO_NUMBER.search(cell[2]) else None
            look, is_error = self._looks.get(int(style[1])) if style else None, _IS_ERROR.search(cell[2])
            if formula or look or is_error:
                value = _VALUE.match(xml, (formula or cell).end())
                text = (value[1] or b"").decode("utf-8", "replace").strip() if value else ""
                if value is None and formula and not _IS_TEXT.search(cell[2]):
                    found[position] = NOT_CALCULATED
                elif text and is_error:
                    found[position] = text
                elif text and look and (shown := look.shown(text, self._is_1904)):
                    found[position] = shown
        if rows * columns > MAX_CELLS:
            message = f"sheet '{sheet}' of '{self._name}' spans more than the limit of {MAX_CELLS:,} cells"
            raise error(Code.LIMIT, message, "delete what lies far from the table, or save it as CSV", self._place)
        return found
