"""Numbers as spreadsheets print them: with either decimal mark, and with separators between thousands."""

import re

AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
# The second form is the Indian one, as in 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def half_width(text: str) -> str:
    """Return a text with ASCII in place of the full-width digits and signs that East Asian keyboards type."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def decimal_mark(digits: str) -> str:
    """Return the mark that these digits show to be the decimal one, or an empty text if they show none.

    They also show it by using the other mark between thousands.
    """
    marks = [char for char in digits if char in ".,"]
    if not marks or AMBIGUOUS.fullmatch(digits):
        return ""
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    if not _GROUPED.fullmatch(digits):
        return ""
    return "," if marks[-1] == "." else "."


def plain(digits: str, mark: str) -> str | None:
    """Return digits with this decimal mark as Python reads them, or None if they are no number."""
    integer_part, point, rest = digits.partition(mark) if mark else (digits, "", "")
    if _GROUPED.fullmatch(integer_part):
        integer_part = re.sub(r"\D", "", integer_part)
    text = integer_part + (point and ".") + rest
    return text if _PLAIN.fullmatch(text) and "." not in integer_part else None
