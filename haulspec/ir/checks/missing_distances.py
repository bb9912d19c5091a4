"""Pairs of sites that a vehicle could need and that no leg, matrix or coordinates cover."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from haulspec.ir.checks.truck_legs import Hops, container_hops
from haulspec.ir.model.goods import Order
from haulspec.ir.model.rules import SCOPES, Prohibition
from haulspec.ir.problem import Problem
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.ir.queries.rule_index import RuleIndex, Scope
from haulspec.support import text
from haulspec.support.diagnostics import quoted

Forbids = Callable[[Scope], bool]

_MAX_PAIRS = 50


def missing_distances(problem: Problem) -> Iterator[tuple[str, str, str]]:
    """A site, what it lacks and the fix."""
    system = {s.name: "xy" if s.x is not None else "geo" if s.lat is not None else "" for s in problem.sites}
    gaps: dict[str, dict[str, tuple[str, str]]] = {}
    for origin, destination in islice(_uncovered(problem, system), _MAX_PAIRS):
        blamed, other = (destination, origin) if not system[destination] else (origin, destination)
        gaps.setdefault(blamed, {}).setdefault(other, (origin, destination))
    for site, others in gaps.items():
        origin, destination = next(iter(others.values()))
        leg = f"leg {quoted(origin)} <-> {quoted(destination)} {{ distance: 10 km }}"
        direction = "to" if origin == site else "from"
        message = f"has no distance {direction} {text.listed(map(quoted, others), last='or')}"
        if system[origin] and system[destination]:
            yield site, message, f"one has x, y and the other lat, lon: use one system, or add {leg}"
        else:
            yield site, message, f"give both sites coordinates, put the pair in a matrix, or add {leg}"


def _uncovered(problem: Problem, system: dict[str, str]) -> Iterator[tuple[str, str]]:
    if set(system.values()) in ({"xy"}, {"geo"}):
        return
    catalog, roads, matrix = Catalog(problem), Roads(problem), problem.travel.distances
    is_full = matrix is not None and all(None not in row[:at] + row[at + 1 :] for at, row in enumerate(matrix.rows))
    in_matrix = set(matrix.sites) if matrix is not None and is_full else set()
    # Sites with one signature are covered alike, so only pairs of signatures need a look.
    signature = {site.name: (system[site.name], site.name in in_matrix, site.region) for site in problem.sites}
    orders_at = defaultdict[str | None, list[Order]](list)
    for order in problem.orders:
        orders_at[order.site].append(order)
    for_containers, forbids = dict.fromkeys(container_hops(problem)), _prohibitions(catalog, "sharing")
    for origins, destinations in (*order_hops(catalog), *for_containers):
        is_for_orders = (origins, destinations) not in for_containers
        groups: dict[tuple[str, bool, str | None], list[str]] = {}
        for name in destinations:
            if name in signature:
                groups.setdefault(signature[name], []).append(name)
        for origin in (name for name in origins if name in signature):
            kind, is_listed, _ = signature[origin]
            for (other_kind, other_is_listed, _), names in groups.items():
                if (kind and kind == other_kind) or (is_listed and other_is_listed):
                    continue
                if roads.crosses_regions(origin, names[0]):
                    continue
                for name in names:
                    is_covered = name == origin or roads.given_distance(origin, name) is not None
                    if not (is_covered or (is_for_orders and _only_rivals(problem, forbids, orders_at, origin, name))):
                        yield origin, name


def _prohibitions(catalog: Catalog, action: str) -> Forbids:
    """Return a test of whether any rule forbids this action to a pair."""
    wheres = [one.where for one in catalog.problem.own_rules if isinstance(one, Prohibition) and one.action == action]
    index = RuleIndex(catalog, wheres, SCOPES[action])
    return lambda scope: any(conditions.value_of(catalog, wheres[at], **scope) for at in index.candidates(scope))


def order_hops(catalog: Catalog) -> list[Hops]:
    hops: dict[Hops, None] = {}
    forbids = _prohibitions(catalog, "serving")
    for vehicle in catalog.problem.vehicles:
        if vehicle.start is None or vehicle.count == 0 or vehicle.carries is not None:
            continue
        orders = [
            order
            for order in catalog.problem.orders
            if (order.vehicles is None or vehicle.name in order.vehicles)
            and not forbids({"vehicle": vehicle, "order": order})
        ]
        deliveries = tuple(dict.fromkeys(one.to for one in orders if one.to is not None))
        collections = tuple(dict.fromkeys(one.from_ for one in orders if one.from_ is not None))
        # The start has hops of its own, so that vehicles from many depots share those between the orders.
        stops = deliveries if vehicle.finish is None else deliveries + collections
        hops[(vehicle.start,), stops] = None
        hops[deliveries, stops] = None
        if vehicle.finish is not None:
            hops[collections, collections] = None
            hops[deliveries + collections, (vehicle.finish,)] = None
    return list(hops)


def _only_rivals(
    problem: Problem, forbids: Forbids, orders_at: Mapping[str | None, list[Order]], origin: str, destination: str
) -> bool:
    """No vehicle starts or ends at these sites, and no two of their orders may share a route."""
    if not problem.own_rules or any({origin, destination} & {one.start, one.finish} for one in problem.vehicles):
        return False
    here, there = orders_at[origin], orders_at[destination]
    return all(forbids({"a": a, "b": b}) or forbids({"a": b, "b": a}) for a in here for b in there)
