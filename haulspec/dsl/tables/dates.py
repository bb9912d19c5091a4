"""Dates and times as spreadsheets print them, rewritten as a spec has them."""

import re

from haulspec.support.diagnostics import Code, SourceSpan, error

LOCAL_DATE = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.] ?(?P<month>\d{1,2})[-/.] ?(?P<day>\d{1,2})(?![\d:])")
_DAY, _MONTH, _YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)(?![\d:])"
_NAMED_MONTH = [
    re.compile(rf"{_DAY}[-. ]+{_MONTH}[-., ]+{_YEAR}"),
    re.compile(rf"{_MONTH}[. ]+{_DAY}[, ]+{_YEAR}"),
]
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_DAY_NUMBER = re.compile(r"day\s*(-?\d{1,6})(?![\d:])")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr)?"
)
_ZONE = re.compile(r"\d:\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[-+]\d\d:?\d\d)")


def order_shown(cell: str) -> str | None:
    """Return `day_first` or `month_first` if a cell's date can be read in only one of the two ways, and else None."""
    found = LOCAL_DATE.match(cell)
    if found is None or len(found[4]) < 4 or (int(found[1]) > 12) == (int(found[3]) > 12):
        return None
    return "day_first" if int(found[1]) > 12 else "month_first"


def standard(text: str, date_order: str | None, place: SourceSpan, is_duration: bool) -> str | None:
    """Return a date or a time as a spec writes it, or None if the text is neither."""
    rest = " ".join(text.lower().split())
    if weekday := _WEEKDAY.match(rest):
        rest = rest[weekday.end() :]
    day, rest = _split_day(rest, date_order, place)
    if weekday and not day:
        return None
    rest = rest.lstrip(" ,.t") if day else rest
    if day and not rest:
        return f"{day} 00:00"
    clock = _CLOCK.fullmatch(rest)
    if clock is None and day and _ZONE.search(rest):
        fix = "give the local time with no zone; a plan knows one clock"
        raise error(Code.TABLE, f"'{text}' has a time zone", fix, place)
    if clock is None or not (clock["minute"] or clock["half"]):
        return None
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            return None
        hour %= 12
        if clock["half"] == "p":
            hour += 12
    minute = int(clock["minute"] or 0)
    second = int(clock["second"] or 0)
    if (clock["fraction"] or "0")[0] >= "5" and minute < 60 and second < 60:  # Round to the nearest second.
        hour, seconds = divmod(3600 * hour + 60 * minute + second + 1, 3600)
        minute, second = divmod(seconds, 60)
    if is_duration and hour >= 24 and not day:
        day = f"day {hour // 24 + 1}"
        hour %= 24
    return f"{day} {hour:02}:{minute:02}:{second:02}".strip() if hour < 100 else None


def _split_day(text: str, date_order: str | None, place: SourceSpan) -> tuple[str, str]:
    """Return the day with which a text begins, or an empty text if it has none, and the rest."""
    if found := _DAY_NUMBER.match(text):
        return f"day {found[1]}", text[found.end() :]
    if found := _YEAR_FIRST.match(text):
        return _iso(found["year"], int(found["month"]), int(found["day"])), text[found.end() :]
    if found := LOCAL_DATE.match(text):
        return _local(found, date_order, place), text[found.end() :]
    for found in filter(None, (pattern.match(text) for pattern in _NAMED_MONTH)):
        for number, month in enumerate(_MONTHS, 1):
            if month.startswith(found["month"]):
                return _iso(found["year"], number, int(found["day"])), text[found.end() :]
    return "", text


def _iso(year: str, month: int, day: int) -> str:
    return f"{year if len(year) == 4 else '20' + year}-{month:02}-{day:02}"


def _local(found: re.Match[str], date_order: str | None, place: SourceSpan) -> str:
    first, second, year = int(found[1]), int(found[3]), found[4]
    readings = {"day_first": _iso(year, second, first), "month_first": _iso(year, first, second)}
    order = date_order if date_order in readings else order_shown(found[0])
    if order is None and date_order is None and (found[2] == "." or (first == second and len(year) == 4)):
        order = "day_first"  # Nobody puts the month first with dots.
    if order is None:
        meanings = list(readings.values())
        if len(year) == 2:
            meanings.append(_iso(found[1].zfill(2), second, int(year)))
        message = f"'{found[0]}' could mean {' or '.join(iso for iso in meanings if iso[5:7] <= '12')}"
        fix = "write the date as year-month-day"
        if not date_order:
            fix += ", or add to the spec: tables { dates: day_first } (or month_first)"
        raise error(Code.TABLE, message, fix, place)
    return readings[order]
