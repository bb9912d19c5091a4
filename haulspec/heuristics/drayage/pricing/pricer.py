"""Lists the routes of least reduced cost in bounded memory, and says up to which reduced cost it has missed none."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import TaskStop
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels, Segment, new_clock
from haulspec.heuristics.drayage.pricing.labels import (
    Label,
    LabelLink,
    Layer,
    Prices,
    PricingState,
    grow,
    look_ahead,
    mark_needed,
)
from haulspec.support.records import EPSILON, NONE, AnyRecords, Floats, Ints

_MAX_TRAIL = 8_000_000  # labels of all rounds
_MAX_AHEAD = 24  # tasks that the look-ahead counts one by one
_AHEAD_WORK, _MAX_BUCKETS = 20_000_000, 96
_SLICE_WORK = 2_000_000  # pairs of a label and a task, between looks at the clock


class PricingResult(NamedTuple):
    routes: TruckRoutes  # with figures that hold for any times of the handovers
    reduced: Floats
    floor: float  # every route below it is listed, or one that is no worse


class PricingRequest(NamedTuple):
    duals: Floats  # of the partition's own rows
    weights: Floats  # of the levels
    threshold: float
    most: int  # routes, for each truck
    width: int  # labels in each round
    gives_up: bool = False  # as soon as anything is lost


class Pricer:
    def __init__(self, partition: DrayagePartitioning) -> None:
        self._partition, self._clock = partition, new_clock(partition.compiled.arrays)

    def all_routes(self, most: int, should_stop: Callable[[], bool]) -> TruckRoutes | None:
        """None if one truck has more than `most`."""
        zeros = np.zeros(len(self._partition.row_lower)), np.zeros(self._partition.level_count)
        listing = self.cheapest(PricingRequest(*zeros, math.inf, most, most, gives_up=True), should_stop)
        return listing.routes if listing.floor == math.inf else None

    def cheapest(self, request: PricingRequest, should_stop: Callable[[], bool]) -> PricingResult:
        compiled, parts = self._partition.compiled, [PricingResult(TruckRoutes.none(), np.zeros(0), request.threshold)]
        entries = compiled.entries
        owners = np.repeat(np.arange(len(compiled.tasks)), entries.sizes)
        duals = np.bincount(
            owners, entries.values["amount"] * request.duals[entries.values["row"]], len(compiled.tasks)
        )
        for truck in np.flatnonzero(compiled.arrays.permitted.any(0)).tolist():
            if not (request.gives_up and parts[-1].floor < request.threshold):
                parts.append(
                    _TruckListing(
                        self._partition, truck, duals.astype(np.float64), request, self._clock, should_stop
                    ).run()
                )
        floor = -math.inf if self._clock.state[0].has_overflowed else min(part.floor for part in parts)
        return PricingResult(
            TruckRoutes.join([part.routes for part in parts]), np.concatenate([part.reduced for part in parts]), floor
        )


class _TruckListing:
    def __init__(
        self,
        partition: DrayagePartitioning,
        number: int,
        duals: Floats,
        request: PricingRequest,
        clock: ScheduleLabels,
        should_stop: Callable[[], bool],
    ) -> None:
        self._partition, self._request, self._clock, self._should_stop = partition, request, clock, should_stop
        self._moves = moves = partition.compiled.arrays
        self._truck, self._rates, self._duals = moves.trucks[number], partition.rates(request.weights), duals
        truck, rates, tasks = self._truck, self._rates[0], moves.tasks
        self._numbers = np.flatnonzero(moves.permitted[:, number])
        self._states = PricingState.zeros(1)
        state = self._state = self._states[0]
        state.truck, state.truck_dual = number, request.duals[partition.first_fleet_row + number]
        state.per_km = rates.cost * truck.per_km + rates.distance
        state.per_minute = rates.cost * truck.per_minute + rates.duration
        state.minds_distance = "distance" in partition.compiled.problem.terms or truck.max_distance < math.inf
        own, self._least = tasks[self._numbers], np.full(len(tasks), math.inf)
        self._least[self._numbers] = (
            rates.cost * (own["cost"] + own["gates"] - own["first_gate"])
            + state.per_km * own["distance"]
            + state.per_minute * own["busy"]
            - duals[self._numbers]
        )
        self._depth, self._floor = self._most_tasks(own), request.threshold
        self._stops, self._stages = TaskStop.zeros(self._depth + 1), np.zeros(len(partition.compiled.jobs), np.int64)
        self._stops["fetched"], self._stops["dropped"] = -math.inf, math.inf
        self._trail: AnyRecords = np.array([(NONE, NONE)], LabelLink.dtype)
        self._look_ahead(own)

    def _most_tasks(self, own: AnyRecords) -> int:
        truck, compiled = self._truck, self._partition.compiled
        shortest, least_km = own["busy"].min(), own["distance"].min()
        span = min(
            truck.max_duration, truck.latest - truck.earliest, own["due"].max() - own["ready"].min() + 2 * shortest
        )
        limits = [compiled.most_tasks, math.inf if self._moves.facts[0].has_handovers else truck.max_trips]
        limits += [
            (most + 1e-3) / least for most, least in ((span, shortest), (truck.max_distance, least_km)) if least > 0
        ]
        return max(1, int(min(limits)))

    def _prices(self, onward: Floats) -> Prices:
        tasks, state = self._moves.tasks[self._numbers], self._state
        buckets = (
            ((tasks["ready"] - EPSILON - state.origin) / state.width).clip(0, onward.shape[1] - 1).astype(np.int64)
        )
        hopes = self._least[self._numbers] + onward[tasks["end"], buckets]
        order = np.lexsort((hopes, tasks["begin"]))
        starts = np.append(np.unique(tasks["begin"][order], return_index=True)[1], len(order))
        return Prices(
            self._states, self._rates, self._duals, self._least, self._numbers[order], hopes[order], starts, onward
        )

    def _look_ahead(self, own: AnyRecords) -> None:
        """`_onward[k]` bounds what follows a task if up to `k` more do, and at least one; `_onward[0]` if none does."""
        moves, truck, state = self._moves, self._truck, self._state
        ends, begins, rounds = np.unique(own["end"]), len(np.unique(own["begin"])), min(self._depth - 1, _MAX_AHEAD)
        last = np.max(own["due"], initial=0.0, where=np.isfinite(own["due"]))
        last = truck.latest if math.isfinite(truck.latest) else last
        buckets = int(np.clip(_AHEAD_WORK / max(1, rounds) / (len(own) + len(ends) * begins), 1, _MAX_BUCKETS))
        buckets = buckets if last > truck.earliest and rounds else 1
        state.origin, state.width = truck.earliest, max(last - truck.earliest, 1.0) / buckets
        km, minutes = moves.distance[:, truck.end], moves.time[:, truck.end]
        price = state.per_km * np.nan_to_num(km, posinf=0) + state.per_minute * np.nan_to_num(minutes, posinf=0)
        is_late = state.origin + state.width * np.arange(buckets) + minutes[:, None] > truck.latest + EPSILON
        home = np.where(is_late | np.isinf(km)[:, None], math.inf, price[:, None])
        self._onward, after, step = [home], home, 0.0
        prices, arriving = self._prices(home), np.zeros((begins, buckets))
        for _ in range(rounds):
            self._onward.append(np.empty_like(home))
            look_ahead(after, arriving, ends, prices._replace(onward=self._onward[-1]), moves)
            before, after = after, np.minimum(home, self._onward[-1])
            is_lower = after < before - 1e-9
            step = float((after[is_lower] - before[is_lower]).min(initial=0.0))
            if not step or self._should_stop():
                break
        # Each further task lowers the bound by no more than the last one counted did.
        further = self._depth - len(self._onward)
        self._margin = -further * step if further > 0 else 0.0

    def run(self) -> PricingResult:
        request, rates, state = self._request, self._rates[0], self._state
        layer = Layer(Label.zeros(1), Segment.zeros(1))
        layer.labels["task"], layer.labels["bound"] = NONE, -math.inf
        layer.labels["reduced"] = layer.labels["so_far"] = (
            rates.vehicles + rates.cost * self._truck.fixed - state.truck_dual
        )
        width, closed, threshold = min(request.width, _MAX_TRAIL // self._depth), layer.labels[:0], request.threshold
        home = self._prices(self._onward[0])
        for depth in range(self._depth):
            state.depth, state.is_closing = depth, True
            found, threshold = self._grown(layer, home, threshold, request.most, closed)
            closed, left = found.labels, self._depth - depth - 1
            if not left or (request.gives_up and self._floor < request.threshold):
                break
            state.is_closing, onward = False, self._onward[min(left, len(self._onward) - 1)]
            layer = self._grown(layer, self._prices(onward), threshold + self._margin, width, closed[:0])[0]
            if not len(layer.labels):
                break
            links = LabelLink.zeros(len(layer.labels))
            links["parent"], links["task"] = layer.labels["parent"], layer.labels["task"]
            self._trail = np.concatenate([self._trail, links]).astype(LabelLink.dtype, copy=False)
        return PricingResult(self._routes(closed), closed["bound"], self._floor)

    def _grown(
        self, layer: Layer, prices: Prices, threshold: float, most: int, kept: AnyRecords
    ) -> tuple[Layer, float]:
        """The best of `kept` and of what grows from the layer, and the threshold that this has come to."""
        state, room = self._state, 2 * most + 4 * len(self._numbers)
        grown = Layer(Label.zeros(room), Segment.zeros(room))
        grown.labels[: len(kept)] = kept
        state.cursor, state.count, state.threshold, state.lost = 0, len(kept), threshold, math.inf
        while state.cursor < len(layer.labels):
            if self._should_stop() or (self._request.gives_up and state.threshold < threshold):
                self._floor = min(self._floor, layer.labels["bound"][state.cursor :].min() - self._margin)
                break
            until = min(len(layer.labels), state.cursor + 1 + _SLICE_WORK // len(self._numbers))
            grow(
                layer, until, 2 * most, self._trail, self._stops, self._stages, prices, grown, self._moves, self._clock
            )
            if state.count >= 2 * most:
                self._keep_best(grown, prices, most)
        self._keep_best(grown, prices, most)
        lost = min(state.lost, state.threshold if state.threshold < threshold else math.inf)
        if lost < math.inf:
            self._floor = min(self._floor, lost - (0.0 if state.is_closing else self._margin))
        return Layer(grown.labels[: state.count].copy(), grown.pieces[: state.count].copy()), float(state.threshold)

    def _keep_best(self, grown: Layer, prices: Prices, most: int) -> None:
        state = self._state
        labels = grown.labels[: state.count]
        kept = self._partition.best_of_kinds(labels) if state.is_closing else self._needed(grown, prices)
        kept = kept[np.argsort(labels["bound"][kept], kind="stable")]
        if len(kept) > most:
            state.threshold = math.nextafter(labels["bound"][kept[most]], -math.inf)
        kept = kept[:most]
        grown.labels[: len(kept)], grown.pieces[: len(kept)], state.count = labels[kept], grown.pieces[kept], len(kept)

    def _needed(self, grown: Layer, prices: Prices) -> Ints:
        """The labels that no other with the same jobs dominates."""
        labels, moves = grown.labels[: self._state.count], self._moves
        # With handovers the cost is not known yet. Unless time is plain, cheapest may not be shortest.
        is_plain = not (moves.steps["has_hours"].any() or moves.steps["late_rate"].any() or moves.facts[0].has_storage)
        if moves.facts[0].has_handovers or (moves.facts[0].ranks_duration and not is_plain):
            return np.arange(len(labels))
        last = moves.tasks[labels["task"]]
        kinds = labels["key"].view(np.int64) ^ (4 * last["end"] + 2 * last["needs_next"] + labels["has_paid"])
        order, is_needed = np.lexsort((labels["so_far"], kinds)), np.zeros(len(labels), np.bool_)
        mark_needed(Layer(labels[order], grown.pieces[order]), kinds[order], is_needed, prices, moves)
        return np.asarray(order[is_needed])

    def _routes(self, closed: AnyRecords) -> TruckRoutes:
        backwards, parents = [closed["task"]], closed["parent"]
        while (parents > 0).any():
            backwards.append(self._trail["task"][parents])
            parents = self._trail["parent"][parents].clip(min=0)
        table = np.column_stack(backwards[::-1])
        routes = TruckRoutes.of(
            self._state.truck, Ragged(table[table != NONE], np.cumsum([0, *(table != NONE).sum(1)]))
        )
        for field in ("key", "cost", "distance", "duration"):
            routes.heads[field] = closed[field]
        return routes
