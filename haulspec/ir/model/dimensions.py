"""Physical dimensions, as powers of length, weight and time."""

from typing import NamedTuple


class Dimension(NamedTuple):
    """The exponent of each base quantity. A speed, for example, is length^1 time^-1."""

    length: int = 0
    weight: int = 0
    time: int = 0

    def times(self, other: "Dimension", power: int = 1) -> "Dimension":
        """Return this dimension multiplied by `other` to the given power."""
        return Dimension(*(mine + power * theirs for mine, theirs in zip(self, other, strict=True)))


NUMBER = Dimension()
LENGTH = Dimension(length=1)
WEIGHT = Dimension(weight=1)
TIME = Dimension(time=1)
VOLUME = Dimension(length=3)
SPEED = Dimension(length=1, time=-1)
PER_LENGTH = Dimension(length=-1)
PER_TIME = Dimension(time=-1)
