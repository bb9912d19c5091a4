"""The parallel savings algorithm of Clarke and Wright (1964), over neighbour lists. It ignores the positions of boxes.

Each visit starts on a route of its own. Routes are joined end to end, in falling order of the distance that this
saves, wherever the joined route keeps every rule and scores less than the two.
"""

import math

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.neighbours import nearest_visits
from haulspec.compiler.tours.routes import RouteSet, StowedBlock
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.tours.evaluation import goods_score, new_sums, path_score
from haulspec.heuristics.tours.solution import reverse
from haulspec.heuristics.tours.state import SearchState
from haulspec.support.records import NONE, AnyRecord, AnyRecords, Floats, Ints, Record


class Link(Record):
    """A visit in its route. Only at the route's two ends do the fields after `next` hold; `first` is NONE between
    them.
    """

    next: int
    first: int
    last: int
    vehicle: int
    score: float
    out_weight: float
    out_volume: float


_NEIGHBOURS = 32
_ROUNDING = 1e-14  # a smaller share of the score is no saving
_PASSES = 5  # each has new neighbour lists, among the ends that are left


def savings_routes(tours: Tours) -> RouteSet:
    """Return routes within the fleet's counts. Visits that no route takes are left out."""
    visits, ends = tours.visits, np.arange(len(tours.visits))
    links = Link.zeros(len(visits))
    links["next"], links["first"], links["last"], links["score"] = NONE, ends, ends, np.nan
    links["vehicle"] = _cheapest_vehicles(tours)
    for field in ("weight", "volume"):
        links[f"out_{field}"] = np.where(visits["is_collection"], 0, visits[field])
    scratch = np.zeros(len(visits), np.int64), SearchState.zeros(1), new_sums(tours)
    neighbours = tours.neighbours
    for _ in range(_PASSES):
        firsts, seconds = _by_saving(tours, links["vehicle"], ends, neighbours[:, :_NEIGHBOURS])
        if join_routes(firsts, seconds, links, tours, *scratch) == 0:
            break
        ends = np.flatnonzero(links["first"] != NONE)
        neighbours = ends[nearest_visits(tours.distance, visits["site"][ends])]
    return _within_fleet(tours, links)


def _cheapest_vehicles(tours: Tours) -> Ints:
    """Return for each visit the type in which its share of a full trip there and back costs least."""
    visits, vehicles = tours.visits, tours.vehicles
    cheapest, least = np.zeros(len(visits), np.int64), np.full(len(visits), np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        for number, vehicle in enumerate(vehicles):
            trip = tours.distance[vehicle.start, visits["site"]] + tours.distance[visits["site"], vehicle.end]
            share = np.fmax(visits["weight"] / vehicle.payload, visits["volume"] / vehicle.volume)
            price = (vehicle.per_route + vehicle.per_km * trip) * np.fmax(share, 1 / len(visits))
            is_cheaper = tours.allowed[:, number] & (price < least)
            cheapest[is_cheaper], least[is_cheaper] = number, price[is_cheaper]
    return cheapest


def _by_saving(tours: Tours, vehicle_of: Ints, ends: Ints, neighbours: Ints) -> tuple[Ints, Ints]:
    """Return the arcs from each end to its neighbours, by falling d(i, depot) + d(depot, j) - d(i, j)."""
    firsts, seconds = np.repeat(ends, neighbours.shape[1]), neighbours.ravel()
    sites, vehicles, distance = tours.visits["site"], tours.vehicles, tours.distance
    back, out = distance[sites, vehicles["end"][vehicle_of]], distance[vehicles["start"][vehicle_of], sites]
    with np.errstate(invalid="ignore"):
        order = np.argsort(distance[sites[firsts], sites[seconds]] - back[firsts] - out[seconds], kind="stable")
    return firsts[order], seconds[order]


def _within_fleet(tours: Tours, links: AnyRecords) -> RouteSet:
    """Return the routes. Of a type with too few vehicles, those with the most visits are kept."""
    following, routes = links["next"].tolist(), []
    for first in np.flatnonzero((links["first"] == np.arange(len(links))) & (links["score"] < np.inf)).tolist():
        sequence = [first]
        while following[sequence[-1]] != NONE:
            sequence.append(following[sequence[-1]])
        routes.append((int(links["vehicle"][first]), sequence, StowedBlock.zeros(0)))
    free, kept = tours.vehicles["count"].copy(), []
    for route in sorted(routes, key=lambda route: -len(route[1])):
        free[route[0]] -= 1
        if free[route[0]] >= 0:
            kept.append(route)
    return RouteSet.of(kept)


@kernel
def _score(sequence: Ints, size: int, vehicle: int, tours: Tours, state: AnyRecord, sums: Floats) -> float:
    for at in range(1, size):
        if tours.visits[sequence[at - 1]].is_collection and not tours.visits[sequence[at]].is_collection:
            return math.inf
    score = goods_score(sequence, size, vehicle, tours, sums)
    return score + path_score(sequence, size, vehicle, tours, state) if score < math.inf else score


@kernel
def _read(first: int, is_reversed: bool, links: AnyRecords, sequence: Ints) -> int:
    """Write the route that begins with `first` into `sequence`, and return its size."""
    size, visit = 0, first
    while visit != NONE:
        sequence[size] = visit
        size, visit = size + 1, links[visit].next
    if is_reversed:
        reverse(sequence, size)
    return size


@kernel
def _link(sequence: Ints, score: float, weight: float, volume: float, links: AnyRecords) -> None:
    for position in range(len(sequence)):
        link = links[sequence[position]]
        link.next, link.first = sequence[position + 1] if position + 1 < len(sequence) else NONE, NONE
    for end in (links[sequence[0]], links[sequence[-1]]):
        end.first, end.last, end.score, end.out_weight, end.out_volume = (
            sequence[0],
            sequence[-1],
            score,
            weight,
            volume,
        )


@entry
def join_routes(
    firsts: Ints, seconds: Ints, links: AnyRecords, tours: Tours, sequence: Ints, states: AnyRecords, sums: Floats
) -> int:
    """Try each arc in turn as the join of two routes, and return how many joins were made."""
    joins = 0
    for visit in range(len(links)):
        if math.isnan(links[visit].score):
            sequence[0] = visit
            links[visit].score = _score(sequence, 1, links[visit].vehicle, tours, states[0], sums)
    for arc in range(len(firsts)):
        one, other = links[firsts[arc]], links[seconds[arc]]
        if one.first == NONE or other.first == NONE or one.first == other.first or one.vehicle != other.vehicle:
            continue
        weight, volume = one.out_weight + other.out_weight, one.out_volume + other.out_volume
        if weight > tours.vehicles[one.vehicle].payload or volume > tours.vehicles[one.vehicle].volume:
            continue
        size = _read(one.first, one.last != firsts[arc], links, sequence)
        size += _read(other.first, other.first != seconds[arc], links, sequence[size:])
        score = _score(sequence, size, one.vehicle, tours, states[0], sums)
        if score < (one.score + other.score) * (1 - _ROUNDING):
            _link(sequence[:size], score, weight, volume, links)
            joins += 1
    return joins
