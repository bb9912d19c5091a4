"""The options of each job as arrays for the search, with their estimated scores and each job's neighbours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import Rates
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.plan_bounds import plan_bounds
from haulspec.compiler.drayage.task_estimates import task_objectives
from haulspec.compiler.drayage.tasks import Option, Row, Task
from haulspec.compiler.formulations.partitioning.drayage import BREACH, FIRST_TERM, DrayagePartitioning
from haulspec.compiler.network import smallest_in_rows
from haulspec.compiler.objective import objective_weights
from haulspec.support.records import NONE, Flags, Floats, Ints, Record, RecordArray

_ROWS_AT_ONCE = 256  # Neighbours are found for this many jobs at a time, which keeps the temporary arrays small.


@dataclass(frozen=True)
class NeighbourParameters:
    """Two jobs are km + time_weight * minutes apart / (1 + span of all release times / time_span) from each other."""

    count: int = 60  # The neighbours that are kept for each job.
    time_weight: float = 0.25  # km a minute
    time_span: float = 600.0  # minutes


NEIGHBOURS = NeighbourParameters()


@dataclass(frozen=True)
class FreeJobParameters:
    """Where no job has a score, a typical one counts as slack_share * the largest score of a slack column."""

    slack_share: float = 1 / 30
    min_slack_score: float = 1e-3


FREE_JOBS = FreeJobParameters()


class JobRecord(Record):
    """A job's options, and estimates in units of the score."""

    first_option: int  # An index into `JobOptions.by_job`.
    option_count: int
    penalty: float  # The score of leaving it unserved.
    marginal_score: float  # About what it adds with no street turn, on a truck that is in use anyway.
    new_truck_score: float  # About what a truck of its own adds to that.
    ready: float  # The earliest completion of any of its tasks.
    due: float  # The latest arrival at any of its tasks.


class ScoreScale(Record):
    """The orders of magnitude in the score."""

    typical_job: float
    balance_violation: float  # The score of one container outside a hard balance.


class OptionRecord(Record):
    """A set of tasks that completes one job, or two in a street turn."""

    job: int
    second_job: int
    first_task: int  # An index into `JobOptions.tasks`.
    task_count: int


class SideRow(Record):
    """The limits of a yard or a train, with their costs in units of the score."""

    lower: float
    upper: float
    unit_penalty: float  # For each unit outside the limits. It is infinite where they may never be exceeded.
    opening_cost: float  # This is paid if any task uses the row.
    is_hard_balance: bool


class JobOptions(NamedTuple):
    """The options of each job, and the weights of the score."""

    rates: RecordArray[Rates]  # It has one element.
    scale: RecordArray[ScoreScale]  # It has one element.
    jobs: RecordArray[JobRecord]
    table: RecordArray[OptionRecord]
    by_job: Ints  # Option numbers. Those of each job are consecutive.
    tasks: Ints  # Task numbers. Those of each option are consecutive.
    may_serve: Flags  # [job, truck]: the truck is permitted to do some task of the job.
    side_rows: RecordArray[SideRow]
    neighbours: Ints  # [end, job, rank]: the nearest jobs, from where the job begins (0) and where it ends (1).


def with_fixed_trains(options: JobOptions, tasks: Sequence[Task], train_of_job: Mapping[int, int]) -> JobOptions:
    """Return the options in which each job of `train_of_job` keeps only the one with that train."""
    jobs = options.jobs.copy()
    for number, train in train_of_job.items():
        job = jobs[number]
        numbers = options.by_job[job.first_option : job.first_option + job.option_count]
        booking_tasks = options.tasks[options.table["first_task"][numbers]]
        job.first_option += [tasks[task].train for task in booking_tasks].index(train)
        job.option_count = 1
    return options._replace(jobs=jobs)


def score_weights(partition: DrayagePartitioning) -> Floats:
    """Return the weight of each level of the partition's objective vectors."""
    compiled = partition.compiled
    weights = objective_weights(compiled.catalog, plan_bounds(compiled, partition.max_slack_cost))
    return np.array([weights.balance_violation, weights.unserved, *map(weights.of.get, compiled.problem.terms)])


class JobOptionsBuilder:
    """Builds the `JobOptions` of a problem. `options` lists those whose every task some truck is permitted to do."""

    def __init__(self, partition: DrayagePartitioning) -> None:
        self._partition = partition
        self._arrays = partition.compiled.arrays
        estimates = task_objectives(partition)
        self.weights = score_weights(partition)
        self._rates = partition.rates(self.weights)
        self._marginal_scores = estimates.marginal @ self.weights
        self._new_truck_scores = estimates.new_truck @ self.weights
        is_possible = self._arrays.permitted.any(axis=1) | (self._arrays.tasks["step_count"] == 0)
        self.options = [
            option for option in partition.compiled.options if all(is_possible[task] for task in option.tasks)
        ]

    def build(self) -> JobOptions:
        """Return the arrays."""
        compiled = self._partition.compiled
        flags = self._arrays.flags[0]
        table = _option_records(self.options)
        tasks = np.array([task for option in self.options for task in option.tasks], np.int64)
        # A street turn is listed under both of its jobs.
        turns = np.flatnonzero(table["second_job"] != NONE)
        listed_options = np.append(np.arange(len(table)), turns)
        listed_jobs = np.append(table["job"], table["second_job"][turns])
        jobs = self._job_records(listed_jobs)
        self._add_estimates(jobs, table, tasks)
        scale = {"typical_job": self._typical_job_score(jobs), "balance_violation": self.weights[BREACH]}
        return JobOptions(
            rates=self._rates,
            scale=ScoreScale.table([scale]),
            jobs=jobs,
            table=table,
            by_job=listed_options[np.argsort(listed_jobs, kind="stable")],
            tasks=tasks,
            may_serve=self._may_serve(),
            side_rows=SideRow.table(map(self._side_row, compiled.rows[flags.first_side : flags.first_link])),
            neighbours=_neighbours(compiled),
        )

    def _job_records(self, listed_jobs: Ints) -> RecordArray[JobRecord]:
        count = len(self._partition.compiled.jobs)
        jobs = JobRecord.zeros(count)
        jobs["option_count"] = np.bincount(listed_jobs, minlength=count)
        jobs["first_option"] = np.cumsum(jobs["option_count"]) - jobs["option_count"]
        jobs["penalty"] = self._partition.slacks.objectives[:count] @ self.weights
        jobs["marginal_score"] = np.inf
        jobs["ready"] = np.inf
        jobs["due"] = -np.inf
        return jobs

    def _add_estimates(self, jobs: RecordArray[JobRecord], table: RecordArray[OptionRecord], tasks: Ints) -> None:
        """Give each job the scores of its cheapest option that needs no other job, and the span of its tasks' times."""
        records = self._arrays.tasks
        option_of_task = np.repeat(np.arange(len(table)), table["task_count"])
        marginal = np.bincount(option_of_task, self._marginal_scores[tasks], len(table))
        new_truck = np.bincount(option_of_task, self._new_truck_scores[tasks], len(table))
        needs_neighbour = (records["needs_previous"] | records["needs_next"])[tasks]
        is_independent = np.bincount(option_of_task, needs_neighbour, len(table)) == 0
        alone = np.flatnonzero((table["second_job"] == NONE) & is_independent)
        alone = alone[np.argsort(-(marginal + new_truck)[alone], kind="stable")]  # The cheapest is written last.
        jobs["marginal_score"][table["job"][alone]] = marginal[alone]
        jobs["new_truck_score"][table["job"][alone]] = new_truck[alone]
        for job_of_option in (table["job"], table["second_job"]):
            job_of_task = job_of_option[option_of_task]
            has_job = job_of_task != NONE
            np.minimum.at(jobs["ready"], job_of_task[has_job], records["ready"][tasks][has_job])
            np.maximum.at(jobs["due"], job_of_task[has_job], records["due"][tasks][has_job])

    def _typical_job_score(self, jobs: RecordArray[JobRecord]) -> float:
        """Return the median score of one job's driving, which scales the temperature.

        Fares are left out, since no route changes them. If driving is free, the next estimate that is positive serves.
        """
        fares = self._rates[0].cost * self._arrays.tasks["cost"]
        estimates = [jobs["marginal_score"], jobs["marginal_score"] + jobs["new_truck_score"]]
        if fares.any():
            estimates.insert(0, (self._marginal_scores - fares)[self._arrays.permitted.any(axis=1)])
        for scores in estimates:
            positive = scores[np.isfinite(scores) & (scores > 0)]
            if len(positive):
                return float(np.median(positive))
        slack_scores = self._partition.slacks.objectives[:, FIRST_TERM:] @ self.weights[FIRST_TERM:]
        return float(FREE_JOBS.slack_share * slack_scores.max(initial=FREE_JOBS.min_slack_score))

    def _may_serve(self) -> Flags:
        arrays = self._arrays
        may_serve = np.zeros((len(self._partition.compiled.jobs), len(arrays.trucks)), np.bool_)
        for job_of_task in (arrays.tasks["job"], arrays.tasks["second_job"]):
            has_job = job_of_task != NONE
            np.logical_or.at(may_serve, job_of_task[has_job], arrays.permitted[has_job])
        return may_serve

    def _side_row(self, row: Row) -> dict[str, float]:
        cost_weight = self._rates[0].cost
        if row.is_hard_balance:
            unit_penalty = self.weights[BREACH]
        elif row.is_balance:
            unit_penalty = cost_weight * row.imbalance_cost
        else:
            unit_penalty = math.inf
        return {
            "lower": row.lower,
            "upper": row.upper,
            "unit_penalty": unit_penalty,
            "opening_cost": cost_weight * row.opening_cost,
            "is_hard_balance": row.is_hard_balance,
        }


def _option_records(options: Sequence[Option]) -> RecordArray[OptionRecord]:
    table = OptionRecord.zeros(len(options))
    table["job"] = [option.job for option in options]
    table["second_job"] = [option.second_job for option in options]
    table["task_count"] = [len(option.tasks) for option in options]
    table["first_task"] = np.cumsum(table["task_count"]) - table["task_count"]
    return table


def _neighbours(compiled: CompiledDrayage) -> Ints:
    """Return the nearest jobs in place and time, from each end of each job. A job is its own first neighbour."""
    network = compiled.network
    job_count = len(compiled.jobs)
    ends = [[network.number(site) for site in job.ends] for job in compiled.jobs]
    begin_sites, end_sites = np.array(ends, np.int64).reshape(job_count, 2).T
    times = np.array([float(job.earliest) for job in compiled.jobs])
    count = min(NEIGHBOURS.count, job_count)
    neighbours = np.zeros((2, job_count, count), np.int64)
    for end, sites in enumerate((begin_sites, end_sites)):
        for first in range(0, job_count, _ROWS_AT_ONCE):
            jobs = np.arange(first, min(first + _ROWS_AT_ONCE, job_count))
            origins = sites[jobs, None]
            apart = np.minimum(
                network.travel.distance(origins, begin_sites), network.travel.distance(origins, end_sites)
            )
            minutes = np.abs(times[jobs, None] - times)
            apart += NEIGHBOURS.time_weight * minutes / (1 + np.ptp(times) / NEIGHBOURS.time_span)
            apart[np.arange(len(jobs)), jobs] = -1.0
            neighbours[end, jobs] = smallest_in_rows(apart, count)
    return neighbours
