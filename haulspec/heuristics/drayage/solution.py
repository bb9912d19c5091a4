"""The trial solution: tasks linked into routes, and the options that they belong to."""

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels
from haulspec.heuristics.drayage.evaluation.route import measure
from haulspec.heuristics.drayage.state import TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import kernel
from haulspec.support.records import NONE, AnyRecord, AnyRecords


@kernel
def parts_of(search: DrayageWorkspace) -> int:
    return int(search.places.shape[1])


@kernel
def list_stops(route: int, task: int, place: AnyRecord, search: DrayageWorkspace) -> int:
    """Fills `search.stops` with the route's, and the task at its place unless it is NONE. Returns how many."""
    nodes, size, before = search.nodes[TRIAL], 0, NONE
    node = NONE if route == NONE else search.routes[TRIAL, route].first
    while True:
        if task != NONE and before == place.after:
            stop = search.stops[size]
            stop.task, stop.fetched, stop.dropped = task, place.fetched, place.dropped
            size += 1
        if node == NONE:
            return size
        stop = search.stops[size]
        stop.task, stop.fetched, stop.dropped = nodes[node].task, nodes[node].fetched, nodes[node].dropped
        size, before, node = size + 1, node, nodes[node].next


@kernel
def score_of(figures: AnyRecord, menu: JobOptions) -> float:
    rates = menu.rates[0]
    return float(
        rates.cost * figures.cost
        + rates.distance * figures.distance
        + rates.duration * figures.duration
        + rates.vehicles
    )


@kernel
def refresh(
    number: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels
) -> bool:
    """Measures a route that has changed. False if it is not possible."""
    route, nodes, state = search.routes[TRIAL, number], search.nodes[TRIAL], clock.state[0]
    route.is_touched, route.score = True, 0.0
    if route.task_count == 0:
        return True
    search.state[0].work += route.task_count
    stops = search.stops[: list_stops(number, NONE, search.places[0, 0], search)]
    if not measure(route.truck, stops, False, moves, clock):
        return False
    route.cost, route.distance, route.duration = state.cost, state.distance, state.duration
    route.score, truck = score_of(state, menu), moves.trucks[route.truck]
    at, here, now, busy = route.first, truck.start, truck.earliest, 0.0
    while at != NONE:
        node, task = nodes[at], moves.tasks[nodes[at].task]
        minutes = moves.time[here, task.begin] + task.busy
        now, busy = max(now + minutes, task.ready, node.fetched + task.fetch_wait + task.busy), busy + minutes
        node.ready, here, at = now, task.end, node.next
    busy += moves.time[here, truck.end]
    at, there, due = route.last, truck.end, truck.latest
    while at != NONE:
        node, task = nodes[at], moves.tasks[nodes[at].task]
        due = min(min(due - moves.time[task.end, there], node.dropped) - task.busy, task.due)
        node.due, there, at = due, task.begin, node.previous
    rates = menu.rates[0]
    route.slack = rates.cost * (state.timing_cost - truck.per_minute * busy) + rates.duration * (state.duration - busy)
    return True


@kernel
def open_route(truck: int, search: DrayageWorkspace) -> int:
    state, routes, number = search.state[0], search.routes[TRIAL], 0
    while number < state.route_count and routes[number].task_count > 0:
        number += 1
    state.route_count = max(state.route_count, number + 1)
    routes[number].truck, routes[number].first, routes[number].last, routes[number].task_count = truck, NONE, NONE, 0
    search.used[truck] += 1
    return number


@kernel
def link(at: int, task: int, place: AnyRecord, search: DrayageWorkspace) -> int:
    """Returns the route, which is yet to be refreshed. A place with no truck takes none."""
    nodes, node = search.nodes[TRIAL], search.nodes[TRIAL, at]
    node.task, node.route, node.fetched, node.dropped = task, NONE, place.fetched, place.dropped
    if place.truck == NONE:
        return NONE
    node.route = open_route(place.truck, search) if place.route == NONE else place.route
    route = search.routes[TRIAL, node.route]
    node.previous, node.next = place.after, route.first if place.after == NONE else nodes[place.after].next
    _join(node.previous, at, route, nodes)
    _join(at, node.next, route, nodes)
    route.task_count += 1
    return int(node.route)


@kernel
def _join(earlier: int, later: int, route: AnyRecord, nodes: AnyRecords) -> None:
    if earlier == NONE:
        route.first = later
    else:
        nodes[earlier].next = later
    if later == NONE:
        route.last = earlier
    else:
        nodes[later].previous = earlier


@kernel
def load_rows(option: AnyRecord, sign: float, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    facts = moves.facts[0]
    for task in menu.option_tasks[option.first_task : option.first_task + option.task_count]:
        first = moves.tasks[task].first_entry
        for entry in moves.entries[first : first + moves.tasks[task].entry_count]:
            if facts.first_side <= entry.row < facts.first_link:
                search.loads[TRIAL, entry.row - facts.first_side] += sign * entry.amount


@kernel
def choose(number: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """Books the option; its tasks are linked apart."""
    option = menu.options[number]
    search.chosen[TRIAL, option.job] = number
    if option.other != NONE:
        search.chosen[TRIAL, option.other] = number
    load_rows(option, 1.0, moves, menu, search)


@kernel
def take_out(job: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """With the other job of its street turn. Their routes get an infinite score until they are refreshed."""
    option, nodes = menu.options[search.chosen[TRIAL, job]], search.nodes[TRIAL]
    load_rows(option, -1.0, moves, menu, search)
    for one in (option.job, option.other):
        if one != NONE:
            search.chosen[TRIAL, one] = NONE
            add_pending(one, search)
    first = option.job * parts_of(search)
    for node in nodes[first : first + option.task_count]:
        if node.task != NONE and node.route != NONE:
            route = search.routes[TRIAL, node.route]
            _join(node.previous, node.next, route, nodes)
            route.task_count -= 1
            route.score = np.inf
            search.used[route.truck] -= route.task_count == 0
        node.task = NONE


@kernel
def add_pending(job: int, search: DrayageWorkspace) -> None:
    state = search.state[0]
    for at in range(state.pending_count):
        if search.pending[at] == job:
            return
    search.pending[state.pending_count] = job
    state.pending_count += 1


@kernel
def mend(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace, clock: ScheduleLabels) -> None:
    """Refreshes what `take_out` has changed. A route that needed the task that it lost gives up more."""
    number = 0
    while number < search.state[0].route_count:
        route = search.routes[TRIAL, number]
        if route.score == np.inf and not refresh(number, moves, menu, search, clock):
            take_out(_weakest(route, moves, search) // parts_of(search), moves, menu, search)
            number = 0
        else:
            number += 1


@kernel
def _weakest(route: AnyRecord, moves: DrayageArrays, search: DrayageWorkspace) -> int:
    at = route.first
    while at != route.last:
        task = moves.tasks[search.nodes[TRIAL, at].task]
        if task.needs_previous or task.needs_next:
            break
        at = search.nodes[TRIAL, at].next
    return int(at)
