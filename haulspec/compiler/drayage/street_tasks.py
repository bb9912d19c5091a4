"""The tasks and options of imports and exports."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.network import DrayageNetwork
from haulspec.compiler.drayage.tasks import Entries, Option, Row, Step, Task, TaskList
from haulspec.ir.model.containers import Drayage, Export, Import
from haulspec.ir.plan import Carrying
from haulspec.ir.problem import Problem
from haulspec.support.records import EPSILON, NONE, Flags, Floats

_WAIT_IN_KM = 0.5  # what a minute of waiting counts for, when street turns are ranked


class _End(NamedTuple):
    """A lift that begins or ends a container's journey."""

    step: int
    entries: Entries = ()
    is_off_its_yard: bool = False  # allowed only beside another trip at that yard


class _Call(NamedTuple):
    """The service at one customer."""

    job: int
    step: Step
    number: int  # of the step
    entries: Entries


def add_yards(tasks: TaskList, terrain: DrayageNetwork) -> dict[int, int]:
    """The row of each yard that has a balance."""
    rows = {}
    for number, site in enumerate(terrain.sites):
        if site.balance is not None:
            price = math.inf if site.imbalance_cost is None else float(site.imbalance_cost)
            least, most = map(float, site.balance)
            rows[number] = tasks.side_row(Row(("balance", site.name), least, most, may_break=True, price=price))
    return rows


class DrayageTasks:
    def __init__(self, problem: Problem, terrain: DrayageNetwork, tasks: TaskList, yard_rows: dict[int, int]) -> None:
        self._problem, self._terrain, self._tasks, self._yard_rows = problem, terrain, tasks, yard_rows
        self._rules = problem.drayage or Drayage()
        self._jobs: Sequence[Import | Export] = [*problem.imports, *problem.exports]
        self._types = {container.name: number for number, container in enumerate(problem.containers)}
        self._yards = [number for number, site in enumerate(terrain.sites) if site.empties]
        self._calls = [list(self._calls_of(number, job)) for number, job in enumerate(self._jobs)]
        self._terminals = [
            self._lift(number, terrain.number(job.from_ if isinstance(job, Import) else job.to), is_full=True)
            for number, job in enumerate(self._jobs)
        ]

    def add_all(self, most_turns: int | None) -> None:
        """With `most_turns`, each job keeps only about so many of its street turns."""
        for number, job in enumerate(self._jobs):
            for yard in self._yard_ends(number, job):
                first, last = (self._terminals[number], yard)[:: 1 if isinstance(job, Import) else -1]
                self._add_journey(first, self._calls[number], last)
        for emptied, filled in self._street_turns(most_turns) if self._rules.street_turns else ():
            self._add_journey(
                self._terminals[emptied], self._calls[emptied] + self._calls[filled], self._terminals[filled]
            )

    def _calls_of(self, number: int, job: Import | Export) -> Iterator[_Call]:
        terrain, sites = self._terrain, [self._terrain.number(site) for site in job.customers]
        earliest, latest = map(float, job.window or (0.0, math.inf))
        if isinstance(job, Import):
            terminal = terrain.number(job.from_)
            earliest = max(earliest, terrain.handling[terminal] + terrain.time[terminal, sites[0]])
        for at, site in enumerate(sites):
            if at:
                earliest, latest = earliest + float(job.service) + terrain.time[sites[at - 1], site], math.inf
            is_import = isinstance(job, Import)
            step = Step(
                job=number,
                stage=2 * at + 1,
                site=site,
                action="unload" if is_import else "load",
                leaves_with="empty" if is_import and at == len(sites) - 1 else "full",
                work=float(job.service),
                earliest=float(earliest),
                latest=latest,
            )
            yield _Call(number, step, self._tasks.step(step), () if at else ((number, 1.0),))

    def _lift(self, number: int, site: int, is_full: bool) -> _End:
        job = self._jobs[number]
        is_on = isinstance(job, Import) == is_full
        stage, work = 0 if is_on else 2 * len(job.customers) + 1, self._terrain.handling[site]
        carrying: Carrying = ("full" if is_full else "empty") if is_on else "none"
        return _End(self._tasks.step(Step(number, stage, site, "lift_on" if is_on else "lift_off", carrying, work)))

    def _own_yards(self, job: Import | Export) -> list[int]:
        named = job.empty_to if isinstance(job, Import) else job.empty_from
        return self._yards if named is None or self._rules.empties == "free" else [self._terrain.number(named)]

    def _yard_ends(self, number: int, job: Import | Export) -> Iterator[_End]:
        own, change = self._own_yards(job), 1.0 if isinstance(job, Import) else -1.0
        for yard in self._yards if self._rules.empties == "semi_free" else own:
            entries = ((self._yard_rows[yard], change),) if yard in self._yard_rows else ()
            yield _End(self._lift(number, yard, is_full=False).step, entries, yard not in own)

    def _street_turns(self, most: int | None) -> Iterator[tuple[int, int]]:
        imports, exports = self._problem.imports, self._problem.exports
        if not imports or not exports:
            return
        containers = self._problem.containers
        serves = np.array([[other.name in (one.name, *one.replaces) for other in containers] for one in containers])
        types = np.array([self._types[job.type] for job in self._jobs])
        lasts = [calls[-1].step for calls in self._calls[: len(imports)]]
        firsts = [calls[0].step for calls in self._calls[len(imports) :]]
        between = np.ix_([step.site for step in lasts], [step.site for step in firsts])
        drive = self._terrain.time[between]
        arrival = np.array([step.earliest + step.work for step in lasts])[:, None] + drive
        is_possible = serves[np.ix_(types[: len(imports)], types[len(imports) :])] & np.isfinite(drive)
        is_possible &= arrival <= np.array([step.latest for step in firsts]) + EPSILON
        if most is not None:
            leeway = np.array([calls[0].step.latest - calls[0].step.earliest for calls in self._calls[: len(imports)]])
            with np.errstate(invalid="ignore"):  # only where the turn is not possible
                wait = (np.array([step.earliest for step in firsts]) - arrival - leeway[:, None]).clip(min=0.0)
            is_possible &= _among_least(
                np.where(is_possible, self._terrain.distance[between] + _WAIT_IN_KM * wait, np.inf), most
            )
        yield from ((emptied, len(imports) + filled) for emptied, filled in np.argwhere(is_possible).tolist())

    def _add_journey(self, first: _End, calls: list[_Call], last: _End) -> None:
        """A haul runs between two cuts. Cut 0 is the first lift, cut `n` is a drop at call `n`, and the last a lift."""
        job, other, end = calls[0].job, calls[-1].job, len(calls) + 1
        drops = range(1, end) if self._rules.drop_and_pick else range(0)
        hauls = {cuts: self._haul(first, calls, last, *cuts) for cuts in combinations((0, *drops, end), 2)}
        # The search tries up to two drops, and all. Set partitioning can combine the hauls in any way.
        for chosen in dict.fromkeys([(), *combinations(drops, 1), *combinations(drops, 2), tuple(drops)]):
            tasks = tuple(hauls[cuts] for cuts in pairwise((0, *chosen, end)))
            self._tasks.options.append(Option(job, NONE if other == job else other, tasks))

    def _haul(self, first: _End, calls: list[_Call], last: _End, begin: int, end: int) -> int:
        container, is_last = self._types[self._jobs[calls[0].job].type], end > len(calls)
        served = calls[begin:end]
        steps, entries = [call.number for call in served], [entry for call in served for entry in call.entries]
        if begin:
            fetched = calls[begin - 1].step
            link, ready = self._link(fetched, container), fetched.earliest + fetched.work
            fetch = fetched._replace(
                action="fetch", stage=fetched.stage + 1, earliest=ready, latest=math.inf, link=link
            )
            steps, entries = [self._tasks.step(fetch), *steps], [*entries, (link, -1.0)]
        else:
            steps, entries = [first.step, *steps], [*entries, *first.entries]
        if is_last:
            steps, entries = [*steps, last.step], [*entries, *last.entries]
        else:
            link = self._link(served[-1].step, container)
            steps[-1] = self._tasks.step(served[-1].step._replace(action="drop", leaves_with="none", link=link))
            entries.append((link, 1.0))
        job, other = calls[max(begin - 1, 0)].job, calls[min(end, len(calls)) - 1].job
        needs = (not begin and first.is_off_its_yard, is_last and last.is_off_its_yard)
        return self._tasks.task(
            Task(tuple(steps), job, NONE if other == job else other, container, tuple(entries), 0.0, *needs)
        )

    def _link(self, service: Step, container: int) -> int:
        job, type_name = self._jobs[service.job], self._problem.containers[container].name
        return self._tasks.link(("fetch", job.kind, job.name, service.stage // 2 + 1, type_name))


def _among_least(ranks: Floats, most: int) -> Flags:
    """Whether each cell is among the least of its row, or of its column."""
    is_kept = np.zeros(ranks.shape, np.bool_)
    for axis in (0, 1):
        least = np.argpartition(ranks, min(most, ranks.shape[axis]) - 1, axis=axis)
        np.put_along_axis(is_kept, least[:most] if axis == 0 else least[:, :most], True, axis)
    return is_kept
