"""What the master learns about routes that hand containers over: their times fit together at a price, or not at all."""

import math

import numpy as np

from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.drayage.handovers import linked_groups
from haulspec.compiler.formulations.partitioning.drayage import Block, DrayagePartitioning
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.synchronization import Synchronizer
from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import Floats


class Groups:
    def __init__(self, partition: DrayagePartitioning, solver: MipSolver) -> None:
        self._partition, self._moves, self._settler = (
            partition,
            partition.compiled.arrays,
            Synchronizer(partition, solver),
        )
        self._gauge = RouteEvaluator(self._moves)
        self._known: dict[tuple[int, ...], DrayageSolution | None] = {}  # by the keys of the routes
        self.has_doubts = False  # a group is ruled out that may be possible

    def __len__(self) -> int:
        return len(self._known)

    def loosened(self, routes: TruckRoutes) -> TruckRoutes:
        """As the master has them: with no times agreed for handovers."""
        return self._gauge.measured(TruckRoutes.of(routes.heads["truck"], routes.tasks), is_loose=True)

    def solution(self, routes: TruckRoutes, effort: SolverLimits) -> DrayageSolution | None:
        """None if the times of some group do not fit."""
        choices, levels, is_possible = list(self._gauge.choices(routes)), self._partition.total(routes), True
        for members in linked_groups(self._partition.compiled, routes):
            members = members[np.argsort(routes.heads["key"][members])]
            group = routes.take(members)
            if (keys := tuple(group.heads["key"].tolist())) not in self._known:
                is_certain, self._known[keys] = self._settler.together(group, effort)
                self.has_doubts |= not is_certain
            if (timed := self._known[keys]) is None:
                is_possible = False
                continue
            levels += self._surcharge(timed)
            for at, choice in zip(members, timed.choices, strict=True):
                choices[at] = choice
        return DrayageSolution(routes, choices, levels) if is_possible else None

    def _surcharge(self, timed: DrayageSolution) -> Floats:
        return np.asarray(timed.levels - self._partition.route_levels(timed.routes.heads).sum(0))

    def model(self, routes: TruckRoutes, weights: Floats, caps: list[float]) -> Mip:
        """Not all routes of a known group are chosen, unless a last column adds what their times cost."""
        partition, own = self._partition, len(self._partition.row_lower)
        block, spare = partition.with_handovers(self._with_outer_times(routes))
        column_of = {key: number for number, key in enumerate(routes.heads["key"].tolist())}
        cuts = [(keys, timed) for keys, timed in self._known.items() if all(key in column_of for key in keys)]
        cuts = [(keys, timed) for keys, timed in cuts if timed is None or self._surcharge(timed).max() > 1e-9]
        first, sizes = own + spare.shape[1], np.array([len(keys) for keys, _ in cuts], np.int64)
        members = np.array([column_of[key] for keys, _ in cuts for key in keys], np.int64)
        block = block.with_entries(members, first + np.repeat(np.arange(len(cuts)), sizes), np.ones(len(members)))
        rows = first + np.flatnonzero([timed is not None for _, timed in cuts])
        levels = np.array([self._surcharge(timed) for _, timed in cuts if timed]).reshape(-1, partition.level_count)
        surcharges = Block(levels.clip(min=0.0), np.ones(len(rows)), np.arange(len(rows)), rows, -np.ones(len(rows)))
        spare = np.hstack([spare, [np.full(len(cuts), -math.inf), sizes - 1]])
        return partition.model([block, surcharges], weights, caps, spare)

    def _with_outer_times(self, routes: TruckRoutes) -> TruckRoutes:
        """Each drop at its earliest and each fetch at its latest: the rows of Reinhardt et al. (2016) on them."""
        moves, routes = self._moves, routes.take(np.arange(len(routes)))
        if not moves.facts[0].has_handovers:
            return routes
        stops, sizes, trucks = routes.stops.values, routes.stops.sizes, moves.trucks[routes.heads["truck"].clip(min=0)]
        now, here, due, there = (trucks[field].copy() for field in ("earliest", "start", "latest", "end"))
        for position in range(sizes.max(initial=0)):
            long = np.flatnonzero(sizes > position)
            ahead, back = routes.stops.bounds[long] + position, routes.stops.bounds[long + 1] - 1 - position
            task, late = moves.tasks[stops["task"][ahead]], moves.tasks[stops["task"][back]]
            now[long] = np.maximum(now[long] + moves.time[here[long], task["begin"]] + task["busy"], task["ready"])
            due[long] = np.minimum(due[long] - moves.time[late["end"], there[long]] - late["busy"], late["due"])
            stops["dropped"][ahead], stops["fetched"][back] = now[long], due[long] - late["fetch_wait"] + 1e-4
            here[long], there[long] = task["end"], late["begin"]
        return routes
