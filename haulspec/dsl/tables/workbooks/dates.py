"""Dates and times of a workbook, which stores each as a number of days and a number format."""

import datetime
import re

_SECONDS_PER_DAY = 86_400
# The built-in formats of ECMA-376, 18.8.30, with those of East Asia and Thailand.
_BUILT_IN = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
_DAY_ZERO = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}
_MAX_DURATION_DAYS = 1827  # A larger number is a date: 1905 or later, in either date system.
_FIRST_OF_1904 = 1462  # 1904-01-01 in the 1900 date system
_MAX_SERIAL = 2_950_000  # in the year 9976


def is_time_format(format_id: str, code: str) -> bool:
    """Return whether a number format shows a date, a time or a duration."""
    if not code:
        return format_id.isdecimal() and int(format_id) in _BUILT_IN
    return re.search("[dmyhs]", _LITERAL_TEXT.sub("", code.lower()).partition(";")[0]) is not None


def serial_text(serial: float, is_1904: bool) -> str | None:
    """Return a serial number as a spec writes a time, to the nearest second, or None if no date has that number."""
    if not abs(serial) < _MAX_SERIAL:
        return None
    if not is_1904 and _FIRST_OF_1904 <= serial <= _MAX_DURATION_DAYS:
        serial -= _FIRST_OF_1904  # a time from a 1904 workbook, which a program has copied as a date
    seconds = round(serial * _SECONDS_PER_DAY)
    if serial <= _MAX_DURATION_DAYS:
        return duration_text(seconds)
    moment = _DAY_ZERO[is_1904] + datetime.timedelta(seconds=seconds)
    return moment.date().isoformat() if serial.is_integer() else moment.isoformat(" ")


def duration_text(total_seconds: int) -> str:
    """Return a number of seconds as a spec writes a time, such as `08:30` or `day 2 06:00`."""
    if total_seconds == _SECONDS_PER_DAY:
        return "24:00"  # As the end of a range, it stays on the day of the start.
    days, seconds = divmod(total_seconds, _SECONDS_PER_DAY)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
    return f"day {days + 1} {clock}" if days else clock
