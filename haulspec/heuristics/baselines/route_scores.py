"""The score of any sequence of visits."""

import math

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.tours.evaluation import goods_score, path_score
from haulspec.support.records import AnyRecord, AnyRecords, Floats, Ints


@kernel
def route_score(sequence: Ints, vehicle: int, tours: Tours, state: AnyRecord, sums: Floats) -> float:
    """Infinite if the route breaks a rule, positions aside. The departure is left in `state`."""
    for at in range(1, len(sequence)):
        if tours.visits[sequence[at - 1]].is_collection > tours.visits[sequence[at]].is_collection:
            return math.inf
    score = goods_score(sequence, len(sequence), vehicle, tours, sums)
    return score + path_score(sequence, len(sequence), vehicle, tours, state) if score < math.inf else score


@entry
def score_route(sequence: Ints, vehicle: int, tours: Tours, states: AnyRecords, sums: Floats) -> float:
    return route_score(sequence, vehicle, tours, states[0], sums)
