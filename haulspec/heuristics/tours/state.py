"""The working memory of one search thread."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.columns import STOWED
from haulspec.compiler.records import NONE, Floats, Ints, Records, record
from haulspec.compiler.tours import Tours
from haulspec.heuristics.loading.bench import MAX_BLOCKS
from haulspec.heuristics.tours.scoring import new_sums

_MOST_FINDINGS = 4096
PATIENCE = 24_000  # the work for each line of a load that the packer may spend if next to nothing is left over
TRIAL, CURRENT, BEST = range(3)  # the rows of `Search.nodes` and `Search.routes`

# A visit's place in its route. `ready` is the earliest that it can be left, and `due` the latest that it can start.
NODE = record(small_ints="next route", floats="ready due")
# `out_` is for deliveries and `in_` for collections. Until `is_loaded`, the loads are those of an earlier route.
ROUTE = record(
    ints="first last size stops vehicle out_load in_load",
    floats="score distance busy departure out_weight in_weight out_volume in_volume",
    flags="is_loaded rides_alone",
)
# A way to serve a visit: after `after` (NONE: first) on `route` (NONE: a new one), in `vehicle`.
PLACE = record(ints="route after vehicle", floats="delta rank", flags="is_exact is_reversed")
# Of a visit and of those at its site that are placed after it.
DEMAND = record(floats="weight volume")
# The outcome of packing one load. `load` is 0 while it has failed. `referrals` are to the exact check.
VERDICT = record(keys="key", small_ints="load asks spent referrals", floats="missing")
COLUMN = record(keys="key", small_ints="vehicle first size out_load in_load", floats="score departure")
STATE = record(
    keys="random wish_salt",
    ints="iterations work packing_work wish_work route_count route_slots route_cap touched_count pending_count "
    "absent_count waiting_count load_count column_count pooled_count favoured clock most_failures failures "
    "finding_count referred_size referred_hold referred_slot most_referred_boxes evaluated_visits patience",
    floats="temperature score penalty best_score best_penalty edge least_chance daring ruin_size wish_effort "
    "usual_missing distance busy departure duration waited paid_wait slack hours_slack unplaced_weight unplaced_volume",
    flags="is_building is_hunting is_generous must_open is_wishful has_unlisted_routes may_refer shares_costs "
    "avoids_splits",
)


class Search(NamedTuple):
    state: Records  # one element
    nodes: Records  # [TRIAL | CURRENT | BEST, visit]
    routes: Records  # [TRIAL | CURRENT | BEST, route]
    lists: Ints  # the rows named below
    absences: Floats  # for each visit, how long it has been left out while hunting
    used: Ints  # routes of each vehicle
    places: Records
    sums: Floats
    demand: Records  # for each visit that waits for a place, and then for each site as scratch


class Memory(NamedTuple):
    """What the search has learnt about loads, and the routes that it offers to the set-partitioning step."""

    verdicts: Records
    weights: Floats  # of the forecast
    stowed: Records
    load_ends: Ints  # load `n` is `stowed[load_ends[n]:load_ends[n + 1]]`; load 0 is empty
    solo_loads: Ints  # for each visit, a load of it alone
    columns: Records
    pooled: Ints
    findings: Ints  # the slots of verdicts that were dear, which other threads may have
    referred: Ints  # the visits of a load that waits for the exact check


SEQUENCE, TOUCHED, IS_TOUCHED, PENDING, ABSENT, WAITING, KEYS, SEEN_AT, COUNTED_AT = range(9)


def new_search(tours: Tours, seed: np.uint64) -> Search:
    visits, vehicles = len(tours.visits), len(tours.vehicles)
    state = np.zeros(1, STATE)
    state["random"], state["favoured"], state["daring"], state["usual_missing"] = seed, NONE, 1.0, 0.1
    state["patience"] = PATIENCE
    return Search(
        state,
        np.zeros((3, visits), NODE),
        np.zeros((3, visits + 1), ROUTE),
        np.zeros((9, 2 * visits + 2), np.int64),
        np.zeros(visits),
        np.zeros(vehicles, np.int64),
        np.zeros(12 * visits + 2 * vehicles + 2, PLACE),
        new_sums(tours),
        np.zeros(visits + len(tours.distance), DEMAND),
    )


def new_memory(tours: Tours, threads: int, solo_blocks: int) -> Memory:
    """About 500 MB over all threads at most, and less for a small problem. Pages count only once written."""
    visits = len(tours.visits)
    size = 1 << min(visits + 10, max(16, 22 - (threads - 1).bit_length()))
    load_size = size if len(tours.contents) else 4
    blocks = 2 * load_size + 4 * solo_blocks + 8 * MAX_BLOCKS
    return Memory(
        np.zeros(load_size, VERDICT),
        np.zeros(max(4, load_size // 8)),
        np.zeros(blocks, STOWED),
        np.zeros(blocks + 2, np.int64),
        np.zeros(visits, np.int64),
        np.zeros(size // 16, COLUMN),
        np.zeros(size + 2 * visits, np.int64),
        np.zeros(_MOST_FINDINGS, np.int64),
        np.zeros(visits, np.int64),
    )
