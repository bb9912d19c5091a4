"""`maximize volume` with many boxes and too little room: fills the vehicles one by one, the largest first."""

import math
import time
from collections import Counter
from functools import partial

from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.tours.loading.filling import Filled, Filler, all_goods, as_routes
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

_FEW_UNITS = 40  # up to here, the search over single units does better
_WORK_PER_ITERATION = 10_000
_TIGHT = 0.6  # of the room; with less to load, all of it goes in, and the question is at what cost


def applies(compiled: CompiledTours) -> bool:
    problem, capacity = compiled.problem, compiled.capacity
    if "volume" not in problem.terms or any(order.window or order.skip_cost is not None for order in problem.orders):
        return False
    if any(vehicle.count is None or vehicle.shift or vehicle.max_duration is not None for vehicle in problem.vehicles):
        return False
    room = sum(
        vehicle.count * volume
        for vehicle, volume in zip(problem.vehicles, capacity.volume, strict=True)
        if vehicle.count
    )
    volume = sum(capacity.usage(order, order.items).volume for order in problem.orders)
    return sum(sum(order.items.values()) for order in problem.orders) > _FEW_UNITS and volume > _TIGHT * room


def fill_fleet(
    compiled: CompiledTours, fillers: list[Filler], crew: WorkerPool, budget: Budget
) -> tuple[list[Part], RouteSet]:
    """Each thread fills the whole fleet its own way, and the best is kept."""
    attempts = crew.run([partial(_fill_in_turn, compiled, filler, budget) for filler in fillers])
    return as_routes(compiled, max(attempts, key=lambda loads: sum(filled.size for _, filled in loads)))


def _fill_in_turn(compiled: CompiledTours, filler: Filler, budget: Budget) -> list[tuple[int, Filled]]:
    problem = compiled.problem
    goods = all_goods(problem)
    fleet = [
        number for number, vehicle in enumerate(problem.vehicles) for _ in range(min(vehicle.count or 0, goods.total()))
    ]
    fleet.sort(key=lambda number: -compiled.capacity.volume[number])
    loads: list[tuple[int, Filled]] = []
    for done, vehicle in enumerate(fleet):
        share = 0.95 / (len(fleet) - done)
        if budget.iterations is None:
            filled = filler.fill(
                goods, vehicle, 2 * budget.effort(share), time.monotonic() + share * budget.seconds_left
            )
        else:
            filled = filler.fill(goods, vehicle, budget.iterations * _WORK_PER_ITERATION // len(fleet), math.inf)
        if not filled.goods:
            continue
        loads.append((vehicle, filled))
        goods -= filled.goods
        orders = {order for order, _ in filled.goods}
        if problem.split == "never" or (problem.split == "forced" and len(orders) > 1):
            goods = Counter({key: count for key, count in goods.items() if key[0] not in orders})
    return loads
