"""Makes a new plan look like the earlier one where it can: the same ids, and the same loads."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

from haulspec.ir.plan import Plan, Route
from haulspec.ir.problem import Problem
from haulspec.verify import violations


def orders_on(route: Route) -> list[str]:
    return list(dict.fromkeys(name for stop in route.stops if (name := stop.order or stop.container_of)))


def with_earlier_ids(routes: Sequence[Route], earlier: Sequence[Route], taken: set[str]) -> list[Route]:
    """A route takes the id of the earlier one, of its type, with which it shares most orders. `taken` are never new."""
    holders: dict[tuple[str, str], list[int]] = {}
    for at, route in enumerate(earlier):
        for order in orders_on(route):
            holders.setdefault((route.vehicle, order), []).append(at)
    shared = Counter(
        (new, old)
        for new, route in enumerate(routes)
        for order in orders_on(route)
        for old in holders.get((route.vehicle, order), ())
    )
    ids, given = dict[int, str](), set[str]()
    for new, old in sorted(
        shared, key=lambda pair: (-shared[pair], _calls(routes[pair[0]]) != _calls(earlier[pair[1]]))
    ):
        if new not in ids and earlier[old].id not in given:
            ids[new] = earlier[old].id
            given.add(earlier[old].id)
    fresh = {vehicle: _fresh_ids(vehicle, taken) for vehicle in {route.vehicle for route in routes}}
    return [one.model_copy(update={"id": ids.get(at) or next(fresh[one.vehicle])}) for at, one in enumerate(routes)]


def _fresh_ids(vehicle: str, taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{vehicle}-{number}") not in taken)


def _calls(route: Route) -> list[object]:
    return [(stop.order, stop.items) for stop in route.stops if stop.order]


def with_earlier_loads(problem: Problem, routes: Sequence[Route], earlier: Sequence[Route]) -> list[Route]:
    """A route with the same stops as before is loaded as before, if that still keeps the rules."""
    before = {route.id: route for route in earlier}
    trials = {
        route.id: route.model_copy(update={"load": old.load})
        for route in routes
        if (old := before.get(route.id)) and _calls(old) == _calls(route) and old.load != route.load
    }
    broken = {one.route for one in violations(problem, Plan(routes=tuple(trials.values())))} if trials else set()
    return [route if route.id in broken else trials.get(route.id, route) for route in routes]
