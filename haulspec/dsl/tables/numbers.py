"""Numbers as spreadsheets print them: with either decimal mark, and with separators between thousands."""

import re

AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")  # the last is Indian
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def half_width(text: str) -> str:
    """Return a text with ASCII in place of the full-width digits and signs that East Asian keyboards type."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def decimal_mark(digits: str) -> str:
    """The mark that these digits show to be the decimal one, also by using the other for thousands. Else empty."""
    marks = [char for char in digits if char in ".,"]
    if not marks or AMBIGUOUS.fullmatch(digits):
        return ""
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    return ("," if marks[-1] == "." else ".") if _GROUPED.fullmatch(digits) else ""


def plain(digits: str, mark: str) -> str | None:
    whole, point, rest = digits.partition(mark) if mark else (digits, "", "")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    text = whole + (point and ".") + rest
    return text if _PLAIN.fullmatch(text) and "." not in whole else None
