"""How plans compare on a ranked objective."""

import math
from collections.abc import Iterable

_TIED = 1e-7  # relative
_NOISE = 1e-6  # relative; a solver's own tolerances can leave its bound this far below its solution


def _room(value: float, share: float) -> float:
    return share * (abs(value) + 1e-3)


def is_better(one: Iterable[float], other: Iterable[float]) -> bool:
    differing = (
        (mine, theirs) for mine, theirs in zip(one, other, strict=True) if abs(mine - theirs) > _room(theirs, _TIED) / 2
    )
    return next((bool(mine < theirs) for mine, theirs in differing), False)


def cap_at(value: float) -> float:
    """The most that ties with the value."""
    return value + _room(value, _TIED)


def cutoff_below(value: float, gap: float, is_whole: bool) -> float:
    """The most that beats the value by more than the gap."""
    cutoff = value - max(_room(value, _TIED), gap * abs(value))
    return math.floor(cutoff) + 0.01 if is_whole else cutoff


def tightened(bound: float, is_whole: bool) -> float:
    return math.ceil(bound - 1e-4) if is_whole and math.isfinite(bound) else bound


def reaches(bound: float, value: float) -> bool:
    return bound >= value - _room(value, _NOISE)
