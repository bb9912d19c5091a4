"""Finds sets of orders that a fractional solution serves with fewer routes than their goods need."""

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.support.records import Floats

_MIN_SHORTFALL = 0.02  # routes


def routes_needed(demand: Demand, uses: Floats) -> Floats:
    room = demand.room.max(axis=0, initial=0.0)
    counted = demand.only_grows & (room > 0)
    return np.asarray(np.ceil(uses[..., counted] / room[counted] - 1e-9).max(axis=-1, initial=1.0))


def crowded_sets(demand: Demand, flows: Floats) -> list[list[int]]:
    """Grows a set from each order by the neighbour most tied to it, and keeps its worst stage. The worst come first."""
    ties = (flows + flows.T)[:-1, :-1]
    seeds = np.flatnonzero(demand.eligible.any(axis=1))
    found: dict[tuple[int, ...], float] = {}
    for seed in seeds.tolist():
        members, gains, pull = [seed], [0.0], ties[seed].copy()
        pull[seed] = -np.inf
        while pull[nearest := int(pull.argmax())] > 1e-6:
            members.append(nearest)
            gains.append(pull[nearest])
            pull += ties[nearest]
            pull[nearest] = -np.inf
        entering = np.arange(1, len(members) + 1) - np.cumsum(gains)
        shortfalls = routes_needed(demand, demand.least_uses[members].cumsum(axis=0)) - entering
        if shortfalls.max() > _MIN_SHORTFALL:
            found[tuple(sorted(members[: shortfalls.argmax() + 1]))] = shortfalls.max()
    return [list(members) for members in sorted(found, key=lambda members: (-found[members], len(members)))]
