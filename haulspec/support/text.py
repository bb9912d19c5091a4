"""Quantities as people read them, for messages and tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction

_DAY = 24 * 60  # minutes


def number(value: Fraction | float, decimals: int = 6) -> str:
    """Return a number with at most this many decimals, and no trailing zeros."""
    text = f"{float(value):.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def size(edges: Sequence[Fraction]) -> str:
    """Return edges in millimetres as text such as "60 x 40 x 30 cm"."""
    return " x ".join(number(edge / 10) for edge in edges) + " cm"


def clock(minutes: Fraction | float) -> str:
    """Return minutes since the start of day 1 as text such as "08:30" or "day 2 08:30"."""
    day, minute = divmod(round(minutes), _DAY)
    return ("" if day == 0 else f"day {day + 1} ") + f"{minute // 60:02}:{minute % 60:02}"


def moment(minutes: Fraction | float | None, first_day: date | None) -> str:
    """Return a time with its date if the spec has dates, as `clock` does if not, or nothing for None."""
    if minutes is None:
        return ""
    if first_day is None or not 0 < first_day.toordinal() + minutes // _DAY < date.max.toordinal() - 1:
        return clock(minutes)
    return f"{first_day + timedelta(days=round(minutes) // _DAY)} {clock(round(minutes) % _DAY)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 box" and "1,200 boxes"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}es" if noun.endswith("x") else f"{count:,} {noun}s"


def with_article(noun: str) -> str:
    """Return a noun with its indefinite article, as in "a site" and "an order"."""
    begins_with_vowel = re.match(r"[aeio]|u(?!ni|s[ei])|nd", noun, re.IGNORECASE) is not None  # "nd" as in ndarray
    return f"an {noun}" if begins_with_vowel else f"a {noun}"


def goods(counts: Mapping[str, int]) -> str:
    """Return counts of goods as text such as "Fridge: 2; Oven: 1", without those that are zero."""
    return "; ".join(f"{name}: {count}" for name, count in counts.items() if count)


def listed(names: Iterable[str], max_shown: int = 4, last: str = "and") -> str:
    """Return names as text such as "A, B and C". Beyond `max_shown` entries, the last one counts the rest."""
    shown = list(names)
    if len(shown) > max_shown:
        shown[max_shown - 1 :] = [f"{len(shown) - max_shown + 1} more"]
    return f" {last} ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
