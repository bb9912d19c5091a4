"""The ways to do each job, before they become arrays.

A *task* is what a truck does from taking a container to leaving it. An *option* is a set of tasks that completes one
job, or two in a street turn. Rows tie them together: each job is done once, yards and trains keep their limits, and
the tasks of an option are all done or none.
"""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from haulspec.ir.plan import Action, Carrying
from haulspec.mip.model import Name
from haulspec.support.records import NONE


class Step(NamedTuple):
    job: int
    stage: int  # of the job; a route does none twice
    site: int
    action: Action
    leaves_with: Carrying
    work: float = 0.0  # minutes; after a drop they pass without the truck
    earliest: float = -math.inf  # of the start
    latest: float = math.inf
    link: int = NONE  # the row that ties a drop to its fetch
    late_after: float = math.inf  # for the start, as is `stored_before`
    late_rate: float = 0.0
    stored_before: float = -math.inf
    storage_rate: float = 0.0


Entries = tuple[tuple[int, float], ...]  # rows, each with its coefficient


class Task(NamedTuple):
    steps: tuple[int, ...]  # none if no truck is needed
    job: int
    other: int  # the export of a street turn, or NONE
    container: int
    entries: Entries
    cost: float = 0.0  # that does not depend on the truck
    needs_previous: bool = False  # the truck's last trip must have ended where this one begins
    needs_next: bool = False
    train: int = NONE  # that it books


class Row(NamedTuple):
    name: Name
    lower: float
    upper: float
    may_break: bool = False  # a yard's balance: at `price` a container, or else as the last resort
    price: float = math.inf
    opening_cost: float = 0.0  # paid if anything is in the row


class Option(NamedTuple):
    job: int
    other: int
    tasks: tuple[int, ...]


class TaskList:
    """Rows come in this order: one for each job, then the limits of yards and trains, then the links."""

    def __init__(self, job_names: Iterable[Name]) -> None:
        self.rows = [Row(("serve", *name), 1, 1) for name in job_names]
        self.first_side = self.first_link = len(self.rows)
        self.steps: dict[Step, int] = {}
        self.tasks: dict[Task, int] = {}
        self.options: list[Option] = []
        self._links: dict[Hashable, int] = {}

    def side_row(self, row: Row) -> int:
        assert not self._links
        self.rows.append(row)
        self.first_link += 1
        return len(self.rows) - 1

    def link(self, name: Name) -> int:
        if name not in self._links:
            self._links[name] = len(self.rows)
            self.rows.append(Row(name, 0, 0))
        return self._links[name]

    def step(self, step: Step) -> int:
        return self.steps.setdefault(step, len(self.steps))

    def task(self, task: Task) -> int:
        return self.tasks.setdefault(task, len(self.tasks))
