"""Numbers, times and names from their text, in specs and in table cells."""

import datetime
import re
import unicodedata
from fractions import Fraction

from haulspec.dsl.syntax.nodes import Moment, Number
from haulspec.ir.model.base import DAY
from haulspec.support.diagnostics import Code, SourceSpan, error
from haulspec.support.limits import MAX_DIGITS

MOMENT = re.compile(
    r"(?:day\s+(?P<day>-?\d{1,6})\s+|(?P<date>\d{4}-\d\d-\d\d)(?:\s+|T|$))?"
    r"(?:(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d))?)?",
    re.IGNORECASE,
)


def normal(name: str) -> str:
    """Return a name in Unicode's composed form (NFC), so that names which look equal are equal."""
    return unicodedata.normalize("NFC", name)


def number(text: str, place: SourceSpan) -> Number:
    """Return the exact value of a number's digits."""
    if len(text) > MAX_DIGITS:
        raise error(Code.VALUE, f"a number has at most {MAX_DIGITS} digits", "round it", place)
    if "," in text:
        plain = text.replace(",", "")
        decimal = text.replace(",", ".", 1)
        fix = f"write {plain}; for a decimal write {decimal}, and for two values put a space after the comma"
        raise error(Code.SYNTAX, f"'{text}': numbers have no separators", fix, place)
    return Number(place, Fraction(int(text)) if text.isdecimal() else Fraction(text))


def moment(text: str, place: SourceSpan) -> Moment:
    """Return the time, with its day or date, of text that matches `MOMENT`."""
    parts = MOMENT.fullmatch(text)
    assert parts is not None
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    minutes = hour * 60 + minute + Fraction(second, 60)
    if minute > 59 or second > 59 or minutes > DAY:
        fix = "use 00:00 to 24:00, and write a later time as in 'day 2 06:00'"
        raise error(Code.VALUE, f"'{text}' is not a time of day", fix, place)
    if parts["date"] is None:
        return Moment(place, minutes, None if parts["day"] is None else int(parts["day"]))
    try:
        return Moment(place, minutes, datetime.date.fromisoformat(parts["date"]))
    except ValueError:
        raise error(Code.VALUE, f"there is no date {parts['date']}", "write it as year-month-day", place) from None


def unquoted(string: str) -> str:
    """Return the text within a quoted string. Its closing quote may be missing, as it is while typing."""
    return normal(re.sub(r'\\(["\\])', r"\1", string[1:].removesuffix('"')))
