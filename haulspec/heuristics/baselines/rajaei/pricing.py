"""The three ways in which Rajaei et al. (2022), section 4.3, seek routes of negative reduced cost."""

from collections.abc import Iterator

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.loading.route_loads import LoadedTour
from haulspec.support.records import Flags, Floats, Ints

_MAX_TRIES = 4  # loads that fail, before the greedy search ends a route
_SMALLER = 0.85  # than an order that did not fit, must be the next one that is tried


class Pricing:
    """For one type of vehicle. Nodes are the visits that it may serve. An arc costs less by the dual of its head."""

    def __init__(
        self,
        ground: SearchContext,
        judge: FeasibilityCheck,
        vehicle: int,
        visits: Ints,
        duals: Floats,
        least_gain: float,
    ) -> None:
        """`duals` has one for each visit, and then one for each vehicle's count."""
        tours, own = ground.tours, ground.tours.vehicles[vehicle]
        self._judge, self._budget, self._vehicle, self._duals = judge, ground.budget, vehicle, duals
        self._visits = visits[tours.allowed[visits, vehicle] & ~tours.visits["rides_alone"][visits]]
        nodes, self._least_gain = tours.visits[self._visits], least_gain
        self._fleet_dual = float(duals[len(tours.visits) + vehicle])
        sites = np.concatenate([nodes["site"], [own.start, own.end]])
        between = np.ix_(sites, sites)
        with np.errstate(invalid="ignore"):  # only where there is no road
            arcs = (
                own.per_km * tours.distance[between] + own.per_minute * tours.facts[0].time_scale * tours.time[between]
            )
        arcs = np.nan_to_num(arcs, nan=np.inf, posinf=np.inf)
        arcs[:, :-2] += own.per_minute * nodes["service"] - duals[self._visits]
        self._arcs, self._first, self._last = (
            arcs[:-2, :-2],
            arcs[-2, :-2] + own.per_route - self._fleet_dual,
            arcs[:-2, -1],
        )
        self._arcs[np.ix_(nodes["is_collection"], ~nodes["is_collection"])] = np.inf
        np.fill_diagonal(self._arcs, np.inf)
        # A vehicle is full once with its deliveries, and once with its collections.
        phases = [nodes["is_collection"] == flag for flag in np.unique(nodes["is_collection"])]
        self._needs = np.array([nodes[need] * phase for phase in phases for need in ("volume", "weight")]).T
        self._volumes = nodes["volume"]
        self._room = np.array([own.volume, own.payload] * len(phases))

    def _pays(self, score: float, visits: Ints) -> bool:
        return bool(score - self._duals[visits].sum() - self._fleet_dual < -self._least_gain)

    def greedily(self, judge: FeasibilityCheck) -> Iterator[LoadedTour]:
        """From its last stop backwards, as it is loaded, a route takes the cheapest arc whose order still fits."""
        is_free = np.ones(len(self._visits), np.bool_)
        for last in np.argsort(self._last - self._duals[self._visits], kind="stable").tolist():
            nodes = [last] if is_free[last] else []
            while nodes and not self._budget.is_over():
                is_free[nodes[0]] = False
                if (longer := self._extended(nodes, is_free, judge)) is None:
                    break
                nodes = [longer[0], *nodes]
                if self._pays(longer[1].score, self._visits[nodes]):
                    yield longer[1]

    def _extended(self, nodes: list[int], is_free: Flags, judge: FeasibilityCheck) -> tuple[int, LoadedTour] | None:
        head, fits = nodes[0], is_free & (self._needs + self._needs[nodes].sum(0) <= self._room).all(1)
        # The arc into the new first stop counts that stop's dual.
        costs = np.where(
            fits, self._arcs[:, head] + self._duals[self._visits[head]] - self._duals[self._visits], np.inf
        )
        for _ in range(_MAX_TRIES):
            if costs[node := int(costs.argmin())] == np.inf:
                break
            visits = self._visits[[node, *nodes]].tolist()
            while self._judge.score(self._vehicle, visits) == np.inf and costs.min() < np.inf:
                costs[node] = np.inf
                visits[0] = int(self._visits[node := int(costs.argmin())])
            if costs[node] < np.inf and (tour := judge.tour(self._vehicle, visits)):
                return node, tour
            costs[self._volumes >= _SMALLER * self._volumes[node]] = np.inf
        return None

    def by_labels(self, most_labels: int) -> Iterator[LoadedTour]:
        """A path takes the nodes only in one fixed sequence, so it visits none twice."""
        count = len(self._visits)
        sequence = np.argsort(np.where(np.isfinite(self._arcs), self._arcs, 0).sum(1), kind="stable")
        costs, needs = np.full((count, most_labels), np.inf), np.zeros((count, most_labels, len(self._room)))
        paths: list[list[list[int]]] = []
        for rank, node in enumerate(sequence.tolist()):
            if self._budget.is_over():
                return
            reached = np.append((costs[:rank] + self._arcs[sequence[:rank], node][:, None]).ravel(), self._first[node])
            used = np.vstack([needs[:rank].reshape(-1, len(self._room)), np.zeros(len(self._room))])
            used += self._needs[node]
            kept = _undominated(np.where((used <= self._room).all(1), reached, np.inf), used, most_labels)
            costs[rank, : len(kept)], needs[rank, : len(kept)] = reached[kept], used[kept]
            before = (paths[at // most_labels][at % most_labels] if at < rank * most_labels else [] for at in kept)
            paths.append([[*path, node] for path in before])
        totals = (costs + self._last[sequence][:, None]).ravel()
        for at in np.argsort(totals, kind="stable")[: np.count_nonzero(totals < -self._least_gain)].tolist():
            visits = self._visits[paths[at // most_labels][at % most_labels]]
            if self._budget.is_over():
                return
            if self._pays(self._judge.score(self._vehicle, visits.tolist()), visits):
                yield from filter(None, [self._judge.tour(self._vehicle, visits.tolist())])


def _undominated(costs: Floats, needs: Floats, most: int) -> list[int]:
    """The cheapest labels, of which none costs more and needs more than another."""
    kept: list[int] = []
    while len(kept) < most and costs.min() < np.inf:
        ties = np.flatnonzero(costs == costs.min())
        kept.append(int(ties[needs[ties, 0].argmin()]))
        costs[(needs >= needs[kept[-1]]).all(1)] = np.inf
    return kept
