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
    """Yield the attributes of each tag of this name."""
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


class _NumberFormat(NamedTuple):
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


def _number_format(format_id: str, code: str) -> _NumberFormat | None:
    plain = re.sub(r'["\\]', "", code.partition(";")[0])
    if (named := re.fullmatch(r"([A-Za-z][A-Za-z/_-]*)?(00+)", plain)) and (not named[1] or code[0] in '"\\'):
        return _NumberFormat(named[1] or "", len(named[2]))
    measured = re.fullmatch(r"(?:[#0,.]*[#0]|General) ?(\w+)", plain)  # A last comma would show thousands.
    if measured and (unit := unit_in(measured[1])):
        return _NumberFormat(unit=unit)
    return _NumberFormat(is_time=True) if dates.is_time_format(format_id, code) else None


class Parts:
    """The XML files inside a workbook."""

    def __init__(self, data: bytes, name: str, place: SourceSpan) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._name = name
        self._place = place
        if sum(entry.file_size for entry in self._archive.infolist()) > MAX_DATA_BYTES:
            message = f"'{name}' unpacks to more than the limit of {MAX_DATA_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "save the sheet alone, or as CSV", place)
        if "xl/workbook.xml" not in self._archive.namelist():
            raise error(Code.TABLE, f"'{name}' is no .xlsx workbook", "save it as .xlsx or as CSV", place)
        targets = {tag["Id"]: tag["Target"] for tag in _tags(self._text("_rels/workbook.xml.rels"), "Relationship")}
        workbook = self._text("workbook.xml")
        self._sheets = {tag["name"]: targets[tag["id"]] for tag in _tags(workbook, "sheet")}
        self._is_1904 = any(tag.get("date1904") in ("1", "true") for tag in _tags(workbook, "workbookPr"))
        styles = self._text("styles.xml") if "xl/styles.xml" in self._archive.namelist() else ""
        before, _, after = styles.partition("cellXfs")  # Conditional formats come later, and reuse the ids.
        codes = {tag.get("numFmtId"): tag.get("formatCode", "") for tag in _tags(before, "numFmt")}
        ids = (tag.get("numFmtId", "") for tag in _tags(after, "xf"))
        self._formats = {
            style: number_format
            for style, tag in enumerate(ids)
            if (number_format := _number_format(tag, codes.get(tag, "")))
        }

    def _read(self, part: str) -> bytes:
        return self._archive.read(posixpath.normpath(posixpath.join("xl", part)).lstrip("/"))

    def _text(self, part: str) -> str:
        return self._read(part).decode("utf-8", "replace")

    def shown(self, sheet: str) -> dict[Position, str]:
        """Return the texts of the cells that calamine reads wrongly.

        These are errors and formulas with no result, which would read as empty, and numbers whose format has a meaning.
        """
        xml = self._read(self._sheets[sheet])
        found = {}
        rows = columns = 0
        for position, cell in _cells(xml):
            rows = max(rows, position[0] + 1)
            columns = max(columns, position[1] + 1)
            if text := self._corrected_text(xml, cell):
                found[position] = text
        if rows * columns > MAX_CELLS:
            message = f"sheet '{sheet}' of '{self._name}' spans more than the limit of {MAX_CELLS:,} cells"
            raise error(Code.LIMIT, message, "delete what lies far from the table, or save it as CSV", self._place)
        return found

    def _corrected_text(self, xml: bytes, cell: re.Match[bytes]) -> str | None:
        attributes = cell[2]
        formula = _FORMULA.match(xml, cell.end())
        style = _STYLE.search(attributes) if self._formats and not _IS_NO_NUMBER.search(attributes) else None
        number_format = self._formats.get(int(style[1])) if style else None
        is_error = _IS_ERROR.search(attributes)
        if not (formula or number_format or is_error):
            return None
        value = _VALUE.match(xml, (formula or cell).end())
        if value is None:
            return NOT_CALCULATED if formula and not _IS_TEXT.search(attributes) else None
        text = (value[1] or b"").decode("utf-8", "replace").strip()
        if is_error:
            return text
        return number_format.shown(text, self._is_1904) if text and number_format else None
