"""Container moves as the kernels read them. Times are in minutes, and distances in km."""

from typing import NamedTuple

from haulspec.compiler.records import Flags, Floats, Ints, Records, record

# `earliest`, `latest`, `late_after` and `stored_before` are for the start. `opens` and `closes` repeat daily.
STEP = record(
    ints="site",
    floats="work earliest latest opens closes late_after late_rate stored_before storage_rate",
    flags="has_hours is_drop is_fetch",
)
# `busy` is the time from arriving to being done if there is no wait, `ready` the earliest end and `due` the latest
# arrival. `gates` counts the first visit as a new one; `first_gate` is that part. `stages` has a bit for each.
# `fetch_wait` is the service that its fetch waits for.
TASK = record(
    ints="first_step size begin end job other stages other_stages first_entry entry_count",
    keys="key",
    floats="cost distance gates first_gate busy ready due last_moment fetch_wait",
    flags="needs_previous needs_next fetches drops is_one_visit ends_with_gate",
)
ENTRY = record(ints="row", floats="amount")
# `early_rate` is the most that a minute of being early can cost.
TRUCK = record(
    ints="start end count max_trips",
    floats="earliest latest max_duration max_distance fixed per_km per_minute per_wait free_wait early_rate",
)
# `last_moment` is the last at which anything opens or gets cheaper, daily hours aside.
FACTS = record(
    ints="first_side first_link",
    floats="day_limit rest opens closes last_moment",
    flags="has_rests has_hours has_rules has_handovers has_storage ranks_duration",
)
# What a unit of each figure of a route is worth.
RATES = record(floats="cost distance duration vehicles")
# A task on a route. Its fetch counts on a service that starts by `fetched`, and its drop starts by `dropped`.
STOP = record(ints="task", floats="fetched dropped")
# Routes with one `key` are alike to set partitioning. A task that needs no truck is a route with the truck NONE.
HEAD = record(ints="truck", keys="key", floats="cost distance duration")


class Moves(NamedTuple):
    facts: Records  # one element
    steps: Records  # of all tasks, each task's in a row
    tasks: Records
    entries: Records
    trucks: Records
    permitted: Flags  # [task, truck]
    distance: Floats
    time: Floats
    gates: Floats  # the cost at each site
    rival_class: Ints  # of each job
    rivals: Flags  # [class, class]
    amounts: Floats  # [job, limit]
    least_amounts: Floats  # of each limit: what all negative amounts add up to
    bounds: Floats  # [truck, limit]
