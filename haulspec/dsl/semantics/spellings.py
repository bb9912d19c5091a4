"""Names that differ only in how a program or a person wrote them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

_INTEGER = re.compile(r"([1-9]\d{0,2}(?:[.,' ]\d{3})+|\d+)([.,]0+)?")
_SHORTENED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d", re.IGNORECASE)
_AS_TEXT = "names are text, so write them alike everywhere: format the column as text, and export it again"


class Mismatch(NamedTuple):
    """Why a name is not found. The fix is the same for all names with that cause."""

    remark: str  # continues a message that ends in the name
    fix: str


def caseless(name: str) -> str:
    """Return a name in a form that ignores case, spacing and Unicode compatibility variants."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _digits(name: str) -> str | None:
    """Return the significant digits of a name that looks like an integer, or None for any other name."""
    found = _INTEGER.fullmatch(name)
    return re.sub(r"\D", "", found[1]).lstrip("0") if found else None


class Spellings:
    """An index of the names of one kind."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names

    @cached_property
    def _by_caseless(self) -> dict[str, str | None]:
        index: dict[str, str | None] = {}
        for name in self.names:
            key = caseless(name)
            index[key] = None if key in index else name
        return index

    @cached_property
    def _by_digits(self) -> dict[str | None, str]:
        return {_digits(name): name for name in self.names}

    def find(self, text: str) -> str | None:
        """Return the name that is `text`, or else the only one that differs from it just in case and spacing."""
        return text if text in self.names else self._by_caseless.get(caseless(text))

    def mismatch(self, text: str) -> Mismatch | None:
        """Return the cause, if `text` is a name that a spreadsheet or an export has treated as a number."""
        if _SHORTENED.fullmatch(text):
            return Mismatch(", which is a long number that a spreadsheet has shortened", _AS_TEXT)
        digits = _digits(text)
        name = None if digits is None else self._by_digits.get(digits)
        if name is None:
            return None
        if text.isdecimal() and name.isdecimal():
            return Mismatch(f", but there is '{name}': one of the two has lost its leading zeros", _AS_TEXT)
        cause = "a decimal part" if re.search(r"[.,]0{1,2}$", max(name, text, key=len)) else "separators"
        return Mismatch(f", but there is '{name}': one of the two was written as a number, with {cause}", _AS_TEXT)


def match_labels(labels: Collection[str], sites: Collection[str]) -> dict[str, str]:
    """Return the site of each label of a matrix.

    A matrix may hold sites that the spec lacks. So a label in another case counts only if no other label fits its site.
    """
    spellings = Spellings(sites)
    found = {label: site for label in labels if (site := spellings.find(label)) is not None}
    label_counts = Counter(found.values())
    return {label: site for label, site in found.items() if label == site or label_counts[site] == 1}
