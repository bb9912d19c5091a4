"""Folds the ranked terms into one score, and lays out each job's options for the search."""

import math
from collections.abc import Mapping

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.formulations.partitioning.drayage import BREACH, FIRST_TERM, UNSERVED, DrayagePartitioning
from haulspec.compiler.network import least_in_rows
from haulspec.compiler.objective import WHOLE_TERMS
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.state import JobOptions, JobRecord, OptionRecord, PenaltyScale, RowLimit
from haulspec.support.records import NONE, AnyRecords, Floats, Ints

_NEIGHBOURS = 60
_ROWS_AT_ONCE = 256
_RANK = 30.0  # one unit of a whole level outweighs this many of the dearest jobs on the levels after it
_LINKS = 4  # and this many of the longest links between tasks
_TIE_BREAK = 1e-4
_MINUTE_IN_KM = 0.25  # when jobs are ranked by how near they are


def _task_levels(compiled: CompiledDrayage, partition: DrayagePartitioning) -> tuple[Floats, Floats]:
    """[task, level]: what each task adds on its cheapest truck, and what a truck of its own adds to that."""
    moves = compiled.arrays
    tasks, least = moves.tasks, np.where(moves.tasks["step_count"] == 0, 0.0, np.inf)
    own, extra = (np.zeros((len(tasks), partition.level_count)) for _ in range(2))
    own[:, FIRST_TERM:] = np.outer(tasks["cost"], [term == "cost" for term in compiled.problem.terms])
    for number, truck in enumerate(moves.trucks):
        at = np.flatnonzero(moves.permitted[:, number])
        some, ones = tasks[at], np.ones(len(at))
        km, minutes = (
            np.nan_to_num(matrix[truck.start, some["begin"]] + matrix[some["end"], truck.end], posinf=0.0)
            for matrix in (moves.distance, moves.time)
        )
        cost = some["cost"] + some["gates"] + truck.per_km * some["distance"] + truck.per_minute * some["busy"]
        added = truck.fixed + truck.per_km * km + truck.per_minute * minutes
        is_less = cost + added < least[at]
        least[at[is_less]] = (cost + added)[is_less]
        own[at[is_less]] = partition.levels(cost, some["distance"], some["busy"], 0 * ones)[is_less]
        extra[at[is_less]] = partition.levels(added, km, minutes, ones)[is_less]
    return own, extra


def on_trains(menu: JobOptions, train_of_task: list[int], trains_of: Mapping[int, int]) -> JobOptions:
    """The menu in which each job of `trains_of` has only the option with that train."""
    jobs = menu.jobs.copy()
    for job, train in trains_of.items():
        first, count = jobs["first_option"][job], jobs["option_count"][job]
        tasks = menu.option_tasks[menu.options["first_task"][menu.options_of[first : first + count]]]
        jobs["first_option"][job] = first + [train_of_task[task] for task in tasks].index(train)
        jobs["option_count"][job] = 1
    return menu._replace(jobs=jobs)


class ObjectiveWeights:
    def __init__(self, compiled: CompiledDrayage, partition: DrayagePartitioning) -> None:
        self._compiled, self._partition = compiled, partition
        self._own, self._extra = _task_levels(compiled, partition)
        self.weights = self._weights()
        moves = compiled.arrays
        is_possible = moves.permitted.any(axis=1) | (moves.tasks["step_count"] == 0)
        self.options = [option for option in compiled.options if all(is_possible[task] for task in option.tasks)]

    def _weights(self) -> Floats:
        """The first measured term has weight 1. Whole levels before it outweigh it, and all after it break ties."""
        terms, partition = self._compiled.problem.terms, self._partition
        dearest = np.vstack(
            [self._own + self._extra, partition.extras.levels, np.full(partition.level_count, 1e-3)]
        ).max(0)
        pivot = FIRST_TERM + next((at for at, term in enumerate(terms) if term not in WHOLE_TERMS), len(terms) - 1)
        weights = np.zeros(partition.level_count)
        total = max(dearest[pivot], self._longest_link()[pivot] * _LINKS / _RANK)
        weights[pivot] = 1.0
        for level in range(pivot + 1, len(weights)):
            weights[level] = _TIE_BREAK ** ((level - pivot + 1) / 2) * dearest[pivot] / dearest[level]
        for level in reversed(range(pivot)):
            weights[level] = total = _RANK * total
        return weights

    def _longest_link(self) -> Floats:
        """[level]: the most that a truck adds by driving to a task and waiting for it, which no task alone shows."""
        moves = self._compiled.arrays
        km, driving, waiting = (
            np.max(values, initial=0.0, where=np.isfinite(values))
            for values in (moves.distance, moves.time, moves.tasks["ready"])
        )
        minutes, trucks = driving + waiting, moves.trucks
        cost = np.max(trucks["per_km"] * km + (trucks["per_minute"] + trucks["per_wait"]) * minutes, initial=0.0)
        return np.asarray(self._partition.levels(*np.array([[cost], [km], [minutes], [0.0]]))[0])

    def menu(self) -> JobOptions:
        compiled, partition = self._compiled, self._partition
        tasks = Ragged.of([[task for option in self.options for task in option.tasks]], np.int64).values
        options = OptionRecord.zeros(len(self.options))
        options["job"], options["other"] = [one.job for one in self.options], [one.other for one in self.options]
        options["task_count"] = [len(option.tasks) for option in self.options]
        options["first_task"] = np.cumsum(options["task_count"]) - options["task_count"]
        turns = np.flatnonzero(options["other"] != NONE)
        owners, numbers = np.append(options["job"], options["other"][turns]), np.append(np.arange(len(options)), turns)
        jobs = self._jobs(options, tasks, owners)
        scale = {"job": self._typical(jobs), "breach": self.weights[BREACH]}
        may_serve = np.zeros((len(jobs), len(compiled.arrays.trucks)), np.bool_)
        for field in ("job", "other"):
            has = compiled.arrays.tasks[field] != NONE
            np.logical_or.at(may_serve, compiled.arrays.tasks[field][has], compiled.arrays.permitted[has])
        return JobOptions(
            partition.rates(self.weights),
            PenaltyScale.table([scale]),
            jobs,
            options,
            numbers[np.argsort(owners, kind="stable")],
            tasks,
            may_serve,
            self._limits(),
            self._neighbours(),
        )

    def _jobs(self, options: AnyRecords, option_tasks: Ints, owners: Ints) -> AnyRecords:
        count, tasks = len(self._compiled.jobs), self._compiled.arrays.tasks
        jobs = JobRecord.zeros(count)
        jobs["option_count"] = np.bincount(owners, minlength=count)
        jobs["first_option"] = np.cumsum(jobs["option_count"]) - jobs["option_count"]
        jobs["penalty"] = self._partition.extras.levels[:count] @ self.weights
        jobs["worth"], jobs["ready"], jobs["due"] = np.inf, np.inf, -np.inf
        of_task = np.repeat(np.arange(len(options)), options["task_count"])
        own, extra = (
            np.bincount(of_task, (one @ self.weights)[option_tasks], len(options)) for one in (self._own, self._extra)
        )
        plain = ~(tasks["needs_previous"] | tasks["needs_next"])[option_tasks]
        alone = np.flatnonzero((options["other"] == NONE) & (np.bincount(of_task, ~plain, len(options)) == 0))
        alone = alone[np.argsort(-(own + extra)[alone], kind="stable")]  # the cheapest is written last
        jobs["worth"][options["job"][alone]], jobs["fixed"][options["job"][alone]] = own[alone], extra[alone]
        for field in ("job", "other"):
            has = options[field][of_task] != NONE
            np.minimum.at(jobs["ready"], options[field][of_task][has], tasks["ready"][option_tasks][has])
            np.maximum.at(jobs["due"], options[field][of_task][has], tasks["due"][option_tasks][has])
        return jobs

    def _typical(self, jobs: AnyRecords) -> float:
        """The score of one job's driving, which sets the temperature."""
        moves = self._compiled.arrays
        fares = self._partition.rates(self.weights)[0].cost * moves.tasks["cost"]
        driving = (self._own @ self.weights - fares)[moves.permitted.any(axis=1)]
        for scores in (driving if fares.any() else jobs["worth"], jobs["worth"], jobs["worth"] + jobs["fixed"]):
            if len(known := scores[np.isfinite(scores) & (scores > 0)]):
                return float(np.median(known))
        return float(self.weights[UNSERVED] / _RANK**2)

    def _limits(self) -> AnyRecords:
        facts, per_cost = self._compiled.arrays.facts[0], self._partition.rates(self.weights)[0].cost
        rows = []
        for row in self._compiled.rows[facts.first_side : facts.first_link]:
            is_hard = row.may_break and math.isinf(row.price)
            price = self.weights[BREACH] if is_hard else per_cost * row.price if row.may_break else math.inf
            rows.append(
                {"lower": row.lower, "upper": row.upper, "price": price}
                | {"opening_cost": per_cost * row.opening_cost, "is_hard_balance": is_hard}
            )
        return RowLimit.table(rows)

    def _neighbours(self) -> Ints:
        """[side, job, rank]: the nearest jobs in place and time, seen from where a job begins and where it ends."""
        compiled, count = self._compiled, len(self._compiled.jobs)
        ends = [[compiled.terrain.number(site) for site in job.ends] for job in compiled.jobs]
        sites = np.array(ends, np.int64).reshape(count, 2).T
        times = np.array([float(job.earliest) for job in compiled.jobs])
        most, distance = min(_NEIGHBOURS, count), compiled.terrain.distance
        found = np.zeros((2, count, most), np.int64)
        for side in range(2):
            for first in range(0, count, _ROWS_AT_ONCE):
                rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
                near = distance[sites[side, rows]]
                apart = np.minimum(near[:, sites[0]], near[:, sites[1]])
                apart += _MINUTE_IN_KM * np.abs(times[rows, None] - times) / (1 + np.ptp(times) / 600)
                apart[np.arange(len(rows)), rows] = -1.0
                found[side, rows] = least_in_rows(apart, most)
        return found
