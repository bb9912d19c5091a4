"""The kernel of the genetic algorithm for one tour (Göçmen and Erol 2019, section 4.3)."""

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.baselines.route_scores import route_score
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import randint
from haulspec.support.records import AnyRecords, Floats, Ints

KEEP, FLIP, SWAP, SLIDE = range(4)
GROUP = 4


@kernel
def _mutate(child: Ints, parent: Ints, mutation: int, low: int, high: int) -> None:
    for at in range(len(parent)):
        source = at
        if low <= at <= high and (mutation == FLIP or (mutation == SWAP and at in (low, high))):
            source = low + high - at
        elif low <= at <= high and mutation == SLIDE:
            source = at + 1 if at < high else low
        child[at] = parent[source]


@entry
def next_generation(
    parents: Ints, children: Ints, scores: Floats, vehicle: int, tours: Tours, states: AnyRecords, sums: Floats
) -> None:
    """The best of each four parents gives itself and three mutants. The children's `scores` replace theirs."""
    state, count = states[0], parents.shape[1]
    for first in range(0, len(parents), GROUP):
        best = first + scores[first : first + GROUP].argmin()
        low = randint(state, count - 1)
        high = low + 1 + randint(state, count - 1 - low)
        for mutation in range(GROUP):
            _mutate(children[first + mutation], parents[best], mutation, low, high)
            scores[first + mutation] = route_score(children[first + mutation], vehicle, tours, state, sums)
