"""The working memory of one search thread."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import StowedBlock
from haulspec.heuristics.packing.workspace import MAX_BLOCKS
from haulspec.heuristics.tours.evaluation import new_sums
from haulspec.support.records import NONE, AnyRecords, Floats, Int32, Ints, Record

_MAX_FINDINGS = 4096
PATIENCE = 24_000  # the work for each line of a load that the packer may spend if next to nothing is left over
TRIAL, CURRENT, BEST = range(3)  # the rows of `Search.nodes` and `Search.routes`


class Node(Record):
    """A visit's place in its route. `ready` is the earliest that it can be left, and `due` the latest that it can
    start.
    """

    ready: float
    due: float
    next: Int32
    route: Int32


class RouteState(Record):
    """`out_` is for deliveries and `in_` for collections. Until `is_loaded`, the loads are those of an earlier
    route.
    """

    first: int
    last: int
    visit_count: int
    stops: int
    vehicle: int
    out_load: int
    in_load: int
    score: float
    distance: float
    busy: float
    departure: float
    out_weight: float
    in_weight: float
    out_volume: float
    in_volume: float
    is_loaded: bool
    rides_alone: bool


class Candidate(Record):
    """A way to serve a visit: after `after` (NONE: first) on `route` (NONE: a new one), in `vehicle`."""

    route: int
    after: int
    vehicle: int
    delta: float
    rank: float
    is_exact: bool
    is_reversed: bool


class SiteDemand(Record):
    """Of a visit and of those at its site that are placed after it."""

    weight: float
    volume: float


class CacheEntry(Record):
    """The outcome of packing one load. `load` is 0 while it has failed. `referrals` are to the exact check."""

    key: np.uint64
    missing: float
    load: Int32
    asks: Int32
    spent: Int32
    referrals: Int32


class PoolColumn(Record):
    key: np.uint64
    score: float
    departure: float
    vehicle: Int32
    first: Int32
    visit_count: Int32
    out_load: Int32
    in_load: Int32


class SearchState(Record):
    iterations: int
    work: int
    packing_work: int
    wish_work: int
    route_count: int
    route_slots: int
    route_cap: int
    touched_count: int
    pending_count: int
    absent_count: int
    waiting_count: int
    load_count: int
    column_count: int
    pooled_count: int
    favoured: int
    clock: int
    most_failures: int
    failures: int
    finding_count: int
    referred_size: int
    referred_hold: int
    referred_slot: int
    most_referred_boxes: int
    evaluated_visits: int
    patience: int
    random: np.uint64
    wish_salt: np.uint64
    temperature: float
    score: float
    penalty: float
    best_score: float
    best_penalty: float
    edge: float
    least_chance: float
    daring: float
    ruin_size: float
    wish_effort: float
    usual_missing: float
    distance: float
    busy: float
    departure: float
    duration: float
    waited: float
    paid_wait: float
    slack: float
    hours_slack: float
    unplaced_weight: float
    unplaced_volume: float
    is_building: bool
    is_hunting: bool
    is_generous: bool
    must_open: bool
    is_wishful: bool
    has_unlisted_routes: bool
    may_refer: bool
    shares_costs: bool
    avoids_splits: bool


class Search(NamedTuple):
    state: AnyRecords  # one element
    nodes: AnyRecords  # [TRIAL | CURRENT | BEST, visit]
    routes: AnyRecords  # [TRIAL | CURRENT | BEST, route]
    lists: Ints  # the rows named below
    absences: Floats  # for each visit, how long it has been left out while hunting
    used: Ints  # routes of each vehicle
    places: AnyRecords
    sums: Floats
    demand: AnyRecords  # for each visit that waits for a place, and then for each site as scratch


class PackingCache(NamedTuple):
    """What the search has learnt about loads, and the routes that it offers to the set-partitioning step."""

    verdicts: AnyRecords
    weights: Floats  # of the forecast
    stowed: AnyRecords
    load_ends: Ints  # load `n` is `stowed[load_ends[n]:load_ends[n + 1]]`; load 0 is empty
    solo_loads: Ints  # for each visit, a load of it alone
    columns: AnyRecords
    pooled: Ints
    findings: Ints  # the slots of verdicts that were dear, which other threads may have
    referred: Ints  # the visits of a load that waits for the exact check


SEQUENCE, TOUCHED, IS_TOUCHED, PENDING, ABSENT, WAITING, KEYS, SEEN_AT, COUNTED_AT = range(9)


def new_search(tours: Tours, seed: np.uint64) -> Search:
    visits, vehicles = len(tours.visits), len(tours.vehicles)
    state = SearchState.zeros(1)
    state["random"], state["favoured"], state["daring"], state["usual_missing"] = seed, NONE, 1.0, 0.1
    state["patience"] = PATIENCE
    return Search(
        state,
        Node.zero_matrix(3, visits),
        RouteState.zero_matrix(3, visits + 1),
        np.zeros((9, 2 * visits + 2), np.int64),
        np.zeros(visits),
        np.zeros(vehicles, np.int64),
        Candidate.zeros(12 * visits + 2 * vehicles + 2),
        new_sums(tours),
        SiteDemand.zeros(visits + len(tours.distance)),
    )


def new_packing_cache(tours: Tours, threads: int, solo_blocks: int) -> PackingCache:
    """About 500 MB over all threads at most, and less for a small problem. Pages count only once written."""
    visits = len(tours.visits)
    size = 1 << min(visits + 10, max(16, 22 - (threads - 1).bit_length()))
    load_size = size if len(tours.contents) else 4
    blocks = 2 * load_size + 4 * solo_blocks + 8 * MAX_BLOCKS
    return PackingCache(
        CacheEntry.zeros(load_size),
        np.zeros(max(4, load_size // 8)),
        StowedBlock.zeros(blocks),
        np.zeros(blocks + 2, np.int64),
        np.zeros(visits, np.int64),
        PoolColumn.zeros(size // 16),
        np.zeros(size + 2 * visits, np.int64),
        np.zeros(_MAX_FINDINGS, np.int64),
        np.zeros(visits, np.int64),
    )
