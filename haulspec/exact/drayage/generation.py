"""The pool of truck routes, and its pricing by labelling for column generation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.drayage.flow import FlowRelaxation
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.formulations.partitioning.model import ColumnBlock, level_weights
from haulspec.exact.column_generation import (
    DualBound,
    RestrictedMaster,
    generate_columns,
    lagrangian_bound,
    solve_restricted_master,
)
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.pricing.pricer import Pricer, PricingRequest, PricingResult
from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.mip.sifting import LpSolution
from haulspec.support.records import NONE, Floats, Ints


@dataclass(frozen=True)
class PricingParameters:
    """The sizes of the pool and of the labelling, which is a beam search with so many labels in each round."""

    first_beam_width: int = 1_000
    beam_growth: int = 4  # The beam grows by this factor when a search that was not exact finds no column.
    max_beam_width: int = 250_000
    routes_per_row: int = 4  # One search returns at most so many routes for each truck type and row.
    active_routes_per_row: int = 3  # Sifting begins with so many cheap routes for each row, besides the basic ones.
    max_pool_routes: int = 80_000  # A larger pool is cut back to half of this.
    smoothing: float = 0.5  # The weight of the best duals so far.
    tolerance: float = 1e-6  # A reduced cost that is closer to zero than this counts as zero.


PARAMETERS = PricingParameters()


class StageRestriction(NamedTuple):
    """The solutions that are of interest while one level is minimised."""

    caps: Sequence[float]  # One for each earlier level.
    max_routes: float  # The most routes with a truck that such a solution has.

    @property
    def level(self) -> int:
        """The level that is minimised."""
        return len(self.caps)


class TruckRoutePool:
    """The pool of truck routes that lasts over all stages. It is complete if every route could be listed."""

    def __init__(self, partition: DrayagePartitioning, solver: MipSolver) -> None:
        self.partition = partition
        self._solver = solver
        self._pricer = Pricer(partition)
        self._truckless = RouteEvaluator(partition.compiled.arrays).truckless()
        self._flow: FlowRelaxation | None = None
        self.pool = self._truckless
        self.is_complete = False
        self.active_keys = self.pool.headers["key"]  # The keys of the routes with which the next sifting begins.

    def list_all(self, max_routes: int, should_stop: Callable[[], bool]) -> None:
        """Make the pool complete, unless a truck type has more than `max_routes` or the listing is stopped."""
        routes = self._pricer.all_routes(max_routes, should_stop)
        if routes is not None:
            self.pool = TruckRoutes.join([self._truckless, routes])
            self.is_complete = True

    def add(self, routes: TruckRoutes) -> None:
        """Add routes to the pool, which keeps the best one with each key."""
        if not self.is_complete:
            self.pool = self.partition.best_of_each(TruckRoutes.join([self.pool, routes]))

    def generate(
        self,
        stage: StageRestriction,
        incumbent: TruckRoutes,
        limits: SolverLimits,
        max_rounds: float,
        is_enough: Callable[[float, float], bool],
    ) -> DualBound | None:
        """Run column generation for a stage, and return its best bound. `is_enough` is as in `generate_columns`."""
        remaining = limits.countdown()
        first_bound = None if self.is_complete else self.flow_bound(stage, limits)
        pricing = _LabellingPricing(self, stage, incumbent)
        return generate_columns(
            pricing, self._solver, remaining(), is_enough, PARAMETERS.smoothing, max_rounds, first_bound
        ).best

    def flow_bound(self, stage: StageRestriction, limits: SolverLimits) -> DualBound | None:
        """Return the bound of the flow relaxation, whose duals leave no route with a negative reduced cost."""
        partition = self.partition
        if self._flow is None:
            self._flow = FlowRelaxation(partition)
        blocks = [partition.block(self._truckless), *self._flow.blocks]
        weights = level_weights(stage.level, partition.level_count)
        model = partition.model(blocks, weights, stage.caps, self._flow.spare)
        master = self.restricted_master(model, stage, len(self._truckless) + self._flow.first_columns)
        solution = solve_restricted_master(master, self._solver, limits)
        if solution is None or not solution.is_optimal:
            return None
        return lagrangian_bound(master, solution.duals, self.min_reduced_cost_sum(stage, solution.duals, 0.0))

    def restricted_master(self, model: Mip, stage: StageRestriction, first_columns: Ints) -> RestrictedMaster:
        """Return the master whose sifting begins with the slack columns, and with these of the columns after them."""
        slack_count = len(self.partition.slack_names)
        row_count = len(self.partition.row_lower)
        working_set = np.concatenate([np.arange(slack_count), slack_count + first_columns])
        return RestrictedMaster(model, range(row_count, row_count + len(stage.caps)), working_set)

    def min_reduced_cost_sum(self, stage: StageRestriction, duals: Floats, min_route_cost: float) -> float:
        """Return a lower bound on a solution's sum of reduced costs, given one on that of a route with a truck."""
        total = 0.0
        for block in (self.partition.slacks, self.partition.block(self._truckless)):
            total += self.reduced_costs(block, stage, duals).clip(max=0.0) @ block.upper
        if min_route_cost < 0 < stage.max_routes:
            total += stage.max_routes * min_route_cost
        return total

    def reduced_costs(self, block: ColumnBlock, stage: StageRestriction, duals: Floats) -> Floats:
        """Return the reduced costs of some columns."""
        return block.reduced_costs(self._weights(stage, duals), duals)

    def cheapest_routes(
        self,
        stage: StageRestriction,
        duals: Floats,
        threshold: float,
        max_routes: int,
        beam_width: int,
        limits: SolverLimits,
    ) -> PricingResult:
        """Search by labelling for the routes whose reduced cost is below the threshold."""
        beam_width = min(beam_width, PARAMETERS.max_beam_width)
        request = PricingRequest(duals, self._weights(stage, duals), threshold, max_routes, beam_width)
        remaining = limits.countdown()
        return self._pricer.cheapest(request, lambda: remaining().is_over())

    def _weights(self, stage: StageRestriction, duals: Floats) -> Floats:
        """Return the weight of each level in a reduced cost. That of a capped level is minus its cap's dual."""
        weights = level_weights(stage.level, self.partition.level_count)
        weights[: stage.level] -= duals[len(self.partition.row_lower) :]
        return weights


class _LabellingPricing:
    """The `Pricing` of one stage. The restricted master is the whole pool, and a complete pool needs no labelling."""

    def __init__(self, columns: TruckRoutePool, stage: StageRestriction, incumbent: TruckRoutes) -> None:
        self._columns = columns
        self._partition = columns.partition
        self._stage = stage
        self._incumbent = incumbent
        self._beam_width = PARAMETERS.first_beam_width
        self._found = TruckRoutes.none()
        self._was_exact = True

    def restricted_master(self, limits: SolverLimits) -> RestrictedMaster:
        columns = self._columns
        weights = level_weights(self._stage.level, self._partition.level_count)
        model = self._partition.model([self._partition.block(columns.pool)], weights, self._stage.caps)
        is_first = np.isin(columns.pool.headers["key"], np.append(columns.active_keys, self._incumbent.headers["key"]))
        return columns.restricted_master(model, self._stage, np.flatnonzero(is_first))

    def record(self, solution: LpSolution) -> None:
        """Choose the routes with which the next sifting begins, and drop the worst ones if the pool is too large."""
        columns = self._columns
        pool = columns.pool
        slack_count = len(self._partition.slack_names)
        reduced_costs = solution.reduced_costs[slack_count:]
        cheapest_first = np.argsort(reduced_costs, kind="stable")
        basic = np.intersect1d(solution.columns - slack_count, np.flatnonzero(reduced_costs < PARAMETERS.tolerance))
        cheap = cheapest_first[: PARAMETERS.active_routes_per_row * len(self._partition.row_lower)]
        columns.active_keys = pool.headers["key"][np.append(basic, cheap)]
        if len(pool) > PARAMETERS.max_pool_routes and not columns.is_complete:
            truckless = np.flatnonzero(pool.headers["truck"] == NONE)
            columns.pool = pool.take(np.union1d(cheapest_first[: PARAMETERS.max_pool_routes // 2], truckless))

    def price(self, duals: Floats, limits: SolverLimits) -> float:
        columns = self._columns
        if columns.is_complete:
            reduced_costs = columns.reduced_costs(self._partition.block(columns.pool), self._stage, duals)
            min_route_cost = reduced_costs[columns.pool.headers["truck"] != NONE].min(initial=0.0)
        else:
            min_route_cost = self._label(duals, limits)
        return columns.min_reduced_cost_sum(self._stage, duals, min_route_cost)

    def _label(self, duals: Floats, limits: SolverLimits) -> float:
        """Add routes of negative reduced cost to the pool, and return a lower bound on any route's reduced cost."""
        tolerance = PARAMETERS.tolerance
        max_routes = PARAMETERS.routes_per_row * len(duals)
        result = self._columns.cheapest_routes(self._stage, duals, -tolerance, max_routes, self._beam_width, limits)
        self._found = result.routes
        self._was_exact = result.floor >= -tolerance
        self._columns.add(result.routes)
        return float(min(result.floor + tolerance, result.reduced.min(initial=0.0)))

    def enter_columns(self, master_duals: Floats, limits: SolverLimits) -> bool:
        columns = self._columns
        reduced_costs = columns.reduced_costs(self._partition.block(self._found), self._stage, master_duals)
        # Sifting must take up such a route, so the margin is wider than its own.
        if not (reduced_costs < -2 * PARAMETERS.tolerance).any():
            return False
        columns.active_keys = np.append(columns.active_keys, self._found.headers["key"])
        return True

    def intensify(self) -> bool:
        if self._was_exact or self._beam_width >= PARAMETERS.max_beam_width:
            return False
        self._beam_width *= PARAMETERS.beam_growth
        return True
