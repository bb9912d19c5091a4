"""What the titles, the corner cell and the notes of a matrix say about its unit and its direction."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from haulspec.dsl.semantics.units import UNITS, unit_in
from haulspec.dsl.tables.grid import Grid, Row
from haulspec.dsl.tables.matrices.labels import SiteLabels
from haulspec.ir.model.dimensions import LENGTH, TIME, Dimension
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, error

Side = Literal["lower", "upper"]  # A triangle of a square, by its side of the diagonal.

_WORD = re.compile(r"[^\W\d_]+")
_NUMBER = re.compile(r"[-\d.,:\s]*\d[\d.,:\s]*")
_SIDES: dict[str, Side] = {
    **dict.fromkeys(("below", "lower", "bottom", "under", "beneath", "unten"), "lower"),
    **dict.fromkeys(("above", "upper", "top", "oben"), "upper"),
}
_QUANTITIES = {
    **dict.fromkeys(("distance", "distances"), LENGTH),
    **dict.fromkeys(("time", "times", "duration", "durations"), TIME),
}
_ORDINARY_WORDS = ("in", "day", "days", "second", "foot", "mm")  # A caption rarely means these as units.
_AFTER_AMOUNT = re.compile(r"(?:\d|\bper|\ba|\bone|\w/)$")  # as in `40 km`, `per km` and `km/h`
_ANNOUNCES_UNIT = re.compile(r"(?:\bin|\bunits?\s*[:=]?|[(\[])$")
_NAMES_TRIANGLES = re.compile(r"triangle|diagonal|dreieck")
# A caption that gives a unit and says next to nothing else, as in `Road distances in miles`.
_ONLY_A_UNIT = re.compile(r"(?:\w+ )?(?:distances?|times?|durations?|units?|chart)\W+(?:in )?\w+\W*(?: \| .*)?")
_ORIGIN = r"\b(?:from|origins?|von)\b"
_DESTINATION = r"\b(?:to|destinations?|nach)\b"
_DOWN, _ACROSS = "[\u2193\u25bc]", "[\u2192\u25ba]"
_TRANSPOSED_CORNER = re.compile(
    rf"{_DESTINATION}\s*\\+\s*{_ORIGIN}"
    rf"|{_DESTINATION}\s*{_DOWN}.*{_ORIGIN}\s*{_ACROSS}|{_ORIGIN}\s*{_ACROSS}.*{_DESTINATION}\s*{_DOWN}"
    rf"|{_DOWN}\s*{_DESTINATION}.*{_ACROSS}\s*{_ORIGIN}|{_ACROSS}\s*{_ORIGIN}.*{_DOWN}\s*{_DESTINATION}"
)
_DOUBTFUL_CORNER = re.compile(rf"{_DESTINATION}[\s/|-]+{_ORIGIN}")
_IS = r"\s*(?:[:=]|are(?: the)?)\s*"
_TRANSPOSED_NOTE = re.compile(rf"\brows?{_IS}{_DESTINATION}|\bcolumns?{_IS}{_ORIGIN}")


class Caption(NamedTuple):
    """A text beside the values of a matrix. The cells of one row make one caption."""

    text: str
    place: SourceSpan


class _Mention(NamedTuple):
    """A unit or a quantity that a caption names."""

    dimension: Dimension
    unit: str | None
    is_declared: bool  # The caption plainly gives it as the unit, as in `in miles` or `(km)`.


def captions_of(grid: Grid, sites: SiteLabels) -> list[Caption]:
    """Return the titles above a matrix, the notes below it, and any note to the right of its header."""
    header = grid.header.cells
    labels = set(header) - {""}
    rows = list(grid.titles)
    for row in reversed(grid.last_rows):
        if row.line == grid.header.line:
            continue
        if any(_NUMBER.fullmatch(cell) or cell in labels or sites.find(cell) for cell in row.cells):
            break
        rows.append(row)
    last_site = max((at for at, label in enumerate(header) if sites.find(label)), default=len(header))
    if "" in header[last_site:]:
        gap = header.index("", last_site)
        rows.append(Row(grid.header.line, [""] * (grid.first_column + gap) + header[gap:]))
    return [_caption(grid, row) for row in sorted(rows) if any(row.cells)]


def _caption(grid: Grid, row: Row) -> Caption:
    column = next(at for at, cell in enumerate(row.cells, 1) if cell)
    return Caption(" | ".join(filter(None, row.cells)), SourceSpan(grid.source, row.line, column))


def _mentions(caption: Caption) -> list[_Mention]:
    """Return the lengths and times that a caption names, in order. `distances in km` counts as one."""
    text = caption.text.casefold()
    mentions: list[_Mention] = []
    for word in _WORD.finditer(text):
        mention = _mention(word[0], text[max(0, word.start() - 20) : word.start()], text[word.end() : word.end() + 20])
        if mention is None:
            continue
        previous = mentions[-1] if mentions else None
        if previous is None or previous.dimension != mention.dimension or (previous.unit and mention.unit):
            mentions.append(mention)
        elif mention.unit:
            mentions[-1] = mention
    return mentions


def _mention(word: str, before: str, after: str) -> _Mention | None:
    if word in _QUANTITIES:
        return _Mention(_QUANTITIES[word], None, is_declared=False)
    unit = unit_in(word)
    if unit is None or word in _ORDINARY_WORDS or UNITS[unit].dimension not in (LENGTH, TIME):
        return None
    is_amount = _AFTER_AMOUNT.search(before.rstrip()) and not before.endswith("km/")
    if is_amount or re.match(r"/h\b| per hour|:mm", after) or (word == "h" and before.endswith("/")):
        return None
    if word == "s" and re.search(r"\w\($", before):  # This is a plural, as in `depot(s)`.
        return None
    is_declared = _ANNOUNCES_UNIT.search(before.rstrip()) is not None or not (before or after)
    follows_quantity = not before or any(quantity in before for quantity in (*_QUANTITIES, "unit"))
    if len(word) == 1 and not (is_declared and follows_quantity):  # It may be an initial, or the name of a zone.
        return None
    return _Mention(UNITS[unit].dimension, unit, is_declared)


def _fits(mention: _Mention, unit: str) -> bool:
    if mention.unit is None:
        return mention.dimension == UNITS[unit].dimension
    return UNITS[mention.unit] == UNITS[unit]


def side_to_read(captions: Sequence[Caption], unit: str) -> Side | None:
    """Return the triangle that holds `unit`, if a note such as `km below / min above` tells the two apart."""
    for caption in captions:
        sides = [_SIDES[word] for word in _WORD.findall(caption.text.casefold()) if word in _SIDES]
        mentions = _mentions(caption)[-2:]
        if sorted(sides) != ["lower", "upper"] or len({mention[:2] for mention in mentions}) != 2:
            continue
        # With no units, `above` and `below` more likely point to other parts of the page.
        if not (all(mention.unit for mention in mentions) or _NAMES_TRIANGLES.search(caption.text.casefold())):
            continue
        fitting = [side for side, mention in zip(sides, mentions, strict=True) if _fits(mention, unit)]
        if not fitting:
            message = f"'{caption.text}' says that neither triangle is in {unit}, as the spec has it"
            raise error(Code.UNIT, message, "correct the unit after the file's name", caption.place)
        if len(fitting) == 1:
            return fitting[0]
    return None


def unit_warnings(captions: Sequence[Caption], unit: str) -> Iterator[Diagnostic]:
    """Yield a warning if the captions mention only other units than `unit`, and raise an error if one declares it."""
    named = [(mention, caption) for caption in captions for mention in _mentions(caption) if mention.unit]
    if not named or any(_fits(mention, unit) for mention, _ in named):
        return
    mention, caption = max(named, key=lambda pair: pair[0].is_declared)
    fix = "correct the unit after the file's name, or else this text"
    if mention.is_declared and _ONLY_A_UNIT.fullmatch(caption.text.casefold()):
        message = f"'{caption.text}' says that the numbers are in {mention.unit}, and the spec says {unit}"
        raise error(Code.UNIT, message, fix, caption.place)
    message = f"'{caption.text}' suggests that the numbers are in {mention.unit}, and they are read as {unit}"
    yield Diagnostic(Code.ODD_INPUT, message, fix, caption.place)


def mixed_unit_warnings(captions: Sequence[Caption], unit: str) -> Iterator[Diagnostic]:
    """Yield a warning if the captions of a full square name two units, and do not say which triangle has which."""
    named = [(mention.unit, caption) for caption in captions for mention in _mentions(caption) if mention.unit]
    others = [(second_unit, caption) for second_unit, caption in named if UNITS[second_unit] != UNITS[unit]]
    if others and len(others) < len(named):
        second_unit, caption = others[0]
        message = f"'{caption.text}' also names {second_unit}, but both triangles are read as {unit}"
        fix = f"if they hold different quantities, say which in a note such as '{unit} below / {second_unit} above'"
        yield Diagnostic(Code.ODD_INPUT, message, fix, caption.place)


def is_transposed(corner: Caption, captions: Sequence[Caption], left_margin: Sequence[str]) -> bool:
    """Tell whether a square plainly says that its rows are destinations. `left_margin` has the texts beside them."""
    if _TRANSPOSED_CORNER.search(corner.text.casefold()):
        return True
    texts = [caption.text.casefold() for caption in (corner, *captions)]
    if any(map(_TRANSPOSED_NOTE.search, texts)):
        return True
    has_origin_on_top = any(re.fullmatch(rf"(?:.* \| )?{_ORIGIN}\W*", text) for text in texts[1:])
    beside_rows = [text.casefold() for text in (corner.text, *left_margin)]
    return has_origin_on_top and any(re.fullmatch(rf"{_DESTINATION}\W*", text) for text in beside_rows)


def direction_warnings(corner: Caption) -> Iterator[Diagnostic]:
    """Yield a warning for a corner cell such as `To/From`, which people write for either direction."""
    if _DOUBTFUL_CORNER.search(corner.text.casefold()):
        message = f"'{corner.text}' leaves the direction open, and the rows are read as origins"
        yield Diagnostic(
            Code.ODD_INPUT, message, r"write 'From \ To', or 'To \ From' if rows are destinations", corner.place
        )
