"""The pricing heuristics of Rajaei et al. (2022), section 4.3, which seek routes of negative reduced cost.

A route's reduced cost is its score, less the duals of its visits and the dual of its vehicle type's count.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haulspec.compiler.service import service_minutes
from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.loading.route_loads import LoadedTour
from haulspec.support.records import Flags, Floats, Ints


@dataclass(frozen=True)
class GreedyPricingParameters:
    """How the greedy heuristic goes on after a load has failed."""

    max_failures: int = 4  # After so many for one stop, the route ends.
    smaller_share: float = 0.85  # The next order must have less than this share of the failed one's volume.


GREEDY_PRICING = GreedyPricingParameters()


class Pricing:
    """The pricing problem of one vehicle type. Its nodes are the open visits that the type may serve."""

    def __init__(
        self,
        context: SearchContext,
        check: FeasibilityCheck,
        vehicle: int,
        visits: Ints,
        duals: Floats,
        min_gain: float,
    ) -> None:
        """`duals` has one value for each visit, and then one for each vehicle type's count."""
        tours = context.tours
        self._check = check
        self._budget = context.budget
        self._vehicle = vehicle
        self._min_gain = min_gain
        self._visits = visits[tours.allowed[visits, vehicle] & ~tours.visits["rides_alone"][visits]]  # of each node
        self._node_duals = duals[self._visits]
        self._fleet_dual = float(duals[len(tours.visits) + vehicle])
        self._arcs, self._from_depot, self._to_depot = self._reduced_arc_costs(context)

        # The resources are volume and weight, once for the deliveries and once for the collections.
        is_collection = tours.visits["is_collection"][self._visits]
        loads = [is_collection == flag for flag in np.unique(is_collection)]
        self._volumes = tours.visits["volume"][self._visits]
        weights = tours.visits["weight"][self._visits]
        demands = [np.where(is_in_load, amounts, 0.0) for is_in_load in loads for amounts in (self._volumes, weights)]
        self._demands = np.array(demands).T  # [node, resource]
        self._capacities = np.array([tours.vehicles[vehicle].volume, tours.vehicles[vehicle].payload] * len(loads))

    def _reduced_arc_costs(self, context: SearchContext) -> tuple[Floats, Floats, Floats]:
        """Return the costs of the arcs between nodes, from the depot and to the depot, each less its head's dual."""
        tours = context.tours
        vehicle = tours.vehicles[self._vehicle]
        sites = np.concatenate([tours.visits["site"][self._visits], [vehicle.start, vehicle.end]])
        with np.errstate(invalid="ignore"):  # A rate of zero makes NaN of a missing road.
            costs = vehicle.distance_cost_score * tours.travel.distance(sites[:, None], sites)
            costs += vehicle.time_cost_score * tours.travel.duration(sites[:, None], sites)
        costs = np.nan_to_num(costs, nan=np.inf, posinf=np.inf)
        spec_vehicle = context.compiled.problem.vehicles[self._vehicle]
        services = np.array([service_minutes(context.parts[visit].order, spec_vehicle) for visit in self._visits])
        costs[:, :-2] += vehicle.time_cost_score * services - self._node_duals
        arcs = costs[:-2, :-2]
        is_collection = tours.visits["is_collection"][self._visits]
        arcs[np.ix_(is_collection, ~is_collection)] = np.inf
        np.fill_diagonal(arcs, np.inf)
        return arcs, costs[-2, :-2] + vehicle.fixed_cost_score - self._fleet_dual, costs[:-2, -1]

    def _is_improving(self, score: float, nodes: list[int]) -> bool:
        """Return whether the route through these nodes, which has this score, has a negative reduced cost."""
        return bool(score - self._node_duals[nodes].sum() - self._fleet_dual < -self._min_gain)

    def greedily(self, check: FeasibilityCheck) -> Iterator[LoadedTour]:
        """Yield improving routes that are built backwards, as they are loaded, by the cheapest arc whose order fits."""
        is_free = np.ones(len(self._visits), np.bool_)
        for last in np.argsort(self._to_depot - self._node_duals, kind="stable").tolist():
            if not is_free[last]:
                continue
            nodes = [last]
            while not self._budget.is_over():
                is_free[nodes[0]] = False
                extension = self._extend(nodes, is_free, check)
                if extension is None:
                    break
                node, route = extension
                nodes = [node, *nodes]
                if self._is_improving(route.score, nodes):
                    yield route

    def _extend(self, nodes: list[int], is_free: Flags, check: FeasibilityCheck) -> tuple[int, LoadedTour] | None:
        """Return the best node to put before these, and the packed route that results, or None."""
        head = nodes[0]
        fits = is_free & (self._demands + self._demands[nodes].sum(0) <= self._capacities).all(1)
        # Going backwards, an arc earns the dual of its tail instead of that of its head.
        costs = np.where(fits, self._arcs[:, head] + self._node_duals[head] - self._node_duals, np.inf)
        for _ in range(GREEDY_PRICING.max_failures):
            node = self._cheapest_feasible(costs, nodes)
            if node is None:
                return None
            if route := check.tour(self._vehicle, self._visits[[node, *nodes]].tolist()):
                return node, route
            costs[self._volumes >= GREEDY_PRICING.smaller_share * self._volumes[node]] = np.inf
        return None

    def _cheapest_feasible(self, costs: Floats, nodes: list[int]) -> int | None:
        """Return the cheapest node that may go before these, packing aside. Those that may not get an infinite cost."""
        while costs[node := int(costs.argmin())] < np.inf:
            if self._check.score(self._vehicle, self._visits[[node, *nodes]].tolist()) < np.inf:
                return node
            costs[node] = np.inf
        return None

    def by_labels(self, max_labels: int) -> Iterator[LoadedTour]:
        """Yield the improving routes among the paths of a labelling algorithm that keeps so many labels at a node."""
        for nodes in self._negative_paths(max_labels):
            if self._budget.is_over():
                return
            visits = self._visits[nodes].tolist()
            is_improving = self._is_improving(self._check.score(self._vehicle, visits), nodes)
            if is_improving and (route := self._check.tour(self._vehicle, visits)):
                yield route

    def _negative_paths(self, max_labels: int) -> list[list[int]]:
        """Return paths within the capacities whose arcs have a negative total, the cheapest first.

        A path takes the nodes only in one fixed sequence, so the graph is acyclic and every path is elementary.
        """
        resources = len(self._capacities)
        sequence = np.argsort(np.where(np.isfinite(self._arcs), self._arcs, 0).sum(1), kind="stable")
        costs = np.full((len(sequence), max_labels), np.inf)
        demands = np.zeros((len(sequence), max_labels, resources))
        paths: dict[int, list[int]] = {}  # by the label's index in the flattened `costs`
        for rank, node in enumerate(sequence.tolist()):
            if self._budget.is_over():
                return []
            # Each label so far is extended to this node. The last extension comes straight from the depot.
            extended_costs = (costs[:rank] + self._arcs[sequence[:rank], node][:, None]).ravel()
            new_costs = np.append(extended_costs, self._from_depot[node])
            new_demands = np.vstack([demands[:rank].reshape(-1, resources), np.zeros(resources)]) + self._demands[node]
            fits = (new_demands <= self._capacities).all(1)
            kept = _undominated(np.where(fits, new_costs, np.inf), new_demands, max_labels)
            costs[rank, : len(kept)] = new_costs[kept]
            demands[rank, : len(kept)] = new_demands[kept]
            first_label = rank * max_labels
            for label, source in enumerate(kept, first_label):
                paths[label] = [*paths[source], node] if source < first_label else [node]
        totals = (costs + self._to_depot[sequence][:, None]).ravel()
        negative_count = np.count_nonzero(totals < -self._min_gain)
        return [paths[label] for label in np.argsort(totals, kind="stable")[:negative_count].tolist()]


def _undominated(costs: Floats, demands: Floats, max_labels: int) -> list[int]:
    """Return the cheapest labels, without any that costs as much and uses as much of each resource as a kept one."""
    kept: list[int] = []
    while len(kept) < max_labels and costs.min() < np.inf:
        ties = np.flatnonzero(costs == costs.min())
        kept.append(int(ties[demands[ties, 0].argmin()]))
        costs[(demands >= demands[kept[-1]]).all(1)] = np.inf
    return kept
