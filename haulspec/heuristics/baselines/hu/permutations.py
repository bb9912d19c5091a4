"""The kernels of `evolution`: cutting a permutation into routes, and breeding (Hu et al. 2015, section 5)."""

import math
from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.baselines.route_scores import route_score
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint
from haulspec.heuristics.tours.evaluation import goods_score
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Floats, Ints, Record


class Cut(Record):
    """The cheapest way to serve the visits before a position. Its last route begins at `first`; NONE drives none."""

    first: int
    vehicle: int
    score: float


class Population(NamedTuple):
    genes: Ints  # [parents | children, individual, position]
    scores: Floats  # of the parents
    elite: Ints
    elite_score: Floats  # one element
    cuts: AnyRecords
    used: Ints  # routes of each vehicle
    positions: Ints  # of each gene in a child


def new_population(genes: Ints, vehicles: int) -> Population:
    size, count = genes.shape
    blank = Cut.zeros(count + 1), np.zeros(vehicles, np.int64), np.zeros(count, np.int64)
    return Population(np.array([genes, genes]), np.zeros(size), genes[0].copy(), np.full(1, np.inf), *blank)


@kernel
def _offer(cut: AnyRecord, first: int, vehicle: int, score: float) -> None:
    if score < cut.score:
        cut.first, cut.vehicle, cut.score = first, vehicle, score


@kernel
def _cut(genes: Ints, tours: Tours, population: Population, state: AnyRecord, sums: Floats) -> float:
    """A shortest path over the positions, whose arcs are routes. The fleet's counts come after it."""
    cuts = population.cuts
    for at in range(len(cuts)):
        cuts[at].score = math.inf if at else 0.0
    for first in range(len(genes)):
        _offer(cuts[first + 1], first, NONE, cuts[first].score + tours.visits[genes[first]].penalty)
        for vehicle in range(len(tours.vehicles)):
            for end in range(first + 1, len(genes) + 1 if tours.vehicles[vehicle].count else 0):
                score = route_score(genes[first:end], vehicle, tours, state, sums)
                if score == math.inf and _is_hopeless(genes[first:end], vehicle, tours, sums):
                    break
                _offer(cuts[end], first, vehicle, cuts[first].score + score)
    return _within_fleet(genes, tours, population, state, sums)


@kernel
def _is_hopeless(sequence: Ints, vehicle: int, tours: Tours, sums: Floats) -> bool:
    """Only a missing road home is worth going on for."""
    is_cut_off = tours.distance[tours.visits[sequence[len(sequence) - 1]].site, tours.vehicles[vehicle].end] == math.inf
    return not is_cut_off or goods_score(sequence, len(sequence), vehicle, tours, sums) == math.inf


@kernel
def _within_fleet(genes: Ints, tours: Tours, population: Population, state: AnyRecord, sums: Floats) -> float:
    end, total, used = len(genes), 0.0, population.used
    used[:] = 0
    while end > 0:
        cut = population.cuts[end]
        cut.score, cut.vehicle = 0.0, NONE
        for visit in genes[cut.first : end]:
            cut.score += tours.visits[visit].penalty
        for vehicle in range(len(used)):
            if used[vehicle] < tours.vehicles[vehicle].count:
                _offer(cut, cut.first, vehicle, route_score(genes[cut.first : end], vehicle, tours, state, sums))
        used[cut.vehicle] += cut.vehicle != NONE
        total, end = total + cut.score, cut.first
    return total


@kernel
def _tournament(scores: Floats, state: AnyRecord) -> int:
    one, other = randint(state, len(scores)), randint(state, len(scores))
    return one if scores[one] <= scores[other] else other


@kernel
def _cross(child: Ints, parent: Ints, donor: Ints, low: int, high: int, positions: Ints) -> None:
    """Partially mapped: the parent, with the donor's genes swapped into the positions from `low` to `high`."""
    for at in range(len(parent)):
        child[at], positions[parent[at]] = parent[at], at
    for at in range(low, high):
        other = positions[donor[at]]
        child[at], child[other] = child[other], child[at]
        positions[child[at]], positions[child[other]] = at, other


@kernel
def _breed(crossover: float, mutation: float, population: Population, state: AnyRecord) -> None:
    parents, children = population.genes[0], population.genes[1]
    size, count = parents.shape
    for first in range(0, size, 2):
        pair = _tournament(population.scores, state), _tournament(population.scores, state)
        one, other = randint(state, count + 1), randint(state, count + 1)
        low, high = (min(one, other), max(one, other)) if bernoulli(state, crossover) else (0, 0)
        for side in range(min(2, size - first)):
            child = children[first + side]
            _cross(child, parents[pair[side]], parents[pair[1 - side]], low, high, population.positions)
            if bernoulli(state, mutation):
                one, other = randint(state, count), randint(state, count)
                child[one], child[other] = child[other], child[one]
    for number in range(size):
        for at in range(count):
            parents[number, at] = children[number, at] if number else population.elite[at]


@entry
def evolve(
    crossover: float, mutation: float, tours: Tours, population: Population, states: AnyRecords, sums: Floats
) -> None:
    """One generation: score it, and breed the next. It leaves the elite's routes in `cuts`."""
    for number in range(len(population.scores)):
        genes = population.genes[0, number]
        population.scores[number] = _cut(genes, tours, population, states[0], sums)
        if population.scores[number] < population.elite_score[0]:
            population.elite_score[0] = population.scores[number]
            for at in range(len(genes)):
                population.elite[at] = genes[at]
    _breed(crossover, mutation, population, states[0])
    _cut(population.elite, tours, population, states[0], sums)
