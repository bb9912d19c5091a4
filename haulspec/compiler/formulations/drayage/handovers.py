"""The best departures of trucks that drop and fetch each other's containers, as a small MIP."""

import math
from dataclasses import replace

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.drayage.tasks import Step
from haulspec.ir.model.base import DAY
from haulspec.mip.builder import MipBuilder
from haulspec.mip.linear import Linear, total
from haulspec.mip.model import MipResult, MipSolver, SolverLimits
from haulspec.support.records import EPSILON, NONE, Ints

_JUST_AFTER = 0.02  # minutes: the least by which a truck misses the closing time


def linked_groups(compiled: CompiledDrayage, routes: TruckRoutes) -> list[Ints]:
    """The routes with handovers, in groups that hand over only among themselves."""
    group_of: dict[int, set[int]] = {}
    holder: dict[int, int] = {}
    for route, task in zip(routes.owners.tolist(), routes.tasks.values.tolist(), strict=True):
        for link in {compiled.steps[step].link for step in compiled.tasks[task].steps} - {NONE}:
            other = holder.setdefault(link, route)
            merged = group_of.get(route, {route}) | group_of.get(other, {other})
            group_of |= dict.fromkeys(merged, merged)
    return [np.array(group) for group in sorted({tuple(sorted(group)) for group in group_of.values()})]


class JointTimes:
    """It knows no rests."""

    def __init__(self, compiled: CompiledDrayage, routes: TruckRoutes) -> None:
        self._compiled, self._model, tasks = compiled, MipBuilder(), routes.tasks
        steps = [
            [compiled.steps[at] for task in tasks.row(one) for at in compiled.tasks[task].steps]
            for one in range(len(routes))
        ]
        trucks, everything = compiled.arrays.trucks[routes.heads["truck"]], [step for own in steps for step in own]
        opened = max(compiled.arrays.tasks["last_moment"][tasks.values].max(), trucks["earliest"].max())
        nights = DAY * sum(compiled.terrain.sites[step.site].open is not None for step in everything)
        self._last = (
            opened + DAY + 2 * (nights + routes.heads["duration"].sum() + sum(step.work for step in everything))
        )
        self._drops = {step.link: self._start(step) for step in everything if step.action == "drop"}
        self._costs: list[Linear] = []
        self._durations: list[Linear] = []
        self._departures = [self._add_route(truck, own) for truck, own in zip(trucks, steps, strict=True)]

    def _start(self, step: Step) -> Linear:
        earliest = max(step.earliest, 0.0)
        return self._model.variable(("start",), earliest, max(earliest, min(step.latest, self._last)))

    def _add_route(self, truck: np.record, steps: list[Step]) -> Linear:
        model, time = self._model, self._compiled.terrain.time
        here, now = truck.start, model.variable(("departure",), truck.earliest, self._last)
        departure = now
        for step in steps:
            arrival = now + float(time[here, step.site])
            start = self._add_step(step, arrival)
            self._charge(truck.per_wait, start - arrival - truck.free_wait)
            if step.late_rate:
                self._charge(step.late_rate, start - step.late_after)
            if step.storage_rate:
                self._charge(step.storage_rate, step.stored_before - start)
            here, now = step.site, start + (0.0 if step.action in ("drop", "fetch") else step.work)
        end = now + float(time[here, truck.end])
        for amount, most in ((end, truck.latest), (end - departure, truck.max_duration)):
            if math.isfinite(most):
                model.require(("limit",), amount <= most + EPSILON)
        self._durations.append(end - departure)
        self._costs.append((end - departure) * truck.per_minute)
        return departure

    def _charge(self, rate: float, minutes: Linear) -> None:
        if rate and (most := self._model.span(minutes)[1]) > 0:
            paid = self._model.variable(("paid",), 0, most)
            self._model.require(("paid",), paid >= minutes)
            self._costs.append(paid * rate)

    def _add_step(self, step: Step, arrival: Linear) -> Linear:
        """It starts as soon as it can: at one of the moments that it waits for."""
        model, hours = self._model, None if step.action == "fetch" else self._compiled.terrain.sites[step.site].open
        if hours is None and step.earliest == -math.inf and step.latest == math.inf:
            return arrival
        start = self._drops[step.link] if step.action == "drop" else self._start(step)
        other = self._drops[step.link] + step.work if step.action == "fetch" else Linear(constant=max(step.earliest, 0))
        moments = [arrival, other]
        if hours is not None and hours[1] - hours[0] < DAY:
            day = model.variable(("day",), -1, math.ceil(self._last / DAY), is_integer=True) * DAY
            model.require(("open",), start <= day + float(hours[1]) + EPSILON)
            missed = day + float(hours[1]) - DAY + _JUST_AFTER
            model.any_of(("missed",), [model.flag_for(("missed",), moment >= missed) for moment in moments])
            moments.append(day + float(hours[0]))
        for moment in moments:
            model.require(("after",), start >= moment - EPSILON)
        model.any_of(("at once",), [model.flag_for(("at",), start <= moment) for moment in moments])
        return start

    def solve(self, solver: MipSolver, effort: SolverLimits) -> tuple[str, list[float]]:
        """The status, and departures that are the cheapest, then the shortest, and then early."""
        model, rest, values, status = self._model, effort.countdown(), None, "optimal"
        for goal in (total(self._costs), total(self._durations), total(self._departures)):
            mip = model.mip(goal - goal.constant)
            result = solver(mip, rest(), values)
            if result.values is not None:  # big Ms magnify the tolerance on flags, so those are fixed
                lower, upper = (np.where(mip.is_integer, result.values.round(), end) for end in (mip.lower, mip.upper))
                fixed = replace(mip, lower=lower, upper=upper, is_integer=np.zeros_like(mip.is_integer))
                result = MipResult(result.status, solver(fixed, SolverLimits()).values)
            if result.values is None:
                if values is None:
                    return "infeasible" if result.status == "infeasible" else "stopped", []
                break
            values, status = result.values, status if result.status == "optimal" else "stopped"
            model.require(("rank",), goal <= float(goal.value(values.item)) + EPSILON)
        assert values is not None
        return status, [round(float(departure.value(values.item)), 6) for departure in self._departures]
