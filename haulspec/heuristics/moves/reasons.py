"""Why a job is not done."""

from collections.abc import Iterator

import numpy as np

from haulspec.compiler.columns import Ragged
from haulspec.compiler.moves.compiled import CompiledMoves
from haulspec.compiler.moves.partition import Partition
from haulspec.compiler.moves.routes import Routes
from haulspec.compiler.moves.tasks import Option
from haulspec.compiler.records import NONE, SLIVER, Floats
from haulspec.heuristics.moves.gauge import Gauge
from haulspec.heuristics.moves.rail_reasons import no_train
from haulspec.ir import text
from haulspec.ir.base import DAY
from haulspec.ir.containers import Shipment
from haulspec.ir.diagnostics import quoted


def lone_routes(compiled: CompiledMoves, gauge: Gauge) -> Routes:
    """Each task on a truck of its own, or on none if it needs none."""
    tasks, trucks = np.nonzero(compiled.arrays.permitted)
    return Routes.join([gauge.measured(Routes.of(trucks, Ragged(tasks, np.arange(len(tasks) + 1)))), gauge.truckless()])


class Reasons:
    def __init__(self, partition: Partition, routes: Routes, is_infeasible: bool) -> None:
        self._partition, self._compiled, self._is_infeasible = partition, partition.compiled, is_infeasible
        block = partition.block(routes)
        self._sums: Floats = np.bincount(block.rows, block.amounts, len(partition.row_lower))  # type: ignore[assignment]
        self._left_out = np.flatnonzero(self._sums[: len(self._compiled.jobs)] == 0).tolist()

    def by_job(self) -> dict[int, str]:
        options: dict[int, list[Option]] = {job: [] for job in self._left_out}
        for option in self._compiled.options if options else ():
            if option.other == NONE and option.job in options:
                options[option.job].append(option)
        lone = lone_routes(self._compiled, Gauge(self._compiled.arrays)) if options else Routes.none()
        possible = set(lone.tasks.values.tolist())
        return {
            job: self._no_truck(job) or self._reason(job, own, [one for one in own if possible.issuperset(one.tasks)])
            for job, own in options.items()
        }

    def _no_truck(self, number: int) -> str | None:
        compiled, job = self._compiled, self._compiled.jobs[number]
        permits, trucks = compiled.permits, compiled.problem.vehicles
        carrying = [at for at, truck in enumerate(trucks) if truck.carries is None or job.type in truck.carries]
        if permits.may_serve[number, carrying].any() or isinstance(job, Shipment):
            return None
        if not carrying:
            return f"no vehicle carries a {quoted(job.type)}"
        rules = [quoted(name) for name, forbidden in permits.forbidden_by.items() if forbidden[number, carrying].any()]
        if rules:
            return f"rule {text.listed(rules)} leaves no vehicle that may serve it"
        return f"no vehicle that carries a {quoted(job.type)} is available to it"

    def _reason(self, number: int, options: list[Option], possible: list[Option]) -> str:
        job = self._compiled.jobs[number]
        full = [dict.fromkeys(self._full_rows(option)) for option in possible]
        if isinstance(job, Shipment):
            trains = list(dict.fromkeys(name for names in full for name in names))
            if reason := no_train(self._compiled, number, trains):
                return reason
            if not options and job.skip_cost is None:
                return "when the trains were chosen, none that can take it had room"
        elif not options:
            return "no site is a yard for its empty, and no street turn was made; add empties: true to one"
        if options and not possible:
            return self._obstacle(number, options)
        if full and all(full) and isinstance(job, Shipment):
            return f"each train that a truck can bring it to in time is full: {text.listed(trains)}"
        if full and all(full):
            yards = text.listed(dict.fromkeys(name for names in full for name in names), last="or")
            return f"its empty would take yard {yards} outside its balance"
        if job.skip_cost is not None:
            return f"skipped, for {text.number(job.skip_cost)}"
        if self._is_infeasible:
            return "no plan serves it and all the others"
        return "no truck was found free for it; try a longer time limit, or more trucks"

    def _full_rows(self, option: Option) -> Iterator[str]:
        for number, amount in (entry for task in option.tasks for entry in self._compiled.tasks[task].entries):
            row, facts = self._compiled.rows[number], self._compiled.arrays.facts[0]
            is_hard = facts.first_side <= number < facts.first_link and np.isinf(row.price)
            if is_hard and not row.lower - SLIVER <= self._sums[number] + amount <= row.upper + SLIVER:
                yield quoted(str(row.name[1]))

    def _obstacle(self, number: int, options: list[Option]) -> str:
        """What keeps a truck of its own from doing the job."""
        compiled, moves = self._compiled, self._compiled.arrays
        numbers = [task for option in options for task in option.tasks if compiled.tasks[task].steps]
        tasks, trucks = moves.tasks[numbers], moves.trucks[moves.permitted[numbers].any(0)]
        if np.isinf(tasks["distance"]).all():
            return "its sites lie in different regions"
        fits = (moves.amounts[number] <= moves.bounds)[compiled.permits.may_serve[number]]
        if broken := [quoted(rule.name) for at, rule in enumerate(compiled.permits.limits) if not fits[:, at].any()]:
            return f"it alone passes the limit of rule {text.listed(broken)}"
        km = moves.distance[trucks["start"]][:, tasks["begin"]] + moves.distance[tasks["end"]][:, trucks["end"]].T
        if len(trucks) and np.isinf(km).all():
            return "no vehicle that may take it starts and ends in its region"
        if len(trucks) and (km + tasks["distance"] > trucks["max_distance"][:, None]).all():
            return "it is further than the max_distance of every vehicle that may take it"
        problem, job = compiled.problem, compiled.jobs[number]
        arrivals = [train.arrival for train in problem.trains if job.kind == "shipment"]
        needed = max(job.earliest, min(arrivals, default=0))
        if needed >= DAY and all(one.shift and one.shift[1] < needed for one in problem.vehicles):
            return "every shift has ended by then: a shift happens once, and driving { hours } repeats daily"
        return "no vehicle can do it in time: see its times, the opening hours, and the limits on the vehicles' time"
