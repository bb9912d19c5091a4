"""What is known of whether a load can be packed, without packing it.

A load that failed gets another, longer try once the search has asked for it often enough, or when it alone
stands in the way of a new best plan: a wish. A load never tried is left to the forecast.
"""

import math

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import hash64
from haulspec.heuristics.tours.load_cache.classifier import forecast
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Floats, Ints

_WAYS = 4  # a key has this many slots; when all are taken, the least valuable is overwritten
_WORK_PER_ASK = 250
DOUBT = 3.3  # the hope for a load falls by e to this power, for each usual share of volume that was left over
HARD = 250_000  # of work spent in vain; from here on, the exact check is cheaper than more packing
_NEAR_MISS, _LATE_DOUBT = 0.3, 7.0  # a hard load gains hope if it lacks less than this much of the usual, else loses it
MAX_SPENT = 20_000_000  # on one load


@kernel
def load_key(
    sequence: Ints, size: int, hold: int, collections: bool, stays_matter: bool, visits: AnyRecords
) -> tuple[np.uint64, float]:
    """The key and volume of a route's deliveries or collections."""
    key, volume, stay, order = hash64(hold), 0.0, 0, NONE
    for position in range(size):
        index = sequence[size - 1 - position if collections else position]
        visit = visits[index]
        if visit.is_collection == collections and visit.content_count > 0:
            stay += stays_matter and visit.order != order
            key += hash64((index + 1 << 32) + stay)
            volume, order = volume + visit.volume, visit.order
    return key | np.uint64(1), volume


@kernel
def phase_of(sequence: Ints, size: int, collections: bool, visits: AnyRecords) -> tuple[int, int]:
    """Where in a route its deliveries or its collections start and end."""
    turn = size
    while turn > 0 and visits[sequence[turn - 1]].is_collection:
        turn -= 1
    return (turn, size) if collections else (0, turn)


@kernel
def slot_of(key: np.uint64, verdicts: AnyRecords) -> int:
    """The slot that holds this key, or else the one to overwrite."""
    first = int(np.int64(key >> np.uint64(8)) & (len(verdicts) - _WAYS))
    cheapest = first
    for slot in range(first, first + _WAYS):
        if verdicts[slot].key == key:
            return slot
        if (
            verdicts[slot].spent + 1000 * verdicts[slot].asks
            < verdicts[cheapest].spent + 1000 * verdicts[cheapest].asks
        ):
            cheapest = slot
    return cheapest


@kernel
def deserves_retry(verdict: AnyRecord, state: AnyRecord) -> bool:
    earned = _WORK_PER_ASK * state.daring * verdict.asks
    # Each wishful step sees another half of the failed loads, or the same few would lure them all.
    if state.is_wishful and (verdict.key >> np.uint64(40)) * state.wish_salt >> np.uint64(63) == 0:
        earned += state.wish_effort
    lack = verdict.missing / state.usual_missing
    promise = math.exp(-DOUBT * lack - _LATE_DOUBT * (lack - _NEAR_MISS) * (verdict.spent >= HARD))
    return bool(verdict.spent < MAX_SPENT and earned * promise >= verdict.spent)


@entry
def merge_verdicts(others: AnyRecords, verdicts: AnyRecords) -> None:
    """Take over each that says more than is known."""
    for other in others:
        slot = slot_of(other.key, verdicts)
        own = verdicts[slot]
        if own.key != other.key or (own.load == 0 and (other.load > 0 or other.spent > own.spent)):
            verdicts[slot] = other


@kernel
def chance_to_load(
    sequence: Ints,
    size: int,
    vehicle: AnyRecord,
    stays_matter: bool,
    tours: Tours,
    verdicts: AnyRecords,
    weights: Floats,
    state: AnyRecord,
) -> float:
    """1 if the route is known to load, and 0 if it has failed and is not due for another try."""
    chance = 1.0
    for collections in (False, True):
        if vehicle.hold == NONE or tours.visits[sequence[size - 1 if collections else 0]].is_collection != collections:
            continue
        key, volume = load_key(sequence, size, vehicle.hold, collections, stays_matter, tours.visits)
        verdict = verdicts[slot_of(key, verdicts)]
        if volume == 0 or (verdict.key == key and verdict.load > 0):
            continue
        if verdict.key == key:
            verdict.asks = min(verdict.asks + 1, 2**20)
            chance *= deserves_retry(verdict, state)
        elif size > 1:
            start, end = phase_of(sequence, size, collections, tours.visits)
            chance *= forecast(sequence[start:end], end - start, volume, vehicle, weights)
    return chance
