"""Quantities as people read them, for messages and tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction

_DAY = 24 * 60  # minutes


def number(value: Fraction | float, decimals: int = 6) -> str:
    text = f"{float(value):.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def size(edges: Sequence[Fraction]) -> str:
    return " x ".join(number(edge / 10) for edge in edges) + " cm"


def clock(minutes: Fraction | float) -> str:
    day, minute = divmod(round(minutes), _DAY)
    return ("" if day == 0 else f"day {day + 1} ") + f"{minute // 60:02}:{minute % 60:02}"


def moment(minutes: Fraction | float | None, first_day: date | None) -> str:
    """With its date, where the spec has dates."""
    if minutes is None:
        return ""
    if first_day is None or not 0 < first_day.toordinal() + minutes // _DAY < date.max.toordinal() - 1:
        return clock(minutes)
    return f"{first_day + timedelta(days=round(minutes) // _DAY)} {clock(round(minutes) % _DAY)}"


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith("x") else "s"
    return f"{count:,} {noun}{ending}"


def with_article(noun: str) -> str:
    """Return a noun with its indefinite article, as in "a site" and "an order"."""
    begins_with_vowel = re.match(r"[aeio]|u(?!ni|s[ei])|nd", noun, re.IGNORECASE) is not None  # "nd" as in ndarray
    return f"an {noun}" if begins_with_vowel else f"a {noun}"


def goods(counts: Mapping[str, int]) -> str:
    return "; ".join(f"{name}: {count}" for name, count in counts.items() if count)


def listed(names: Iterable[str], most: int = 4, last: str = "and") -> str:
    shown = list(names)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    return f" {last} ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
