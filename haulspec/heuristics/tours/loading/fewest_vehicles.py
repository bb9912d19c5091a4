"""Pure loading by sequential filling: each vehicle in turn takes as much as it can of what is left.

Block building packs many like boxes more densely than the search does, which adds a few boxes at a time.
"""

import math
import time
from collections import Counter
from functools import partial

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.heuristics.tours.loading.filling import Filled, Filler, Goods, all_goods
from haulspec.ir.plan import Plan
from haulspec.ir.plans.ranking import outranks
from haulspec.ir.problem import Problem
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

Loads = list[tuple[int, Filled]]  # each with its vehicle

_SHARE = 0.3  # of the time
_USUAL_FILL = 0.85  # for guessing how many loads will share that time
_MIN_EFFORT, _MAX_EFFORT = 300_000, 60_000_000  # for one load
_WORK_PER_ITERATION = 3_000


def applies(compiled: CompiledTours) -> bool:
    """Return whether every box must be loaded, and nothing but the goods decides what a vehicle takes."""
    problem = compiled.problem
    if not problem.is_pure_loading or "volume" in problem.terms or not compiled.cargo.piece_names:
        return False
    if all(one.count == 0 for one in problem.vehicles):
        return False
    if any(one.space is None or one.shift or one.max_duration is not None for one in problem.vehicles):
        return False
    return all(any(one.items.values()) and not one.window and one.skip_cost is None for one in problem.orders)


def fill_until_loaded(compiled: CompiledTours, fillers: list[Filler], crew: WorkerPool, budget: Budget) -> Loads | None:
    """Return the best of the threads' loads, or None if none of them loads everything within the rules."""
    capacity, vehicles = compiled.capacity, len(compiled.problem.vehicles)
    volume = sum(capacity.usage(order, order.items).volume for order in compiled.problem.orders)
    fills = vehicles * math.ceil(volume / (_USUAL_FILL * capacity.volume.max()))
    work = budget.effort(_SHARE) if budget.iterations is None else budget.iterations * _WORK_PER_ITERATION
    effort = min(_MAX_EFFORT, max(_MIN_EFFORT, work // fills))
    deadline = time.monotonic() + 2 * _SHARE * budget.seconds_left
    attempts = crew.run([partial(_fill_in_turn, compiled, filler, effort, deadline) for filler in fillers])
    complete = [loads for loads in attempts if loads and _keeps_split_rule(compiled, loads)]
    return min(complete, key=partial(_price, compiled), default=None)


def is_best(compiled: CompiledTours, loads: Loads) -> bool:
    """Return whether no search could do better: one vehicle of the cheapest type takes everything."""
    problem = compiled.problem
    cheapest = min(vehicle.fixed_cost for vehicle in problem.vehicles if vehicle.count != 0)
    is_plain = set(problem.terms) <= {"cost", "vehicles"} and not any(one.time_cost for one in problem.vehicles)
    return is_plain and len(loads) == 1 and problem.vehicles[loads[0][0]].fixed_cost == cheapest


def is_better(problem: Problem, filled: Plan, searched: Plan) -> bool:
    """Return whether the filled plan wins on the objective or, in a tie, on cost and then on having fewer parts."""
    if outranks(problem, filled, searched) or outranks(problem, searched, filled):
        return outranks(problem, filled, searched)
    mine, theirs = ((plan.totals.cost, sum(len(one.stops) for one in plan.routes)) for plan in (filled, searched))
    return mine < theirs


def _price(compiled: CompiledTours, loads: Loads) -> tuple[float, float]:
    """Return the fixed cost and the number of vehicles, in the order that the objective ranks them."""
    cost = float(sum(compiled.problem.vehicles[vehicle].fixed_cost for vehicle, _ in loads))
    return (len(loads), cost) if compiled.problem.terms[0] == "vehicles" else (cost, len(loads))


def _keeps_split_rule(compiled: CompiledTours, loads: Loads) -> bool:
    """Return whether no order is split, or any may be. Under `forced`, the search decides which orders must be."""
    parts = Counter(order for _, filled in loads for order in {order for order, _ in filled.goods})
    return compiled.problem.split == "optional" or max(parts.values()) == 1


def _fill_in_turn(compiled: CompiledTours, filler: Filler, effort: int, deadline: float) -> Loads | None:
    """Take the type that is cheapest for what it holds, again and again. Any type that holds the rest may end it."""
    goods: Goods = all_goods(compiled.problem)
    used, loads, complete = Counter[int](), Loads(), list[Loads]()
    last: dict[int, Filled] = {}
    while goods and time.monotonic() < deadline and not filler.is_stopped():
        choices: Loads = []
        for number, vehicle in enumerate(compiled.problem.vehicles):
            if vehicle.count is not None and used[number] >= vehicle.count:
                continue
            if number not in last or not last[number].goods <= goods:  # many like boxes need no new search
                last[number] = filler.fill(goods, number, effort, deadline)
            if last[number].goods == goods:
                complete.append([*loads, (number, last[number])])
            elif last[number].goods:
                choices.append((number, last[number]))
        if not choices:
            break
        loads.append(min(choices, key=lambda load: [price / load[1].size for price in _price(compiled, [load])]))
        if any(_price(compiled, other) <= _price(compiled, loads) for other in complete):
            break
        used[loads[-1][0]] += 1
        goods = goods - loads[-1][1].goods
    return min(complete, key=partial(_price, compiled), default=None)
