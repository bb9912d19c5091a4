"""Column generation: duals that prove a bound on one level, and the routes that it finds on the way."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.drayage.flow import Flow
from haulspec.compiler.formulations.partitioning.drayage import Block, DrayagePartitioning
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.pricing.pricer import Pricer, PricingRequest, PricingResult
from haulspec.heuristics.search.set_partitioning import Sifted, sift
from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import NONE, Floats, Ints

MAX_LISTED = 60_000  # routes; where there are more, they are priced
MAX_LABELS = 250_000
_MAX_POOLED = 80_000
_FIRST_WIDTH = 1_000
_SMOOTHING = 0.5  # the weight of the best duals so far (Wentges 1997)
_NOISE = 1e-6  # in a reduced cost


class ObjectiveStage(NamedTuple):
    """Minimise the level after those that `caps` holds down."""

    caps: Sequence[float]
    most_routes: float  # with a truck, in any solution of interest


class DualBound(NamedTuple):
    """A solution's level is at least `bound` plus the reduced cost of any one of its routes."""

    bound: float
    duals: Floats  # of the partition's rows, and then of the caps


class ColumnGeneration:
    """The pool of routes, and how it grows."""

    def __init__(self, partition: DrayagePartitioning, solver: MipSolver) -> None:
        self._partition, self._solver, self._lister = partition, solver, Pricer(partition)
        self._truckless = RouteEvaluator(partition.compiled.arrays).truckless()
        self.pool, self.is_complete = self._truckless, False
        self._active = self.pool.heads["key"]
        self._flow: Flow | None = None

    def list_all(self, most: int, should_stop: Callable[[], bool]) -> None:
        if (routes := self._lister.all_routes(most, should_stop)) is not None:
            self.pool, self.is_complete = TruckRoutes.join([self._truckless, routes]), True

    def add(self, routes: TruckRoutes) -> None:
        if not self.is_complete:
            self.pool = self._partition.best_of_each(TruckRoutes.join([self.pool, routes]))

    def _weights(self, aim: ObjectiveStage, duals: Floats) -> Floats:
        weights = np.eye(self._partition.level_count)[len(aim.caps)]
        weights[: len(aim.caps)] -= duals[len(self._partition.row_lower) :]
        return np.asarray(weights)

    def reduced_costs(self, block: Block, aim: ObjectiveStage, duals: Floats) -> Floats:
        rows = np.bincount(block.columns, block.amounts * duals[block.rows], len(block.levels))
        return np.asarray(block.levels @ self._weights(aim, duals) - rows)

    def _anchor(self, aim: ObjectiveStage, duals: Floats, least: float) -> DualBound:
        """The Lagrangian bound, which is true for any duals. No route has a reduced cost below `least`."""
        partition = self._partition
        lower = np.append(partition.row_lower, [-math.inf] * len(aim.caps))
        upper = np.append(partition.row_upper, aim.caps)
        bound = duals @ np.where(duals > 0, lower, np.where(duals < 0, upper, 0.0))
        for block in (partition.extras, partition.block(self._truckless)):
            bound += self.reduced_costs(block, aim, duals).clip(max=0.0) @ block.upper
        return DualBound(float(bound + (aim.most_routes * least if least < 0 < aim.most_routes else 0.0)), duals)

    def _sift(self, model: Mip, first: Ints, aim: ObjectiveStage, effort: SolverLimits) -> Sifted | None:
        """Dear columns that loosen the caps keep the program feasible with any columns. They come last."""
        own, count = len(self._partition.row_lower), len(aim.caps)
        dear = np.full(count, 100 * (np.abs(model.cost).max(initial=0.0) + 1))
        loosened = replace(
            model,
            cost=np.append(model.cost, dear),
            lower=np.zeros(len(model.cost) + count),
            column_starts=np.append(model.column_starts, len(model.rows) + 1 + np.arange(count)),
            rows=np.append(model.rows, own + np.arange(count)),
            coefficients=np.append(model.coefficients, -np.ones(count)),
        )
        first = np.concatenate([np.arange(len(self._partition.extra_names)), first, len(model.cost) + np.arange(count)])
        sifted = sift(loosened, first, self._solver, effort, rounds=1000)
        if sifted is None:
            return None
        duals = sifted.duals.clip(
            np.where(np.isinf(model.row_upper), 0, -math.inf), np.where(np.isinf(model.row_lower), 0, math.inf)
        )
        return sifted._replace(duals=duals[: own + count], reduced=sifted.reduced[: len(model.cost)])

    def flow_anchor(self, aim: ObjectiveStage, effort: SolverLimits) -> DualBound | None:
        partition = self._partition
        self._flow = flow = self._flow or Flow(partition)
        blocks = [partition.block(self._truckless), *flow.blocks]
        model = partition.model(blocks, np.eye(partition.level_count)[len(aim.caps)], aim.caps, flow.spare)
        sifted = self._sift(model, len(partition.extra_names) + len(self._truckless) + flow.first_columns, aim, effort)
        return self._anchor(aim, sifted.duals, 0.0) if sifted is not None and sifted.is_final else None

    def _relax(self, aim: ObjectiveStage, best: TruckRoutes, effort: SolverLimits) -> Sifted | None:
        """The linear program over the pool, which loses its worst routes if it has too many."""
        partition, pool, extras = self._partition, self.pool, len(self._partition.extra_names)
        model = partition.model([partition.block(pool)], np.eye(partition.level_count)[len(aim.caps)], aim.caps)
        is_first = np.isin(pool.heads["key"], np.append(self._active, best.heads["key"]))
        sifted = self._sift(model, extras + np.flatnonzero(is_first), aim, effort)
        if sifted is None:
            return None
        ranked = np.argsort(sifted.reduced[extras:], kind="stable")
        used = np.intersect1d(sifted.columns - extras, np.flatnonzero(sifted.reduced[extras:] < _NOISE))
        self._active = pool.heads["key"][np.append(used, ranked[: 3 * len(partition.row_lower)])]
        if len(pool) > _MAX_POOLED and not self.is_complete:
            self.pool = pool.take(np.union1d(ranked[: _MAX_POOLED // 2], np.flatnonzero(pool.heads["truck"] == NONE)))
        return sifted._replace(reduced=sifted.reduced[extras:][pool.heads["truck"] != NONE])

    def cheapest(
        self, aim: ObjectiveStage, duals: Floats, threshold: float, most: int, width: int, effort: SolverLimits
    ) -> PricingResult:
        request = PricingRequest(duals, self._weights(aim, duals), threshold, most, min(width, MAX_LABELS))
        rest = effort.countdown()
        return self._lister.cheapest(request, lambda: rest().is_over())

    def generate(
        self,
        aim: ObjectiveStage,
        best: TruckRoutes,
        effort: SolverLimits,
        rounds: float,
        is_enough: Callable[[float, float], bool],
    ) -> DualBound | None:
        """Until no route prices out, or `is_enough(bound, value of the linear program)`."""
        rest, width = effort.countdown(), _FIRST_WIDTH
        anchor = None if self.is_complete else self.flow_anchor(aim, effort)
        while rounds > 0 and not (anchor and is_enough(anchor.bound, math.inf)):
            if (relaxed := self._relax(aim, best, rest())) is None:
                break
            if self.is_complete:
                return self._anchor(aim, relaxed.duals, relaxed.reduced.min(initial=0.0))
            smoothing, rounds = _SMOOTHING if anchor else 0.0, rounds - 1
            while True:
                duals = smoothing * anchor.duals + (1 - smoothing) * relaxed.duals if anchor else relaxed.duals
                listing = self.cheapest(aim, duals, -_NOISE, 4 * len(duals), width, rest())
                least = min(listing.floor + _NOISE, listing.reduced.min(initial=0.0))
                priced = self._anchor(aim, duals, least)
                anchor = priced if anchor is None or priced.bound > anchor.bound else anchor
                self.add(listing.routes)
                if is_enough(anchor.bound, relaxed.value) or rest().is_over():
                    return anchor
                if (self.reduced_costs(self._partition.block(listing.routes), aim, relaxed.duals) < -2 * _NOISE).any():
                    self._active = np.append(self._active, listing.routes.heads["key"])
                    break
                if not smoothing and (listing.floor >= -_NOISE or width >= MAX_LABELS):
                    return anchor
                smoothing, width = 0.0, width * (1 if smoothing else 4)
        return anchor
