"""Why an order is not in the plan."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import islice

from haulspec.compiler import causes
from haulspec.compiler.decoding import Calls
from haulspec.compiler.rule_tables import prohibitions
from haulspec.compiler.tours import Compiled, Part
from haulspec.heuristics.splitting import Division
from haulspec.ir import conditions, text
from haulspec.ir.goods import Order

NOT_PLACED = "the search ended before it was placed; allow more time"
_ROUTES_EXAMINED = 8  # for what keeps an order off them


def reason(
    compiled: Compiled,
    order: Order,
    division: Division,
    served: Counter[str],
    routes: list[tuple[int, Calls]],
    takes: Callable[[Part, int], bool],
) -> str:
    """`served` is what the plan carries of the order, and `routes` has each route's vehicle and stops.

    `takes` tells whether a part can be loaded into a vehicle on its own.
    """
    problem, items = compiled.problem, +Counter(order.items)
    if not problem.vehicles:
        return "the spec has no vehicle"
    barred = {number: causes.not_permitted(compiled, order, number) for number in range(len(problem.vehicles))}
    permitted = [number for number, cause in barred.items() if cause is None]
    if not permitted:
        return f"no vehicle may serve it ({_by_vehicle(compiled, barred)})"
    if box := causes.misfit(compiled, order, items - served, permitted):
        return f"{box} fits no permitted vehicle"
    if "volume" in problem.terms:
        left = text.listed((f"{count} {item}" for item, count in (items - served).items()), most=8)
        return f"no room was found for {left}"
    found = {number: barred[number] or _alone(compiled, order, division, number) for number in barred}
    able = [number for number, cause in found.items() if cause is None]
    if not able:
        return _by_vehicle(compiled, found)
    if division.leftover:
        left = text.listed(f"{count} {item}" for item, count in division.leftover.items())
        return f"the fleet count is too low: split over all {_fleet(compiled, able)}, it still leaves {left}"
    if division.is_doubtful:
        return f"no way was found to load its boxes under the loading rules{_kept_whole(compiled, order)}"
    used = Counter(vehicle for vehicle, _ in routes)
    free = {number: count - used[number] if (count := problem.vehicles[number].count) else math.inf for number in able}
    too_small = [
        number for number in able if free[number] > 0 and not all(takes(part, number) for part in division.parts)
    ]
    able = [number for number in able if number not in too_small] or able
    if sum(free[number] for number in able) < len(division.parts):
        theirs = [calls for vehicle, calls in routes if vehicle in able]
        if not theirs and order.skip_cost is None and len(division.parts) > 1:
            return f"the fleet count is too low: it needs more than the {_fleet(compiled, able)}"
        barriers = (_barrier(compiled, order, vehicle, calls) for vehicle, calls in routes if vehicle in able)
        because = text.listed(dict.fromkeys(islice(barriers, _ROUTES_EXAMINED)), last="or")
        cheaper = ", or serving it costs more than skipping it" if order.skip_cost is not None else ""
        if theirs:
            fleet = _fleet(compiled, able)
            return f"the fleet count is reached: no route of the {fleet} could add it, for {because}{cheaper}"
    if order.skip_cost is not None:
        return f"skipping it, for {text.number(order.skip_cost, 2)}, costs less than any way found to serve it"
    return NOT_PLACED


def _barrier(compiled: Compiled, order: Order, vehicle: int, calls: Calls) -> str:
    """What most plainly keeps the order off one route."""
    capacity, problem = compiled.capacity, compiled.problem
    for rule in prohibitions(problem, "sharing"):
        pairs = (pair for other, _ in calls for pair in ((order, other), (other, order)))
        if any(conditions.value_of(compiled.catalog, rule.where, a=a, b=b) for a, b in pairs):
            return f"rule {rule.name}"
    usages = [(one, capacity.usage(one, items)) for one, items in [*calls, (order, order.items)]]
    over = sum(usage.limits + capacity.stop_usage(one) for one, usage in usages) > capacity.bounds[vehicle]
    if over.any():
        return f"rule {capacity.limits[over.argmax()].name}"
    on_board = [usage for one, usage in usages if one.is_collection == order.is_collection]
    if sum(usage.weight for usage in on_board) > capacity.payload[vehicle]:
        return "the payload"
    if sum(usage.volume for usage in on_board) > capacity.volume[vehicle]:
        return "the space"
    kind = problem.vehicles[vehicle]
    suspects = {
        "the time windows": any(one.window for one, _ in usages),
        "the limits on its time or distance": kind.shift or kind.max_duration or kind.max_distance,
        "its patterns": capacity.patterns_of[vehicle],
        "the loading rules": kind.space and on_board[-1].volume,
    } | {f"rule {rule.name}": on_board[-1].volume for rule in prohibitions(problem, "stacking")}
    return text.listed((name for name, applies in suspects.items() if applies), last="or") or "the regions"


def _fleet(compiled: Compiled, numbers: list[int]) -> str:
    vehicles = (compiled.problem.vehicles[number] for number in numbers)
    return text.listed(f"{vehicle.count or ''} {vehicle.name}".lstrip() for vehicle in vehicles)


def _kept_whole(compiled: Compiled, order: Order) -> str:
    is_divisible = compiled.problem.split == "never" and sum(order.items.values()) > 1
    return ", and 'split: never' keeps it whole" if is_divisible else ""


def _alone(compiled: Compiled, order: Order, division: Division, vehicle: int) -> str | None:
    """What keeps the vehicle from serving the order, or the least part of it, on a route of its own."""
    if cause := causes.out_of_reach(compiled, order, vehicle):
        return cause
    items = +Counter(order.items)
    is_kept_whole = compiled.problem.split == "never" or (len(division.parts) == 1 and not division.is_doubtful)
    if is_kept_whole or items.total() < 2:
        cause = causes.too_much(compiled, order, items, vehicle, "the order")
        return cause and cause + _kept_whole(compiled, order)
    units = [causes.too_much(compiled, order, {item: 1}, vehicle, f"one {item}") for item in division.leftover or items]
    return next(filter(None, units), None) if division.is_doubtful or all(units) else None


def _by_vehicle(compiled: Compiled, found: dict[int, str | None]) -> str:
    vehicles: dict[str | None, list[str]] = {}
    for number, cause in found.items():
        vehicles.setdefault(cause, []).append(compiled.problem.vehicles[number].name)
    return "; ".join(f"{text.listed(names)}: {cause}" for cause, names in vehicles.items())
