"""Matches the labels of a matrix to the sites of a spec."""

import re
from collections import Counter
from collections.abc import Collection

from haulspec.dsl.semantics.spellings import Spellings, caseless

_INTEGER = re.compile(r"0*(\d+)(?:[.,]0{1,2})?")


def label_key(label: str) -> str:
    """Return what the spellings of one label have in common: `0042` and `42.0` give `42`, and `HUB` gives `hub`."""
    number = _INTEGER.fullmatch(label)
    return number[1] if number else caseless(label)


class SiteLabels(Spellings):
    """An index of site names, which also knows what a spreadsheet makes of those that look like numbers."""

    def __init__(self, names: Collection[str]) -> None:
        super().__init__(names)
        counts = Counter(map(label_key, names))
        self._by_key = {key: name for name in names if counts[key := label_key(name)] == 1}

    def resembled(self, label: str) -> str | None:
        """Return the site that a label names, or else the only one that differs from it just as a number."""
        return self.find(label) or self._by_key.get(label_key(label))
