"""What the search for container moves is given, and the working memory of one thread."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import TaskStop, TruckRouteHeader
from haulspec.support.records import NONE, AnyRecords, Flags, Floats, Int32, Ints, Record

TRIAL, CURRENT, BEST = range(3)  # the rows of the search's nodes, routes, chosen options and loads


class JobRecord(Record):
    """`worth` is about what it takes to do the job on a truck that is out anyway, and `fixed` what a truck adds
    to that.
    """

    first_option: int
    option_count: int
    penalty: float
    worth: float
    fixed: float
    ready: float
    due: float


class PenaltyScale(Record):
    """The score of a typical job, and of a container outside a hard balance."""

    job: float
    breach: float


class OptionRecord(Record):
    job: int
    other: int
    first_task: int
    task_count: int


class RowLimit(Record):
    """A side row: `price` is for each unit outside it, and infinite where it may not be passed."""

    lower: float
    upper: float
    price: float
    opening_cost: float
    is_hard_balance: bool


class TaskNode(Record):
    """Task `n` of the option chosen for a job is node `job * parts + n`. It can end at `ready`, and must begin by
    `due`.
    """

    fetched: float
    dropped: float
    ready: float
    due: float
    task: Int32
    previous: Int32
    next: Int32
    route: Int32


class TruckRoute(Record):
    """`slack` is the part of the score that another task could take away: waits, storage and gates."""

    score: float
    slack: float
    cost: float
    distance: float
    duration: float
    truck: Int32
    first: Int32
    last: Int32
    task_count: Int32
    is_touched: bool


class Position(Record):
    """Where a task could go: after the node `after` (NONE: first) on `route` (NONE: a new one)."""

    ready: float
    due: float
    estimate: float
    route: Int32
    after: Int32
    truck: Int32
    here: Int32
    there: Int32


class TaskInsertion(Record):
    route: int
    after: int
    truck: int
    delta: float
    fetched: float
    dropped: float


class PoolSlot(Record):
    key: np.uint64
    score: float


class DrayageState(Record):
    """`blink` scales the chances of passing over an option or a route."""

    iterations: int
    work: int
    route_count: int
    gap_count: int
    pending_count: int
    most_gaps: int
    column_count: int
    pooled_count: int
    random: np.uint64
    temperature: float
    score: float
    best_score: float
    fixed_share: float
    worth_share: float
    limit_share: float
    hard_share: float
    delay: float
    drop_bonus: float
    blink: float
    is_generous: bool


class JobOptions(NamedTuple):
    """The options of each job, and what things are worth in the score."""

    rates: AnyRecords  # one element
    scale: AnyRecords  # one element
    jobs: AnyRecords
    options: AnyRecords
    options_of: Ints  # each job's in a row
    option_tasks: Ints
    may_serve: Flags  # [job, truck]: any of its tasks
    limits: AnyRecords
    neighbours: Ints  # [side, job, rank]


class DrayageWorkspace(NamedTuple):
    state: AnyRecords  # one element
    nodes: AnyRecords  # [TRIAL | CURRENT | BEST, node]
    routes: AnyRecords
    chosen: Ints  # the option of each job, or NONE
    loads: Floats  # of each side row
    used: Ints  # routes of each truck
    pending: Ints  # jobs to insert
    estimates: Floats  # for each option of one job
    gaps: AnyRecords
    places: AnyRecords  # [of an option | of the best option | being measured, task]
    stops: AnyRecords  # of the route being measured
    seen: AnyRecords  # the routes last pooled
    heads: AnyRecords  # of the pool
    ends: Ints
    pooled: AnyRecords


_POOL_ROUTES = 40_000


def new_search(menu: JobOptions, trucks: int, most_tasks: int, seed: np.uint64) -> DrayageWorkspace:
    jobs, parts = len(menu.jobs), int(menu.options["task_count"].max(initial=1))
    state, routes, room = DrayageState.zeros(1), TruckRoute.zero_matrix(3, most_tasks + 1), _POOL_ROUTES + most_tasks
    nodes = TaskNode.zero_matrix(3, jobs * parts)
    state["random"], state["score"], state["best_score"], nodes["task"] = seed, np.inf, np.inf, NONE
    return DrayageWorkspace(
        state,
        nodes,
        routes,
        np.full((3, jobs), NONE),
        np.zeros((3, len(menu.limits))),
        np.zeros(trucks, np.int64),
        np.zeros(jobs, np.int64),
        np.zeros(int(menu.jobs["option_count"].max(initial=0))),
        Position.zeros(2 * most_tasks + trucks + 2),
        TaskInsertion.zero_matrix(3, parts),
        TaskStop.zeros(most_tasks + 1),
        PoolSlot.zeros(2**17),
        TruckRouteHeader.zeros(room),
        np.zeros(room + 1, np.int64),
        TaskStop.zeros(6 * room),
    )
