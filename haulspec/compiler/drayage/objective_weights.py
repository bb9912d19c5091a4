"""Folds the levels of the lexicographic objective into one weighted sum, the *score*, which the search minimises."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.compiler.formulations.partitioning.drayage import FIRST_TERM, DrayagePartitioning
from haulspec.compiler.objective import INTEGER_TERMS
from haulspec.support.records import Floats


@dataclass(frozen=True)
class WeightParameters:
    """How far apart the weights of the levels are."""

    level_ratio: float = 30.0  # One unit of an integer level outweighs this many of the most expensive jobs,
    connections: int = 4  # and this many of the longest connections between two tasks.
    tie_break: float = 1e-4  # The n-th level after the pivot counts tie_break ** ((n + 1) / 2) as much as the pivot.
    min_level_scale: float = 1e-3  # This stands in for the most expensive job on a level where all are free.


PARAMETERS = WeightParameters()


class TaskLevels(NamedTuple):
    """Estimates of what each task adds to each level on its cheapest truck type, as arrays [task, level]."""

    marginal: Floats  # The task alone, on a truck that is in use anyway.
    new_truck: Floats  # What a truck of its own adds to that: the fixed cost, and the drives out and home.


def task_levels(partition: DrayagePartitioning) -> TaskLevels:
    """Return the estimates for all tasks."""
    arrays = partition.compiled.arrays
    travel = arrays.travel
    marginal = np.zeros((len(arrays.tasks), partition.level_count))
    new_truck = np.zeros_like(marginal)
    is_cost = [term == "cost" for term in partition.compiled.problem.terms]
    marginal[:, FIRST_TERM:] = np.outer(arrays.tasks["cost"], is_cost)
    min_cost = np.where(arrays.tasks["step_count"] == 0, 0.0, np.inf)
    for truck in arrays.trucks:
        numbers = np.flatnonzero(arrays.permitted[:, truck.number])
        tasks = arrays.tasks[numbers]
        km = travel.distance(truck.start, tasks["begin"]) + travel.distance(tasks["end"], truck.end)
        km = np.nan_to_num(km, posinf=0.0)
        minutes = travel.duration(truck.start, tasks["begin"]) + travel.duration(tasks["end"], truck.end)
        minutes = np.nan_to_num(minutes, posinf=0.0)
        task_cost = (
            tasks["cost"] + tasks["gates"] + truck.distance_cost * tasks["distance"] + truck.time_cost * tasks["busy"]
        )
        truck_cost = truck.fixed_cost + truck.distance_cost * km + truck.time_cost * minutes
        is_cheaper = task_cost + truck_cost < min_cost[numbers]
        improved = numbers[is_cheaper]
        min_cost[improved] = (task_cost + truck_cost)[is_cheaper]
        no_trucks = np.zeros(len(tasks))
        marginal[improved] = partition.objectives(task_cost, tasks["distance"], tasks["busy"], no_trucks)[is_cheaper]
        new_truck[improved] = partition.objectives(truck_cost, km, minutes, np.ones(len(tasks)))[is_cheaper]
    return TaskLevels(marginal, new_truck)


def objective_weights(partition: DrayagePartitioning, estimates: TaskLevels) -> Floats:
    """Return the weight of each level.

    The *pivot* is the first term that is not an integer, and has weight 1. Each level before it outweighs all that
    follow, and the levels after it break ties.
    """
    terms = partition.compiled.problem.terms
    first_continuous = next((rank for rank, term in enumerate(terms) if term not in INTEGER_TERMS), len(terms) - 1)
    pivot = FIRST_TERM + first_continuous
    floor = np.full(partition.level_count, PARAMETERS.min_level_scale)
    max_job = np.vstack([estimates.marginal + estimates.new_truck, partition.slacks.objectives, floor]).max(0)

    weights = np.zeros(partition.level_count)
    weights[pivot] = 1.0
    for level in range(pivot + 1, len(weights)):
        weights[level] = PARAMETERS.tie_break ** ((level - pivot + 1) / 2) * max_job[pivot] / max_job[level]
    connection = partition.objectives(*_longest_connection(partition.compiled.arrays))[0]
    weight = max(max_job[pivot], connection[pivot] * PARAMETERS.connections / PARAMETERS.level_ratio)
    for level in reversed(range(pivot)):
        weight = PARAMETERS.level_ratio * weight
        weights[level] = weight
    return weights


def _longest_connection(arrays: DrayageArrays) -> Floats:
    """Return the most cost, distance, duration and vehicles that the drive to a task and the wait for it can add."""
    sites = np.arange(arrays.flags[0].nowhere + 1)
    km = _max_finite(arrays.travel.distance(sites[:, None], sites))
    minutes = _max_finite(arrays.travel.duration(sites[:, None], sites)) + _max_finite(arrays.tasks["ready"])
    trucks = arrays.trucks
    cost = np.max(trucks["distance_cost"] * km + (trucks["time_cost"] + trucks["wait_cost"]) * minutes, initial=0.0)
    return np.array([[cost], [km], [minutes], [0.0]])


def _max_finite(values: Floats) -> float:
    return float(np.max(values, initial=0.0, where=np.isfinite(values)))
