"""A problem's container moves, compiled."""

import math
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays, DrayageFlags, RowEntry, StepRecord, TaskRecord, TruckType
from haulspec.compiler.drayage.compatibility import Compatibility
from haulspec.compiler.drayage.network import DrayageNetwork
from haulspec.compiler.drayage.rail_tasks import RailTasks
from haulspec.compiler.drayage.street_tasks import DrayageTasks, add_yards
from haulspec.compiler.drayage.tasks import Step, TaskList
from haulspec.compiler.tours.routes import Ragged
from haulspec.ir.model.base import DAY
from haulspec.ir.model.containers import Driving
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.records import EPSILON, NONE, AnyRecords, Flags

_UNLIMITED = 10**9


class CompiledDrayage:
    def __init__(
        self, problem: Problem, most_turns: int | None = None, trains_of: Mapping[int, int] | None = None
    ) -> None:
        """With `most_turns` some street turns are left out, so nothing can be proved. `trains_of` fixes the trains."""
        self.problem, self.catalog, self.jobs = problem, Catalog(problem), problem.jobs
        self.terrain, self.permits = DrayageNetwork(self.catalog), Compatibility(self.catalog)
        self.driving = problem.driving or Driving()
        listed = TaskList((job.kind, job.name) for job in self.jobs)
        yard_rows = add_yards(listed, self.terrain)
        self.rail = RailTasks(self.catalog, self.terrain, self.permits, listed)
        DrayageTasks(problem, self.terrain, listed, yard_rows).add_all(most_turns)
        self.rail.add_all(trains_of)
        self.has_fixed_trains = trains_of is not None
        self.unbooked: Mapping[int, str] = {}  # by job: why a shipment is not in `trains_of`
        self.rows, self.options, self.steps, self.tasks = listed.rows, listed.options, [*listed.steps], [*listed.tasks]
        self.steps_of = _ragged([task.steps for task in self.tasks], np.int64)
        self.entries = _ragged([task.entries for task in self.tasks], RowEntry.dtype)
        steps = StepRecord.table(map(self._step_row, self.steps))[self.steps_of.values]
        facts, tasks = self._facts(listed, steps), self._task_rows(steps)
        trucks = TruckType.table(self._truck_row(truck, facts[0], steps) for truck in problem.vehicles)
        self.arrays = DrayageArrays(
            facts=facts,
            steps=steps,
            tasks=tasks,
            entries=self.entries.values,
            trucks=trucks,
            permitted=self._permitted(tasks, trucks),
            travel=self.terrain.travel,
            distance=self.terrain.distance,
            time=self.terrain.time,
            gates=self.terrain.gates,
            rival_class=self.permits.rival_class,
            rivals=self.permits.rivals,
            amounts=self.permits.amounts,
            least_amounts=self.permits.amounts.clip(max=0.0).sum(0),
            bounds=self.permits.bounds,
        )
        # Of one plan: a task for each import and export, two for a shipment, and one more for each drop.
        self.most_tasks = sum(2 if job.kind == "shipment" else 1 for job in self.jobs)
        self.most_tasks += len({(step.job, step.stage) for step in self.steps if step.action == "drop"})

    @property
    def has_exact_times(self) -> bool:
        """Lateness wants an early departure, and `max_duration` a late one. Across rests, the best may be missed."""
        moves = self.arrays
        is_pulled_apart = moves.steps["late_rate"].any() and np.isfinite(moves.trucks["max_duration"]).any()
        return not (self.driving.has_rests and is_pulled_apart)

    def _step_row(self, step: Step) -> dict[str, Any]:
        hours = self.terrain.sites[step.site].open
        has_hours = hours is not None and hours[1] - hours[0] < DAY and step.action != "fetch"
        opens, closes = hours or (0, 0)
        kinds = {"has_hours": has_hours, "is_drop": step.action == "drop", "is_fetch": step.action == "fetch"}
        shared = {name: value for name, value in step._asdict().items() if name in StepRecord.__annotations__}
        return shared | kinds | {"opens": opens, "closes": closes}

    def _facts(self, listed: TaskList, steps: AnyRecords) -> AnyRecords:
        driving, hours = self.driving, self.driving.daily_hours
        moments = np.concatenate([steps["earliest"], steps["stored_before"]])
        row = {
            "first_side": listed.first_side,
            "first_link": listed.first_link,
            "day_limit": math.inf if driving.day_limit is None else driving.day_limit,
            "rest": driving.rest,
            "opens": hours[0] if hours else 0,
            "closes": hours[1] if hours else 0,
            "last_moment": moments.max(initial=0.0, where=np.isfinite(moments)),
            "has_rests": driving.has_rests,
            "has_hours": hours is not None,
            "has_rules": self.permits.rivals.any() or bool(self.permits.limits),
            "has_handovers": steps["is_drop"].any(),
            "has_storage": steps["storage_rate"].any(),
            "ranks_duration": "duration" in self.problem.terms,
        }
        return DrayageFlags.table([row])

    def _truck_row(self, truck: Vehicle, facts: Any, steps: AnyRecords) -> dict[str, Any]:
        ends = [truck.shift[1] if truck.shift else None, self.driving.horizon]
        # Being early may also cost a free wait at a closed gate, or days of storage.
        is_irregular = facts.has_storage or (truck.wait_cost and truck.free_wait and steps["has_hours"].any())
        return {
            "start": self.terrain.number(truck.start),
            "end": self.terrain.number(truck.finish),
            "count": _UNLIMITED if truck.count is None else truck.count,
            "max_trips": _UNLIMITED if truck.max_trips is None else truck.max_trips,
            "earliest": truck.earliest_departure,
            "latest": min((end for end in ends if end is not None), default=math.inf),
            "max_duration": math.inf if truck.max_duration is None else truck.max_duration,
            "max_distance": math.inf if truck.max_distance is None else truck.max_distance,
            "fixed": truck.fixed_cost,
            "per_km": truck.distance_cost,
            "per_minute": truck.time_cost,
            "per_wait": truck.wait_cost,
            "free_wait": truck.free_wait,
            "early_rate": math.inf if is_irregular else truck.wait_cost,
        }

    def _task_rows(self, steps: AnyRecords) -> AnyRecords:
        tasks = TaskRecord.zeros(len(self.tasks))
        for field in ("job", "other", "cost", "needs_previous", "needs_next"):
            tasks[field] = [getattr(task, field) for task in self.tasks]
        tasks["first_step"], tasks["step_count"] = self.steps_of.bounds[:-1], self.steps_of.sizes
        tasks["first_entry"], tasks["entry_count"] = self.entries.bounds[:-1], self.entries.sizes
        tasks["begin"] = tasks["end"] = self.terrain.nowhere
        tasks["due"], tasks["is_one_visit"] = np.inf, True
        for position in range(int(tasks["step_count"].max(initial=0))):
            longer = np.flatnonzero(tasks["step_count"] > position)
            tasks[longer] = self._extended(tasks[longer], steps, tasks["first_step"][longer] + position, position == 0)
        # Like entries get like keys, and a returned empty cancels one that is taken.
        entries = self.entries.values
        kinds = np.unique(entries["row"] + 1j * np.abs(entries["amount"]), return_inverse=True)[1]
        keys = np.random.default_rng(0).integers(2**63, size=len(kinds))[kinds] * np.sign(entries["amount"]).astype(int)
        np.add.at(tasks["key"], np.repeat(np.arange(len(tasks)), self.entries.sizes), keys.view(np.uint64))
        return tasks

    def _extended(self, tasks: AnyRecords, all_steps: AnyRecords, at: Any, is_first: bool) -> AnyRecords:
        """The tasks with one more of their steps taken into account."""
        steps, terrain, numbers = all_steps[at], self.terrain, self.steps_of.values[at]
        job, stage, is_lift = np.array([(one.job, one.stage, "lift" in one.action) for one in self.steps])[numbers].T
        sites = steps["site"]
        if is_first:
            tasks["begin"], tasks["end"], tasks["fetches"] = sites, sites, steps["is_fetch"]
            tasks["fetch_wait"] = steps["work"] * steps["is_fetch"]
        has_moved, drive = tasks["end"] != sites, terrain.time[tasks["end"], sites]
        start = np.maximum(tasks["ready"] + drive, steps["earliest"])
        is_possible = np.isfinite(start) & (start <= steps["latest"] + EPSILON)
        with np.errstate(invalid="ignore"):  # only where the task is not possible
            due = np.minimum(tasks["due"], steps["latest"] - tasks["busy"] - drive)
        tasks["due"] = np.where(is_possible, due, -np.inf)
        tasks["last_moment"] = np.max([tasks["last_moment"], steps["earliest"], steps["stored_before"]], axis=0)
        work = np.where(steps["is_drop"] | steps["is_fetch"], 0.0, steps["work"])
        tasks["busy"], tasks["ready"] = tasks["busy"] + drive + work, start + work
        tasks["distance"] += terrain.distance[tasks["end"], sites]
        has_paid = tasks["ends_with_gate"] & ~has_moved
        gates = terrain.gates[sites] * is_lift * ~has_paid
        tasks["is_one_visit"] &= ~has_moved
        tasks["gates"] += gates
        tasks["first_gate"] += gates * tasks["is_one_visit"]
        tasks["ends_with_gate"], tasks["end"], tasks["drops"] = has_paid | (is_lift == 1), sites, steps["is_drop"]
        tasks["stages"] |= np.where(job == tasks["job"], 1 << stage, 0)
        tasks["other_stages"] |= np.where(job == tasks["job"], 0, 1 << stage)
        return tasks

    def _permitted(self, tasks: AnyRecords, trucks: AnyRecords) -> Flags:
        permits, others = self.permits, np.where(tasks["other"] == NONE, tasks["job"], tasks["other"])
        containers = np.array([task.container for task in self.tasks], np.int64)
        permitted = permits.may_serve[tasks["job"]] & permits.may_serve[others] & permits.carries[containers]
        permitted &= ((tasks["step_count"] > 0) & (tasks["due"] >= -EPSILON))[:, None]
        permitted &= tasks["due"][:, None] >= trucks["earliest"] - EPSILON
        permitted &= tasks["ready"][:, None] <= trucks["latest"] + EPSILON
        if all(site.region is not None for site in self.terrain.sites):  # else a truck may cross by way of another task
            permitted &= self.terrain.reaches(trucks["start"], tasks["begin"]).T
        return np.ascontiguousarray(permitted)


def _ragged(rows: list[Any], dtype: Any) -> Ragged:
    values = np.array(list(chain.from_iterable(rows)), dtype)
    return Ragged(values, np.cumsum([0, *map(len, rows)], dtype=np.int64))
