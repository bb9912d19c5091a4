"""Forecasts whether a load that was never tried will pack, from the outcomes so far.

Most of the time goes into loads that fail, so it pays to learn. This is a logistic model, fitted as the search
runs: on the fill, on each visit, and on each pair of visits in the order that they leave the vehicle.
"""

import math

import numpy as np

from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import hash64
from haulspec.support.records import AnyRecord, Floats, Ints

_EVEN_FILL = 0.75  # at which a load is thought as likely to pack as not, until outcomes say otherwise
_SLOPE = 25.0  # of the log odds against the fill
_HOLD_RATE, _VISIT_RATE, _PAIR_RATE = 0.1, 0.07, 0.04  # of learning
_PAIR_SPAN = 8  # visits further apart than this form no pair


@kernel
def _slot(hold: int, one: int, other: int, weights: Floats) -> int:
    return int(np.int64(hash64((hold << 48) + (one << 24) + other) >> np.uint64(8)) & (len(weights) - 1))


@kernel
def _sum_and_shift(visits: Ints, size: int, hold: int, step: float, weights: Floats) -> float:
    """The sum of the load's weights in the model, each of which then moves by its share of `step`."""
    total = weights[_slot(hold, -1, -1, weights)]
    weights[_slot(hold, -1, -1, weights)] += step * _HOLD_RATE
    for first in range(size):
        for second in range(first, min(size, first + _PAIR_SPAN)):
            slot = _slot(hold, visits[first], visits[second], weights)
            total += weights[slot]
            if step != 0:
                weights[slot] += step * (_VISIT_RATE if first == second else _PAIR_RATE) * min(1.0, 6 / size)
    return float(total)


@kernel
def forecast(visits: Ints, size: int, volume: float, vehicle: AnyRecord, weights: Floats) -> float:
    """The chance that a first try packs these visits."""
    odds = _SLOPE * (_EVEN_FILL - volume / vehicle.volume) + _sum_and_shift(visits, size, vehicle.hold, 0.0, weights)
    return 1 / (1 + math.exp(-odds))


@kernel
def learn(is_packed: bool, visits: Ints, size: int, volume: float, vehicle: AnyRecord, weights: Floats) -> None:
    surprise = is_packed - forecast(visits, size, volume, vehicle, weights)
    _sum_and_shift(visits, size, vehicle.hold, surprise, weights)
