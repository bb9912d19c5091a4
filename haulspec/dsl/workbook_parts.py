"""What calamine does not tell of an .xlsx sheet: its extent before it is loaded, and cells that it reads wrongly."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from haulspec.dsl.grid import Stored
from haulspec.dsl.units import unit_in
from haulspec.ir.diagnostics import Code, Place, error
from haulspec.ir.limits import MAX_CELLS, MAX_DATA_BYTES

NOT_CALCULATED = "#NO VALUE SAVED"

Position = tuple[int, int]  # row and column, from 0

_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,6})""")
_IS_ERROR = re.compile(rb"""\bt=["']e["']""")
_FORMULA = re.compile(rb"\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)")
_VALUE = re.compile(rb"\s*<(?:\w+:)?(?:v>([^<]+)|is>)")
_IS_TEXT = re.compile(rb"""\bt=["']str["']""")


def _tags(xml: str, name: str) -> Iterator[dict[str, str]]:
    for tag in re.finditer(rf"""<(?:\w+:)?{name}\b((?:[^>"']|"[^"]*"|'[^']*')*+)>""", xml):
        pairs = re.findall(r"""(\w+)=(?:"([^"]*)"|'([^']*)')""", tag[1])
        yield {key: html.unescape(double or single) for key, double, single in pairs}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


class _Look(NamedTuple):
    """A number format that adds to the meaning: `"A-"000` makes a name, and `0.0 "t"` gives a unit."""

    prefix: str = ""
    width: int = 0
    unit: str = ""

    def shown(self, digits: str) -> str:
        return Stored(f"{float(digits):.15g} {self.unit}") if self.unit else self.prefix + digits.zfill(self.width)


def _look_of(code: str) -> _Look | None:
    plain = re.sub(r'["\\]', "", code.partition(";")[0])
    if (named := re.fullmatch(r"([A-Za-z][A-Za-z/_-]*)?(00+)", plain)) and (not named[1] or code[0] in '"\\'):
        return _Look(named[1] or "", len(named[2]))
    measured = re.fullmatch(r"(?:[#0,.]*[#0]|General) ?(\w+)", plain)  # a last comma shows thousands
    return _Look(unit=unit) if measured and (unit := unit_in(measured[1])) else None


class Parts:
    def __init__(self, data: bytes, name: str, place: Place) -> None:
        self._archive, self._name, self._place = zipfile.ZipFile(io.BytesIO(data)), name, place
        if sum(entry.file_size for entry in self._archive.infolist()) > MAX_DATA_BYTES:
            message = f"'{name}' unpacks to more than the limit of {MAX_DATA_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "save the sheet alone, or as CSV", place)
        if "xl/workbook.xml" not in self._archive.namelist():
            raise error(Code.TABLE, f"'{name}' is no .xlsx workbook", "save it as .xlsx or as CSV", place)
        targets = {one["Id"]: one["Target"] for one in _tags(self._text("_rels/workbook.xml.rels"), "Relationship")}
        self._sheets = {one["name"]: targets[one["id"]] for one in _tags(self._text("workbook.xml"), "sheet")}
        styles = self._text("styles.xml") if "xl/styles.xml" in self._archive.namelist() else ""
        codes = {one.get("numFmtId"): one.get("formatCode", "") for one in _tags(styles, "numFmt")}
        formats = (codes.get(one.get("numFmtId"), "") for one in _tags(styles.partition("cellXfs")[2], "xf"))
        self._looks = {style: look for style, code in enumerate(formats) if (look := _look_of(code))}

    def _read(self, part: str) -> bytes:
        return self._archive.read(posixpath.normpath(posixpath.join("xl", part)).lstrip("/"))

    def _text(self, part: str) -> str:
        return self._read(part).decode("utf-8", "replace")

    def shown(self, sheet: str) -> dict[Position, str]:
        """Errors and formulas with no result, which would read as empty, and numbers whose format has a meaning."""
        xml, found = self._read(self._sheets[sheet]), {}
        rows = columns = 0
        for cell in _CELL.finditer(xml):
            if (reference := _REFERENCE.search(cell[1])) is None:
                continue
            position = int(reference[2]) - 1, _column_number(reference[1])
            rows, columns = max(rows, position[0] + 1), max(columns, position[1] + 1)
            formula = _FORMULA.match(xml, cell.end())
            style = _STYLE.search(cell[1]) if self._looks and b" t=" not in cell[1].replace(b' t="n"', b"") else None
            look, is_error = self._looks.get(int(style[1])) if style else None, _IS_ERROR.search(cell[1])
            if formula or look or is_error:
                value = _VALUE.match(xml, (formula or cell).end())
                text = (value[1] or b"").decode("utf-8", "replace") if value else ""
                if value is None and formula and not _IS_TEXT.search(cell[1]):
                    found[position] = NOT_CALCULATED
                elif text and is_error:
                    found[position] = text
                elif text and look and (look.unit or text.isdigit()):
                    found[position] = look.shown(text)
        if rows * columns > MAX_CELLS:
            message = f"sheet '{sheet}' of '{self._name}' spans more than the limit of {MAX_CELLS:,} cells"
            raise error(Code.LIMIT, message, "delete what lies far from the table, or save it as CSV", self._place)
        return found
