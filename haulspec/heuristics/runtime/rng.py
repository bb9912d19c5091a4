"""Seeded random numbers and hashes for kernels (SplitMix64; Steele, Lea and Flood 2014)."""

import numpy as np

from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import AnyRecord

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def seed_for(seed: int, stream: int) -> np.uint64:
    return np.uint64(np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)[0])


@kernel
def hash64(value: np.uint64 | int) -> np.uint64:
    bits = np.uint64(value) + _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(state: AnyRecord) -> float:
    """From 0 up to 1. `state` is any record with a `random` field."""
    state.random += _GOLDEN
    return float(np.int64(hash64(state.random) >> np.uint64(11))) / 2.0**53


@kernel
def randint(state: AnyRecord, count: int) -> int:
    return int(uniform(state) * count)


@kernel
def bernoulli(state: AnyRecord, probability: float) -> bool:
    return uniform(state) < probability
