"""What the search for container moves is given, and the working memory of one thread."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.moves.arrays import HEAD, STOP
from haulspec.compiler.records import NONE, Flags, Floats, Ints, Records, record

TRIAL, CURRENT, BEST = range(3)  # the rows of the search's nodes, routes, chosen options and loads

# `worth` is about what it takes to do the job on a truck that is out anyway, and `fixed` what a truck adds to that.
JOB = record(ints="first_option option_count", floats="penalty worth fixed ready due")
# The score of a typical job, and of a container outside a hard balance.
SCALE = record(floats="job breach")
OPTION = record(ints="job other first_task size")
# A side row: `price` is for each unit outside it, and infinite where it may not be passed.
LIMIT = record(floats="lower upper price opening_cost", flags="is_hard_balance")
# Task `n` of the option chosen for a job is node `job * parts + n`. It can end at `ready`, and must begin by `due`.
NODE = record(small_ints="task previous next route", floats="fetched dropped ready due")
# `slack` is the part of the score that another task could take away: waits, storage and gates.
ROUTE = record(small_ints="truck first last size", floats="score slack cost distance duration", flags="is_touched")
# Where a task could go: after the node `after` (NONE: first) on `route` (NONE: a new one).
GAP = record(small_ints="route after truck here there", floats="ready due estimate")
PLACE = record(ints="route after truck", floats="delta fetched dropped")
SEEN = record(keys="key", floats="score")
# `blink` scales the chances of passing over an option or a route.
STATE = record(
    keys="random",
    ints="iterations work route_count gap_count pending_count most_gaps column_count pooled_count",
    floats="temperature score best_score fixed_share worth_share limit_share hard_share delay drop_bonus blink",
    flags="is_generous",
)


class Menu(NamedTuple):
    """The options of each job, and what things are worth in the score."""

    rates: Records  # one element
    scale: Records  # one element
    jobs: Records
    options: Records
    options_of: Ints  # each job's in a row
    option_tasks: Ints
    may_serve: Flags  # [job, truck]: any of its tasks
    limits: Records
    neighbours: Ints  # [side, job, rank]


class Search(NamedTuple):
    state: Records  # one element
    nodes: Records  # [TRIAL | CURRENT | BEST, node]
    routes: Records
    chosen: Ints  # the option of each job, or NONE
    loads: Floats  # of each side row
    used: Ints  # routes of each truck
    pending: Ints  # jobs to insert
    estimates: Floats  # for each option of one job
    gaps: Records
    places: Records  # [of an option | of the best option | being measured, task]
    stops: Records  # of the route being measured
    seen: Records  # the routes last pooled
    heads: Records  # of the pool
    ends: Ints
    pooled: Records


_POOL_ROUTES = 40_000


def new_search(menu: Menu, trucks: int, most_tasks: int, seed: np.uint64) -> Search:
    jobs, parts = len(menu.jobs), int(menu.options["size"].max(initial=1))
    state, routes, room = np.zeros(1, STATE), np.zeros((3, most_tasks + 1), ROUTE), _POOL_ROUTES + most_tasks
    nodes = np.zeros((3, jobs * parts), NODE)
    state["random"], state["score"], state["best_score"], nodes["task"] = seed, np.inf, np.inf, NONE
    return Search(
        state,
        nodes,
        routes,
        np.full((3, jobs), NONE),
        np.zeros((3, len(menu.limits))),
        np.zeros(trucks, np.int64),
        np.zeros(jobs, np.int64),
        np.zeros(int(menu.jobs["option_count"].max(initial=0))),
        np.zeros(2 * most_tasks + trucks + 2, GAP),
        np.zeros((3, parts), PLACE),
        np.zeros(most_tasks + 1, STOP),
        np.zeros(2**17, SEEN),
        np.zeros(room, HEAD),
        np.zeros(room + 1, np.int64),
        np.zeros(6 * room, STOP),
    )
