"""The constraints on a sequence of tasks that involve neither time nor distance."""

from haulspec.compiler.drayage.arrays import DrayageArrays, TaskRecord, TaskStop
from haulspec.compiler.violation_codes import ViolationCode
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import NONE, RecordArray


@kernel
def may_follow(earlier: TaskRecord, later: TaskRecord) -> bool:
    """Return whether `semi_free` allows two tasks in a row.

    An empty may use another yard than its own only where the next task begins, or where the last one ended.
    """
    return earlier.end == later.begin or not (earlier.needs_next or later.needs_previous)


@kernel
def starts_new_trip(earlier: TaskRecord, later: TaskRecord) -> bool:
    """Return whether the later task counts as a trip of its own. A drop followed by a fetch stays within one trip."""
    return not (earlier.drops and later.fetches)


@kernel
def hands_over(earlier: TaskRecord, later: TaskRecord) -> bool:
    """Return whether the later task fetches the container that the earlier one drops, at the same customer."""
    job = earlier.job
    stages = earlier.stages
    if earlier.second_job != NONE:
        job = earlier.second_job
        stages = earlier.second_stages
    fetch_stage = later.stages & -later.stages  # The lowest bit. A drop is the stage just before its fetch.
    return earlier.drops and later.fetches and later.job == job and stages & (fetch_stage >> 1) != 0


@kernel
def check_custom_rules(
    truck: int, stops: RecordArray[TaskStop], is_complete: bool, arrays: DrayageArrays
) -> ViolationCode:
    """Return which kind of custom rule the route violates, or FEASIBLE.

    A route that is not complete may still come back within a `limit` that has negative amounts.
    """
    for position in range(len(stops)):
        task = arrays.tasks[stops[position].task]
        for job in (task.job, task.second_job):
            if job != NONE and _has_incompatible_job(job, stops[: position + 1], arrays):
                return ViolationCode.SHARING
    for rule in range(arrays.limit_amounts.shape[1]):
        total = 0.0 if is_complete else arrays.min_limit_sums[rule]
        for position in range(len(stops)):
            task = arrays.tasks[stops[position].task]
            for job in (task.job, task.second_job):
                if job != NONE and not _has_job(job, stops[:position], arrays):
                    total += arrays.limit_amounts[job, rule]
        if total > arrays.limit_bounds[truck, rule]:
            return ViolationCode.LIMIT
    return ViolationCode.FEASIBLE


@kernel
def _has_job(job: int, stops: RecordArray[TaskStop], arrays: DrayageArrays) -> bool:
    for stop in stops:
        task = arrays.tasks[stop.task]
        if job == task.job or job == task.second_job:
            return True
    return False


@kernel
def _has_incompatible_job(job: int, stops: RecordArray[TaskStop], arrays: DrayageArrays) -> bool:
    job_class = arrays.sharing_class[job]
    for stop in stops:
        task = arrays.tasks[stop.task]
        for companion in (task.job, task.second_job):
            if companion == NONE or companion == job:  # noqa: SIM109
                continue
            if arrays.incompatible[job_class, arrays.sharing_class[companion]]:
                return True
    return False
