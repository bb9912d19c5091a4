"""Takes some jobs out: at random, the dearest, or those linked by place, truck, yard or train (Heggen et al. 2019)."""

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.heuristics.drayage.solution import add_pending, parts_of, take_out
from haulspec.heuristics.drayage.state import TRIAL, DrayageWorkspace, JobOptions
from haulspec.heuristics.runtime.jit import kernel
from haulspec.heuristics.runtime.rng import bernoulli, randint, uniform
from haulspec.support.records import NONE

_MAX_REMOVED = 14
_MAX_ABSENT = 6  # jobs that were out already, and get another chance
_SAMPLE = 6  # of which the dearest job or the shortest route is taken


@kernel
def _remove(job: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    if search.chosen[TRIAL, job] == NONE:
        add_pending(job, search)
    else:
        take_out(job, moves, menu, search)


@kernel
def _node_of(job: int, menu: JobOptions, search: DrayageWorkspace) -> int:
    """One of the job's tasks on a truck, or NONE."""
    if search.chosen[TRIAL, job] == NONE:
        return NONE
    option = menu.options[search.chosen[TRIAL, job]]
    node = option.job * parts_of(search) + randint(search.state[0], option.task_count)
    return NONE if search.nodes[TRIAL, node].route == NONE else int(node)


@kernel
def _remove_string(job: int, length: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """The job, and those next to it on a truck."""
    state, nodes, at = search.state[0], search.nodes[TRIAL], _node_of(job, menu, search)
    for _ in range(length - 1 if at != NONE else 0):
        is_forward = nodes[at].previous == NONE or (nodes[at].next != NONE and bernoulli(state, 0.5))
        beside = nodes[at].next if is_forward else nodes[at].previous
        if beside == NONE or beside // parts_of(search) == at // parts_of(search):
            break
        take_out(beside // parts_of(search), moves, menu, search)
    _remove(job, moves, menu, search)


@kernel
def _detour(job: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> float:
    """The kilometres without a container before and after one of its tasks."""
    nodes, at = search.nodes[TRIAL], _node_of(job, menu, search)
    if at == NONE:
        return 0.0
    node, task = nodes[at], moves.tasks[nodes[at].task]
    truck = moves.trucks[search.routes[TRIAL, node.route].truck]
    here = truck.start if node.previous == NONE else moves.tasks[nodes[node.previous].task].end
    there = truck.end if node.next == NONE else moves.tasks[nodes[node.next].task].begin
    return float(moves.distance[here, task.begin] + moves.distance[task.end, there])


@kernel
def _worst(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> int:
    worst, most = 0, -1.0
    for _ in range(_SAMPLE):
        job = randint(search.state[0], len(menu.jobs))
        detour = _detour(job, moves, menu, search)
        if detour > most:
            worst, most = job, detour
    return worst


@kernel
def _remove_short_route(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> int:
    """Returns one of its jobs."""
    state, routes, shortest, job = search.state[0], search.routes[TRIAL], NONE, 0
    for _ in range(_SAMPLE if state.route_count else 0):
        number = randint(state, state.route_count)
        if routes[number].task_count > 0 and (
            shortest == NONE or routes[number].task_count < routes[shortest].task_count
        ):
            shortest = number
    while shortest != NONE and routes[shortest].task_count > 0:
        job = routes[shortest].first // parts_of(search)
        take_out(job, moves, menu, search)
    return job


@kernel
def _side_row(number: int, moves: DrayageArrays, menu: JobOptions) -> int:
    """The yard or train that an option uses, or NONE."""
    facts = moves.facts[0]
    if number != NONE:
        option = menu.options[number]
        for task in menu.option_tasks[option.first_task : option.first_task + option.task_count]:
            first = moves.tasks[task].first_entry
            for entry in moves.entries[first : first + moves.tasks[task].entry_count]:
                if facts.first_side <= entry.row < facts.first_link:
                    return int(entry.row)
    return NONE


@kernel
def _remove_from_rows(seed: int, count: int, moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    """Jobs that hold the yards or trains which the seed has, or could have."""
    state, jobs, own = search.state[0], len(menu.jobs), menu.jobs[seed]
    held = _side_row(search.chosen[TRIAL, seed], moves, menu)
    wanted = _side_row(menu.options_of[own.first_option + randint(state, own.option_count)], moves, menu)
    _remove(seed, moves, menu, search)
    first = randint(state, jobs)
    for offset in range(jobs):
        job = (first + offset) % jobs
        row = _side_row(search.chosen[TRIAL, job], moves, menu)
        if state.pending_count >= count:
            return
        if row != NONE and (row == held or row == wanted):  # noqa: SIM109
            take_out(job, moves, menu, search)


@kernel
def _add_absent(menu: JobOptions, search: DrayageWorkspace) -> int:
    """Returns one of them, or NONE."""
    state, jobs, added, last = search.state[0], len(menu.jobs), 0, NONE
    first = randint(state, jobs)
    for offset in range(jobs):
        job = (first + offset) % jobs
        if search.chosen[TRIAL, job] == NONE and menu.jobs[job].option_count > 0:
            add_pending(job, search)
            added, last = added + 1, job
            if added == _MAX_ABSENT:
                break
    return last


@kernel
def ruin(moves: DrayageArrays, menu: JobOptions, search: DrayageWorkspace) -> None:
    state, jobs = search.state[0], len(menu.jobs)
    absent, kind = _add_absent(menu, search), uniform(state)
    count = min(jobs, state.pending_count + 2 + randint(state, _MAX_REMOVED - 1))
    seed = absent if absent != NONE and bernoulli(state, 0.3) else randint(state, jobs)
    if kind < 0.1:
        seed = _remove_short_route(moves, menu, search)
    elif kind < 0.25:
        seed = _worst(moves, menu, search)
    elif kind < 0.4 and len(menu.limits) and menu.jobs[seed].option_count:
        _remove_from_rows(seed, count, moves, menu, search)
    is_random, longest, side = 0.4 <= kind < 0.5, 1 + randint(state, 4), randint(state, len(menu.neighbours))
    for rank in range(menu.neighbours.shape[2]):
        if state.pending_count >= count:
            return
        if rank == 0 or bernoulli(state, 0.6):
            job = randint(state, jobs) if is_random else menu.neighbours[side, seed, rank]
            _remove_string(job, 1 + randint(state, longest), moves, menu, search)
