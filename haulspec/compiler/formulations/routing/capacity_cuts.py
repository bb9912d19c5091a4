"""Separates rounded capacity cuts (Laporte, Nobert and Desrochers 1985).

The cut for a set S of orders says that at least ceil(demand(S) / capacity) routes enter S.
"""

from dataclasses import dataclass

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.support.records import Floats


@dataclass(frozen=True)
class SeparationParameters:
    """Which violated cuts are worth adding."""

    min_violation: float = 0.02  # In routes.
    min_flow: float = 1e-6  # An order with less flow to and from a set is not joined to it.
    max_cuts: int = 60  # In one round.


_PARAMETERS = SeparationParameters()
_ROUNDING = 1e-9  # A demand that exceeds a multiple of the capacity by less than this share needs no further route.


def routes_needed(demand: Demand, uses: Floats) -> Floats:
    """Return a lower bound on the routes that each row of uses needs. It is at least one."""
    room = demand.room.max(axis=0, initial=0.0)
    counted = demand.only_grows & (room > 0)
    return np.asarray(np.ceil(uses[..., counted] / room[counted] - _ROUNDING).max(axis=-1, initial=1.0))


def violated_sets(demand: Demand, flows: Floats) -> list[list[int]]:
    """Return sets of orders whose cuts a fractional solution violates, the most violated first.

    This is a greedy heuristic. From each order it grows a set by the neighbour with the most flow to and from it,
    and keeps the stage with the largest violation. `flows` is [origin, destination], with the depot last.
    """
    edge_flows = (flows + flows.T)[:-1, :-1]
    violation_of: dict[tuple[int, ...], float] = {}
    for seed in np.flatnonzero(demand.eligible.any(axis=1)).tolist():
        members, inner_flows = _grow(seed, edge_flows)
        entering = np.arange(1, len(members) + 1) - np.cumsum(inner_flows)
        violations = routes_needed(demand, demand.min_uses[members].cumsum(axis=0)) - entering
        if violations.max() > _PARAMETERS.min_violation:
            violation_of[tuple(sorted(members[: violations.argmax() + 1]))] = violations.max()
    ordered = sorted(violation_of, key=lambda orders: (-violation_of[orders], len(orders)))
    return [list(orders) for orders in ordered[: _PARAMETERS.max_cuts]]


def _grow(seed: int, edge_flows: Floats) -> tuple[list[int], list[float]]:
    """Return the orders as they join the seed's set, and the flow between each and those before it."""
    members = [seed]
    inner_flows = [0.0]
    flow_to_set = edge_flows[seed].copy()
    flow_to_set[seed] = -np.inf
    while flow_to_set[neighbour := int(flow_to_set.argmax())] > _PARAMETERS.min_flow:
        members.append(neighbour)
        inner_flows.append(flow_to_set[neighbour])
        flow_to_set += edge_flows[neighbour]
        flow_to_set[neighbour] = -np.inf
    return members, inner_flows
