"""Why an order is not in the plan."""

from collections import Counter

from haulspec.compiler import causes
from haulspec.compiler.tours import Compiled
from haulspec.heuristics.splitting import Division
from haulspec.ir import text
from haulspec.ir.goods import Order


def reason(compiled: Compiled, order: Order, division: Division, served: Counter[str], used: Counter[int]) -> str:
    """`served` is what the plan carries of the order, and `used` its routes by vehicle."""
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
    fleet = text.listed(f"{problem.vehicles[number].count} {problem.vehicles[number].name}" for number in able)
    if division.leftover:
        left = text.listed(f"{count} {item}" for item, count in division.leftover.items())
        return f"the fleet count is too low: split over all {fleet}, it still leaves {left}"
    if division.is_doubtful:
        whole = ", and 'split: never' keeps it whole" if problem.split == "never" and items.total() > 1 else ""
        return f"no way was found to load its boxes under the loading rules{whole}"
    counts = [problem.vehicles[number].count for number in able]
    if None not in counts and sum(counts) - sum(used[number] for number in able) < len(division.parts):  # type: ignore[arg-type]
        cheaper = ", or serving it costs more than skipping it" if order.skip_cost is not None else ""
        return f"the fleet count is reached: no route of the {fleet} that could take it was found to have room{cheaper}"
    if order.skip_cost is not None:
        return f"skipping it, for {text.number(order.skip_cost, 2)}, costs less than any way found to serve it"
    return "the search ended before it was placed; allow more time"


def _alone(compiled: Compiled, order: Order, division: Division, vehicle: int) -> str | None:
    """What keeps the vehicle from serving the order, or the least part of it, on a route of its own."""
    if cause := causes.out_of_reach(compiled, order, vehicle):
        return cause
    items = +Counter(order.items)
    is_kept_whole = compiled.problem.split == "never" or (len(division.parts) == 1 and not division.is_doubtful)
    if is_kept_whole or items.total() < 2:
        cause = causes.too_much(compiled, order, items, vehicle, "the order")
        is_splittable = compiled.problem.split == "never" and items.total() > 1
        return cause and cause + (", and 'split: never' keeps it whole" if is_splittable else "")
    units = [causes.too_much(compiled, order, {item: 1}, vehicle, f"one {item}") for item in division.leftover or items]
    return next(filter(None, units), None) if division.is_doubtful or all(units) else None


def _by_vehicle(compiled: Compiled, found: dict[int, str | None]) -> str:
    vehicles: dict[str | None, list[str]] = {}
    for number, cause in found.items():
        vehicles.setdefault(cause, []).append(compiled.problem.vehicles[number].name)
    return "; ".join(f"{text.listed(names)}: {cause}" for cause, names in vehicles.items())
