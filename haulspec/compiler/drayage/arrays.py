"""Container moves as the kernels read them. Times are in minutes, and distances in km."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.travel import TravelData
from haulspec.support.records import AnyRecords, Flags, Floats, Ints, Record


class StepRecord(Record):
    """`earliest`, `latest`, `late_after` and `stored_before` are for the start. `opens` and `closes` repeat daily."""

    site: int
    work: float
    earliest: float
    latest: float
    opens: float
    closes: float
    late_after: float
    late_rate: float
    stored_before: float
    storage_rate: float
    has_hours: bool
    is_drop: bool
    is_fetch: bool


class TaskRecord(Record):
    """`busy` is the time from arriving to being done if there is no wait, `ready` the earliest end and `due` the latest
    arrival. `gates` counts the first visit as a new one; `first_gate` is that part. `stages` has a bit for each.
    `fetch_wait` is the service that its fetch waits for.
    """

    first_step: int
    step_count: int
    begin: int
    end: int
    job: int
    other: int
    stages: int
    other_stages: int
    first_entry: int
    entry_count: int
    key: np.uint64
    cost: float
    distance: float
    gates: float
    first_gate: float
    busy: float
    ready: float
    due: float
    last_moment: float
    fetch_wait: float
    needs_previous: bool
    needs_next: bool
    fetches: bool
    drops: bool
    is_one_visit: bool
    ends_with_gate: bool


class RowEntry(Record):
    row: int
    amount: float


class TruckType(Record):
    """`early_rate` is the most that a minute of being early can cost."""

    start: int
    end: int
    count: int
    max_trips: int
    earliest: float
    latest: float
    max_duration: float
    max_distance: float
    fixed: float
    per_km: float
    per_minute: float
    per_wait: float
    free_wait: float
    early_rate: float


class DrayageFlags(Record):
    """`last_moment` is the last at which anything opens or gets cheaper, daily hours aside."""

    first_side: int
    first_link: int
    day_limit: float
    rest: float
    opens: float
    closes: float
    last_moment: float
    has_rests: bool
    has_hours: bool
    has_rules: bool
    has_handovers: bool
    has_storage: bool
    ranks_duration: bool


class Rates(Record):
    """What a unit of each figure of a route is worth."""

    cost: float
    distance: float
    duration: float
    vehicles: float


class TaskStop(Record):
    """A task on a route. Its fetch counts on a service that starts by `fetched`, and its drop starts by `dropped`."""

    task: int
    fetched: float
    dropped: float


class TruckRouteHeader(Record):
    """Routes with one `key` are alike to set partitioning. A task that needs no truck is a route with the truck
    NONE.
    """

    truck: int
    key: np.uint64
    cost: float
    distance: float
    duration: float


class DrayageArrays(NamedTuple):
    facts: AnyRecords  # one element
    steps: AnyRecords  # of all tasks, each task's in a row
    tasks: AnyRecords
    entries: AnyRecords
    trucks: AnyRecords
    permitted: Flags  # [task, truck]
    travel: TravelData
    distance: Floats
    time: Floats
    gates: Floats  # the cost at each site
    rival_class: Ints  # of each job
    rivals: Flags  # [class, class]
    amounts: Floats  # [job, limit]
    least_amounts: Floats  # of each limit: what all negative amounts add up to
    bounds: Floats  # [truck, limit]
