"""Upper bounds on a plan of container jobs, from which `compiler.objective` derives the weights of the score."""

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.objective import PlanBounds
from haulspec.ir.model.base import DAY
from haulspec.support.records import Floats


def plan_bounds(compiled: CompiledDrayage, slack_costs: float) -> PlanBounds:
    """Return the totals of a plan that has a truck of its own for each task, with the longest legs, tasks and waits.

    `slack_costs` is the most that skipped jobs, soft balances and the running of trains can cost.
    """
    arrays = compiled.arrays
    tasks = arrays.tasks
    count = max(1, compiled.max_tasks)
    last_start = max(arrays.flags[0].last_moment, _finite_max(arrays.trucks["earliest"]))
    task_minutes = _max_task_minutes(compiled)
    # Lateness is worst if one truck does all the tasks in a row.
    last_end = min(last_start + count * task_minutes, arrays.trucks["latest"].max(initial=0.0))
    return PlanBounds(
        stops=count,
        distance=count * (2 * arrays.travel.longest_distance() + _finite_max(tasks["distance"])),
        duration=count * min(last_start + task_minutes, last_end),
        other_costs=count * _max_task_cost(compiled, last_end) + slack_costs,
    )


def _max_task_minutes(compiled: CompiledDrayage) -> float:
    """Return the longest that a task and the drives before and after it can take, once all windows have opened."""
    arrays = compiled.arrays
    flags = arrays.flags[0]
    tasks = arrays.tasks
    steps = int(tasks["step_count"].max(initial=0))
    minutes = 2 * arrays.travel.longest_duration() + _finite_max(tasks["busy"] + tasks["fetch_wait"])
    minutes += steps * _finite_max(arrays.service_times)  # `busy` has only the fastest truck's service times.
    if flags.has_rests or flags.has_hours or arrays.steps["has_hours"].any():
        minutes += (steps + 1) * (flags.rest + DAY)  # Each step, and the drive home, may wait for the next day.
    return minutes


def _max_task_cost(compiled: CompiledDrayage, last_end: float) -> float:
    """Return the most that a task can cost in fares, gates, lateness and storage."""
    steps = compiled.arrays.steps
    tasks = compiled.arrays.tasks
    step_costs = steps["late_cost"] * last_end + steps["storage_cost"] * steps["stored_before"].clip(min=0.0)
    step_costs_of_task = np.bincount(np.repeat(np.arange(len(tasks)), tasks["step_count"]), step_costs, len(tasks))
    return _finite_max(tasks["cost"] + tasks["gates"] + step_costs_of_task)


def _finite_max(values: Floats) -> float:
    return float(np.max(values, initial=0.0, where=np.isfinite(values)))
