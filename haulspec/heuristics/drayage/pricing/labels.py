"""The kernels of the labelling algorithm, which `pricer` describes."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays, Rates, TaskRecord, TaskStop, TruckType
from haulspec.compiler.violation_codes import ViolationCode
from haulspec.heuristics.drayage.evaluation.piecewise import (
    ScheduleLabels,
    Segment,
    cost_at,
    departure_at,
    dominates,
    time_at,
)
from haulspec.heuristics.drayage.evaluation.route import departure_matters, evaluate_route, gate_costs, route_key
from haulspec.heuristics.drayage.evaluation.rules import check_custom_rules, hands_over, may_follow, starts_new_trip
from haulspec.heuristics.drayage.evaluation.schedule import deadhead, do_task, start_route
from haulspec.heuristics.drayage.evaluation.service import is_as_fast_unattended
from haulspec.heuristics.runtime.jit import entry, kernel
from haulspec.heuristics.search.travel import leg_distance, leg_duration
from haulspec.support.records import EPSILON, NONE, Flags, Floats, Int32, Ints, Record, RecordArray


class DominanceParameters(NamedTuple):
    """The tuning values of the dominance test. Stopping it early only keeps more labels."""

    max_comparisons: int = 12  # A label is compared with at most this many undominated ones.


DOMINANCE = DominanceParameters()


class Label(Record):
    """A partial route with one segment of its timetables, or a complete route."""

    parent: int  # The index in the trail of the label that it extends.
    task: int  # Its last task, or NONE for the empty route.
    trips: int
    key: np.uint64  # The sum of its tasks' keys, or the key of the complete route.
    untimed_reduced_cost: float  # The reduced cost so far, without what depends on time.
    reduced_cost: float  # The least reduced cost so far over its segment.
    bound: float  # A lower bound on the reduced cost of any completion. For a complete route it is exact.
    cost: float  # For a partial route, this leaves out the fixed cost and what depends on time.
    distance: float
    duration: float  # It is set only for a complete route.
    has_paid_gate: bool  # The gate of its last site is paid.


class LabelLink(Record):
    """What the *trail* keeps of a label of an earlier round, so that routes can be traced back."""

    parent: Int32
    task: Int32


class PricingState(Record):
    """The settings and counters of the pricing for one truck type."""

    truck: int
    depth: int  # The number of tasks in the labels that are being extended.
    cursor: int  # The next label to extend.
    count: int  # The labels written so far.
    bucket_origin: float  # Time bucket b begins at bucket_origin + b * bucket_width.
    bucket_width: float
    km_weight: float  # What a kilometre adds to the reduced cost.
    minute_weight: float  # What a minute adds to it.
    fleet_dual: float  # The dual of the row that limits the count of this truck type.
    threshold: float  # No label whose bound is above this is kept.
    min_lost_bound: float  # The smallest bound of a label for which there was no room.
    is_closing: bool  # The next task ends the route.
    distance_matters: bool  # The distance is minimised or limited, so dominance must compare it.


class PricingData(NamedTuple):
    """What one round of extensions reads."""

    state: RecordArray[PricingState]  # It has one element.
    rates: RecordArray[Rates]  # It has one element.
    task_duals: Floats  # [task]: the sum of its coefficients times their rows' duals.
    task_bounds: Floats  # [task]: a lower bound on what it adds to the reduced cost.
    candidates: Ints  # The permitted tasks, grouped by their first site, and within a group by `candidate_bounds`.
    candidate_bounds: Floats  # A lower bound on what each candidate and the rest of the route add.
    group_starts: Ints  # Group g has the candidates from group_starts[g] up to group_starts[g + 1].
    completion_bounds: Floats  # [site, bucket]: a lower bound on what is added after a task that ends there and then.


class Layer(NamedTuple):
    """The labels of one round, each with its segment."""

    labels: RecordArray[Label]
    segments: RecordArray[Segment]


@kernel
def _bucket(time: float, state: PricingState, bucket_count: int) -> int:
    return int(min(max((time - state.bucket_origin) / state.bucket_width, 0.0), bucket_count - 1.0))


@kernel
def _completion_bound(site: int, time: float, data: PricingData) -> float:
    bucket = _bucket(time - EPSILON, data.state[0], data.completion_bounds.shape[1])
    return float(data.completion_bounds[site, bucket])


@kernel
def _leg_weight(here: int, there: int, state: PricingState, arrays: DrayageArrays) -> float:
    """Return what a drive adds to the reduced cost, or infinity if there is no road."""
    km = leg_distance(arrays.travel, here, there)
    if km == np.inf:
        return np.inf
    return state.km_weight * km + state.minute_weight * leg_duration(arrays.travel, here, there)


@entry
def extend_completion_bounds(
    following: Floats, on_arrival: Floats, end_sites: Ints, data: PricingData, arrays: DrayageArrays
) -> None:
    """Write to `data.completion_bounds` the bounds for one more task, after which those of `following` hold.

    This is one stage of a backward dynamic program over sites and time buckets:

        on_arrival[group, b] = min over its tasks k that bucket b is not too late for
                               of task_bounds[k] + following[end of k, bucket in which k ends]
        completion[site, b]  = min over groups of the drive's weight + on_arrival[group, bucket of the arrival]

    It is a relaxation, since tasks may repeat, waits are free, and times are rounded down to their bucket.
    """
    state = data.state[0]
    starts = data.group_starts
    bucket_count = following.shape[1]
    on_arrival[:] = np.inf
    data.completion_bounds[:] = np.inf
    for group in range(len(starts) - 1):
        for number in data.candidates[starts[group] : starts[group + 1]]:
            task = arrays.tasks[number]
            for bucket in range(_bucket(task.due + EPSILON, state, bucket_count) + 1):
                end = max(state.bucket_origin + bucket * state.bucket_width + task.busy, task.ready)
                added = data.task_bounds[number] + following[task.end, _bucket(end - EPSILON, state, bucket_count)]
                on_arrival[group, bucket] = min(on_arrival[group, bucket], added)
        begin = arrays.tasks[data.candidates[starts[group]]].begin
        for site in end_sites:
            weight = _leg_weight(site, begin, state, arrays)
            if weight == np.inf:
                continue
            minutes = leg_duration(arrays.travel, site, begin)
            shift = _bucket(state.bucket_origin + minutes - EPSILON, state, bucket_count)
            for bucket in range(bucket_count):
                added = weight + on_arrival[group, min(bucket + shift, bucket_count - 1)]
                data.completion_bounds[site, bucket] = min(data.completion_bounds[site, bucket], added)


@entry
def extend_labels(
    layer: Layer,
    cursor_limit: int,
    count_limit: int,
    trail: RecordArray[LabelLink],
    stops: RecordArray[TaskStop],
    stages_done: Ints,
    data: PricingData,
    extended: Layer,
    arrays: DrayageArrays,
    schedule: ScheduleLabels,
) -> None:
    """Extend the layer's labels from the cursor on, until the cursor or the count of new labels reaches its limit.

    The layer's links are the last ones of the trail. `stops` and `stages_done` are working memory.
    """
    state = data.state[0]
    stops = stops[: state.depth + 1]
    while state.cursor < cursor_limit and state.count < count_limit:
        parent = len(trail) - len(layer.labels) + state.cursor
        link = parent
        for position in range(state.depth - 1, -1, -1):
            stops[position].task = trail[link].task
            link = trail[link].parent
        _mark_stages(stops[:-1], stages_done, arrays)
        label = layer.labels[state.cursor]
        _try_candidates(
            label, layer.segments[state.cursor], parent, stops, stages_done, data, extended, arrays, schedule
        )
        _clear_stages(stops[:-1], stages_done, arrays)
        state.cursor += 1


@kernel
def _mark_stages(stops: RecordArray[TaskStop], stages_done: Ints, arrays: DrayageArrays) -> None:
    for stop in stops:
        task = arrays.tasks[stop.task]
        stages_done[task.job] |= task.stages
        if task.second_job != NONE:
            stages_done[task.second_job] |= task.second_stages


@kernel
def _clear_stages(stops: RecordArray[TaskStop], stages_done: Ints, arrays: DrayageArrays) -> None:
    for stop in stops:
        task = arrays.tasks[stop.task]
        stages_done[task.job] = 0
        if task.second_job != NONE:
            stages_done[task.second_job] = 0


@kernel
def _last_site(label: Label, truck: TruckType, arrays: DrayageArrays) -> int:
    return truck.start if label.task == NONE else arrays.tasks[label.task].end


@kernel
def _try_candidates(
    label: Label,
    segment: Segment,
    parent: int,
    stops: RecordArray[TaskStop],
    stages_done: Ints,
    data: PricingData,
    extended: Layer,
    arrays: DrayageArrays,
    schedule: ScheduleLabels,
) -> None:
    """Extend one label by each task that passes the quick tests on time, order and bounds."""
    state = data.state[0]
    starts = data.group_starts
    truck = arrays.trucks[state.truck]
    here = _last_site(label, truck, arrays)
    now = truck.earliest if label.task == NONE else time_at(segment, segment.low)
    for group in range(len(starts) - 1):
        begin = arrays.tasks[data.candidates[starts[group]]].begin
        reduced_cost = label.reduced_cost + _leg_weight(here, begin, state, arrays)
        if reduced_cost == np.inf:
            continue
        arrival = now + leg_duration(arrays.travel, here, begin)
        for index in range(starts[group], starts[group + 1]):
            if reduced_cost + data.candidate_bounds[index] > state.threshold:
                break
            number = data.candidates[index]
            task = arrays.tasks[number]
            if arrival > task.due + EPSILON or not _may_append(label, task, truck, stages_done, arrays):
                continue
            end = max(arrival + task.busy, task.ready)
            bound = reduced_cost + data.task_bounds[number] + _completion_bound(task.end, end, data)
            if bound > state.threshold or bound == np.inf:
                continue
            stops[-1].task = number
            if state.is_closing:
                _close_route(parent, stops, data, extended, arrays, schedule)
            else:
                _extend_label(label, segment, parent, stops, data, extended, arrays, schedule)


@kernel
def _is_in_order(done: int, stages: int) -> bool:
    """Return whether the lowest bit of `stages` lies above every bit of `done`."""
    return done < (stages & -stages)


@kernel
def _trips_with(label: Label, task: TaskRecord, arrays: DrayageArrays) -> int:
    if label.task == NONE or starts_new_trip(arrays.tasks[label.task], task):
        return label.trips + 1
    return label.trips


@kernel
def _may_append(label: Label, task: TaskRecord, truck: TruckType, stages_done: Ints, arrays: DrayageArrays) -> bool:
    """Return whether the task may follow the label's route.

    A route does the stages of a job in their order, so it never fetches a container that it drops only later.
    Fetching a container straight after dropping it is dominated by staying with it, unless the truck may rest between
    or staying changes the service time.
    """
    if not _is_in_order(stages_done[task.job], task.stages):
        return False
    if task.second_job != NONE and not _is_in_order(stages_done[task.second_job], task.second_stages):
        return False
    if label.task == NONE:
        return not task.needs_previous
    last = arrays.tasks[label.task]
    if hands_over(last, task) and not arrays.facts[0].has_rests and is_as_fast_unattended(task, truck, arrays):
        return False
    return may_follow(last, task) and _trips_with(label, task, arrays) <= truck.max_trips


@kernel
def _add_label(parent: int, task: int, bound: float, state: PricingState, extended: Layer) -> int:
    """Add a label and return its index, or NONE if its bound is above the threshold or there is no room."""
    if not bound <= state.threshold:
        return NONE
    if state.count == len(extended.labels):
        state.min_lost_bound = min(state.min_lost_bound, bound)
        return NONE
    label = extended.labels[state.count]
    label.parent = parent
    label.task = task
    label.bound = bound
    state.count += 1
    return state.count - 1


@kernel
def _close_route(
    parent: int,
    stops: RecordArray[TaskStop],
    data: PricingData,
    extended: Layer,
    arrays: DrayageArrays,
    schedule: ScheduleLabels,
) -> None:
    """Evaluate the stops as a complete route, and add its label."""
    state = data.state[0]
    rates = data.rates[0]
    totals = schedule.state[0]
    if evaluate_route(state.truck, stops, True, arrays, schedule) != ViolationCode.FEASIBLE:
        return
    reduced_cost = rates.cost * totals.cost + rates.distance * totals.distance + rates.duration * totals.duration
    reduced_cost += rates.vehicles - state.fleet_dual
    for stop in stops:
        reduced_cost -= data.task_duals[stop.task]
    index = _add_label(parent, stops[-1].task, reduced_cost, state, extended)
    if index != NONE:
        label = extended.labels[index]
        label.key = route_key(state.truck, stops, arrays)
        label.cost = totals.cost
        label.distance = totals.distance
        label.duration = totals.duration


@kernel
def _extend_schedule(
    label: Label,
    segment: Segment,
    task: TaskRecord,
    state: PricingState,
    arrays: DrayageArrays,
    schedule: ScheduleLabels,
) -> None:
    """Leave in `schedule` the segments that the label's segment becomes by the drive to the task and the task."""
    flags = arrays.facts[0]
    truck = arrays.trucks[state.truck]
    settings = schedule.state[0]
    # With handovers the times are not known yet, so waits and storage count as free.
    settings.wait_cost = 0.0 if flags.has_handovers else truck.per_wait
    settings.ignores_storage = flags.has_handovers
    settings.last_moment = flags.last_moment
    settings.departure_matters = departure_matters(truck, arrays)
    start_route(schedule, truck)
    if label.task != NONE:
        schedule.segments[0, 0] = segment
    deadhead(schedule, _last_site(label, truck, arrays), task.begin, task.due, state.depth, truck, arrays)
    do_task(schedule, task, -np.inf, np.inf, truck, arrays)


@kernel
def _min_reduced_cost(untimed: float, segment: Segment, truck: TruckType, rates: Rates) -> float:
    """Return the least reduced cost over a segment, which is at one of its ends."""
    minimum = np.inf
    for t in (segment.low, segment.high):
        now = time_at(segment, t)
        timing_cost = cost_at(segment, t) + truck.per_minute * now
        minimum = min(minimum, untimed + rates.cost * timing_cost + rates.duration * (now - departure_at(segment, t)))
    return minimum


@kernel
def _extend_label(
    label: Label,
    segment: Segment,
    parent: int,
    stops: RecordArray[TaskStop],
    data: PricingData,
    extended: Layer,
    arrays: DrayageArrays,
    schedule: ScheduleLabels,
) -> None:
    """Extend a label by the last of the stops, and add one new label for each segment that results."""
    state = data.state[0]
    rates = data.rates[0]
    truck = arrays.trucks[state.truck]
    number = stops[-1].task
    task = arrays.tasks[number]
    here = _last_site(label, truck, arrays)
    km = leg_distance(arrays.travel, here, task.begin) + task.distance
    if label.distance + km > truck.max_distance + EPSILON:
        return
    if arrays.facts[0].has_rules and check_custom_rules(state.truck, stops, False, arrays) != ViolationCode.FEASIBLE:
        return
    _extend_schedule(label, segment, task, state, arrays, schedule)
    gates, has_paid_gate = gate_costs(task, here, label.has_paid_gate)
    cost = task.cost + gates + truck.per_km * km
    untimed = label.untimed_reduced_cost + rates.cost * cost + rates.distance * km - data.task_duals[number]
    for new_segment in schedule.segments[schedule.state[0].buffer, : schedule.state[0].count]:
        reduced_cost = _min_reduced_cost(untimed, new_segment, truck, rates)
        bound = reduced_cost + _completion_bound(task.end, time_at(new_segment, new_segment.low), data)
        index = _add_label(parent, number, bound, state, extended)
        if index == NONE:
            continue
        extended.segments[index] = new_segment
        child = extended.labels[index]
        child.untimed_reduced_cost = untimed
        child.reduced_cost = reduced_cost
        child.has_paid_gate = has_paid_gate
        child.key = label.key + task.key
        child.cost = label.cost + cost
        child.distance = label.distance + km
        child.trips = _trips_with(label, task, arrays)


@entry
def mark_undominated(
    layer: Layer, classes: Ints, is_undominated: Flags, data: PricingData, arrays: DrayageArrays
) -> None:
    """Mark each label that no earlier label of its class dominates.

    The labels of a class have done the same jobs and end in the same state. They are consecutive, the cheapest first.
    """
    state = data.state[0]
    flags = arrays.facts[0]
    truck = arrays.trucks[state.truck]
    compares_departure = departure_matters(truck, arrays)
    class_start = 0
    for index in range(len(classes)):
        if classes[index] != classes[class_start]:
            class_start = index
        label = layer.labels[index]
        is_undominated[index] = True
        comparisons = 0
        for earlier in range(class_start, index):
            if not is_undominated[earlier]:
                continue
            comparisons += 1
            if comparisons > DOMINANCE.max_comparisons:
                break
            rival = layer.labels[earlier]
            if state.distance_matters and rival.distance > label.distance + EPSILON:
                continue
            cost_lead = label.cost - rival.cost
            if dominates(layer.segments[earlier], layer.segments[index], cost_lead, truck, flags, compares_departure):
                is_undominated[index] = False
                break
