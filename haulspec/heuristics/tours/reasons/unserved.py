"""Why an order is not in the plan: what was tested, and what was found."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import chain, islice

import numpy as np

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.decoding import Calls
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.search.reason_text import before_stop, levels_of, not_placed, not_worth_serving
from haulspec.heuristics.tours.loading.filling import Filler
from haulspec.heuristics.tours.reasons import single_route
from haulspec.heuristics.tours.reasons.trial_insertion import Cargo, Insertion, Obstacle, TrialRoute, Trials
from haulspec.heuristics.tours.splitting import Division
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Term
from haulspec.support import text
from haulspec.support.records import Ints

# The unserved orders share this many tests of a route, and each gets at least the minimum.
_ROUTE_TESTS, _MIN_ROUTE_TESTS = 4000, 2
_PACKING_TESTS, _PACKING_EFFORT = 100, 300_000  # for the whole plan, and the effort of each
_MAX_CLAUSES = 4
_FLEET_IN_USE = "the fleet count is reached: "
_RIDES_ALONE = Obstacle("split", "a part of a split order must ride alone")

# Says whether these items of an order can be loaded into an empty vehicle of this type. None leaves it open.
PackingTest = Callable[[Order, Counter[str], int], bool | None]


def reasons(
    compiled: CompiledTours,
    routes: Sequence[tuple[int, Calls]],
    divide: Callable[[int], Division],
    stopped_by: str,
    packing_test: PackingTest | None = None,
) -> dict[str, str]:
    """Return the reason for each order that the routes do not serve in full.

    `routes` has each route's vehicle and stops, and `divide` gives the parts of the order with that number.
    With a `packing_test`, the heuristic packer is never called.
    """
    served: dict[str, Counter[str]] = defaultdict(Counter)
    for order, items in (call for _, calls in routes for call in calls):
        served[order.name].update(items)
    orders = compiled.problem.orders
    left_out = [at for at, order in enumerate(orders) if served.get(order.name) != Counter(order.items)]
    if not left_out:
        return {}
    explainer = _Explainer(
        compiled, routes, max(_MIN_ROUTE_TESTS, _ROUTE_TESTS // len(left_out)), stopped_by, packing_test
    )
    return {orders[at].name: explainer.reason(orders[at], divide(at), served[orders[at].name]) for at in left_out}


class _Explainer:
    def __init__(
        self,
        compiled: CompiledTours,
        routes: Sequence[tuple[int, Calls]],
        tests: int,
        stopped_by: str,
        packing_test: PackingTest | None,
    ) -> None:
        """`tests` is the most routes, and the most types of unused vehicle, that are tested for one order."""
        self._compiled, self._tests, self._stopped_by = compiled, tests, stopped_by
        self._trials, vehicles = Trials(compiled), compiled.problem.vehicles
        self._routes = [TrialRoute(self._trials, vehicle, calls) for vehicle, calls in routes]
        self._unused = [TrialRoute(self._trials, number, []) for number in range(len(vehicles))]
        self._by_fixed_cost = np.argsort([float(vehicle.fixed_cost) for vehicle in vehicles], kind="stable")
        self._of_type: dict[int, list[TrialRoute]] = defaultdict(list)
        for route in self._routes:
            self._of_type[route.vehicle].append(route)
        self._used = np.bincount([vehicle for vehicle, _ in routes], minlength=len(vehicles))
        self._free = np.array([math.inf if one.count is None else one.count for one in vehicles]) - self._used
        self._packing_test = packing_test
        self._packing_tests = _PACKING_TESTS
        self._nearest: dict[int, list[TrialRoute]] = {}

    def reason(self, order: Order, division: Division, served: Counter[str]) -> str:
        compiled, items = self._compiled, +Counter(order.items)
        problem = compiled.problem
        if not problem.vehicles:
            return "the spec has no vehicle"
        is_permitted = compiled.capacity.permitted[compiled.capacity.order_number[order.name]]
        permitted = self._by_fixed_cost[is_permitted[self._by_fixed_cost]].tolist()
        numbers = range(len(problem.vehicles))
        if not permitted:
            barred = {number: single_route.not_permitted(compiled, order, number) for number in numbers}
            return f"no vehicle may serve it ({_by_vehicle(compiled, barred)})"
        if box := single_route.misfit(compiled, order, items - served, permitted):
            return f"{box} fits no permitted vehicle"
        if "volume" in problem.terms:
            left = text.listed((f"{count} {item}" for item, count in (items - served).items()), most=8)
            return f"no room was found for {left}"

        @cache
        def cause(number: int) -> str | None:
            return single_route.not_permitted(compiled, order, number) or _alone(compiled, order, division, number)

        if all(map(cause, permitted)):
            found = _by_vehicle(compiled, {number: cause(number) for number in numbers})
            return found + single_route.how_to_divide(compiled, order, permitted)
        if division.leftover:
            left = text.listed(f"{count} {item}" for item, count in division.leftover.items())
            fleet = _fleet(compiled, (number for number in sorted(permitted) if not cause(number)))
            return f"the fleet count is too low: split over all {fleet}, it still leaves {left}"
        if division.is_doubtful:
            # The search's packer may have been short of time, so the order is tried once more.
            roomy = (one for one in permitted if not cause(one) and not compiled.capacity.obstacle(order, items, one))
            packs = [self._packs(order, items, number) for number in islice(roomy, self._tests)]
            if not any(packs):
                stop = before_stop(self._stopped_by) if None in packs else ""
                return f"no way was found to load its boxes under the loading rules{stop}{_kept_whole(compiled, order)}"
        return self._after_tests(order, division, np.array(permitted), lambda number: not cause(number))

    def _after_tests(self, order: Order, division: Division, permitted: Ints, is_able: Callable[[int], bool]) -> str:
        """Return the reason for an order that could be served if it were the only one.

        Each of its loads but the last takes an unused vehicle. The last one is also tested on the plan's routes.
        """
        loads, free = self._loads(order, division, permitted, is_able), self._free.copy()
        earlier: list[Insertion] = []
        for cargo in loads[:-1]:
            tested = self._on_unused(cargo, permitted[free[permitted] > 0], is_able)
            options = [found for _, found in tested if isinstance(found, Insertion)]
            if not options:
                return (
                    f"the fleet count is too low for the {len(loads)} loads into which it was divided: "
                    f"no unused vehicle is left that takes load {len(earlier) + 1}"
                )
            earlier.append(self._best(options))
            free[earlier[-1].route.vehicle] -= 1
        on_unused = list(self._on_unused(loads[-1], permitted[free[permitted] > 0], is_able))
        routes, are_all = self._candidates(order, permitted, is_able)
        on_routes = [(one, _RIDES_ALONE if one in self._closed else one.test(loads[-1])) for one in routes]
        options = [_with_earlier(found, earlier) for _, found in on_unused + on_routes if isinstance(found, Insertion)]
        if options:
            return self._despite(order, options)
        subject = "it" if len(loads) == 1 else f"the last of its {len(loads)} loads"
        if len(loads) == 1 and len(division.parts) > 1:
            subject = "it whole"
        return self._no_place(subject, on_routes, on_unused, are_all and all(one.is_tested_whole for one in routes))

    def _best(self, options: Iterable[Insertion]) -> Insertion:
        return min(options, key=lambda option: levels_of(self._trials.terms, option.added))

    def _despite(self, order: Order, options: list[Insertion]) -> str:
        """Return the reason for an order that has passed the tests somewhere."""
        terms, best = self._trials.terms, self._best(options)
        if skipped := not_worth_serving(terms, best.added, order.skip_cost):
            return skipped
        certain = [one for one in options if one.is_checked and not one.needs_loading]
        if certain:
            skipped = not_worth_serving(terms, self._best(certain).added, order.skip_cost)
            if skipped is None:
                return not_placed(self._stopped_by, f"{self._best(certain).route.name} can take it")
        if best.needs_loading and best.route.calls:
            types = sorted({one.route.vehicle for one in options if one.route.calls})
            opening = "" if any(not one.route.calls for one in options) else _FLEET_IN_USE
            found = (
                f"{opening}no route of the {_fleet(self._compiled, types)} could be loaded with it"
                f"{before_stop(self._stopped_by)}, though {best.route.name} has the payload and volume"
            )
        else:
            found = not_placed(self._stopped_by, f"{best.route.name} has room for it")
        return f"{found}; otherwise {skipped.removeprefix('skipped: ')}" if skipped else found

    def _no_place(
        self,
        subject: str,
        on_routes: Sequence[tuple[TrialRoute, Insertion | Obstacle]],
        on_unused: Sequence[tuple[TrialRoute, Insertion | Obstacle]],
        is_exhaustive: bool,
    ) -> str:
        by_kind: dict[tuple[str, bool], list[tuple[TrialRoute, Obstacle]]] = defaultdict(list)
        for route, found in (*on_routes, *on_unused):
            if isinstance(found, Obstacle):
                by_kind[found.kind, bool(route.calls)].append((route, found))
        clauses = []
        for (route, found), *others in islice(by_kind.values(), _MAX_CLAUSES):
            likewise = f" (likewise on {len(others)} more)" if others else ""
            clauses.append(f"on {route.name}, {found.words}{likewise}")
        details = "; ".join(clauses)
        if not details:
            return f"{_FLEET_IN_USE}no unused vehicle is left for {subject}"
        if not on_routes:
            return f"no unused vehicle takes {subject}: {details}"
        fleet = _fleet(self._compiled, sorted({route.vehicle for route, _ in on_routes}))
        if is_exhaustive:
            return f"{_FLEET_IN_USE}no route of the {fleet} could add {subject}: {details}"
        tested = text.counted(len(on_routes), "nearby route")
        stop = before_stop(self._stopped_by)
        return f"{_FLEET_IN_USE}no place was found for {subject}{stop}; tested on {tested}: {details}"

    def _loads(self, order: Order, division: Division, permitted: Ints, is_able: Callable[[int], bool]) -> list[Cargo]:
        """Return the order whole, or else its parts, merged in turn as far as a vehicle takes them."""
        compiled, whole = self._compiled, +Counter(order.items)

        def fits(items: Counter[str]) -> bool:
            roomy = (one for one in permitted.tolist() if compiled.capacity.obstacle(order, items, one) is None)
            return any(self._packs(order, items, number) is not False for number in filter(is_able, roomy))

        if len(division.parts) < 2 or (compiled.problem.split == "optional" and fits(whole)):
            return [Cargo.of(compiled, order, whole)]
        loads: list[Counter[str]] = []
        is_open = False
        for part in division.parts:
            if is_open and not part.rides_alone and fits(loads[-1] + part.items):
                loads[-1] = loads[-1] + part.items
            else:
                loads.append(part.items)
            is_open = not part.rides_alone
        return [Cargo.of(compiled, order, items) for items in loads]

    def _on_unused(
        self, cargo: Cargo, types: Ints, is_able: Callable[[int], bool]
    ) -> Iterator[tuple[TrialRoute, Insertion | Obstacle]]:
        """Yield the result for each type, until enough of them have taken the cargo."""
        taken = 0
        for number in filter(is_able, types.tolist()):
            route = self._unused[number]
            found = route.test(cargo)
            if isinstance(found, Insertion) and found.needs_loading:
                packs = self._packs(cargo.order, cargo.items, number)
                found = found._replace(needs_loading=packs is None)
                if packs is False:
                    found = Obstacle("loading", "no way was found to load its boxes")
            yield route, found
            taken += isinstance(found, Insertion)
            if taken == self._tests:
                return

    @cached_property
    def _filler(self) -> Filler:
        """It has a packer of its own, since those of the search give up once the time is over."""
        return Filler(self._compiled, Packer(self._compiled.cargo.arrays, seed_for(0, 0)))

    def _packs(self, order: Order, items: Counter[str], vehicle: int) -> bool | None:
        """Return whether the packer loads the items into an empty vehicle, or None once its tests are used up."""
        compiled = self._compiled
        if compiled.problem.vehicles[vehicle].space is None or not compiled.catalog.boxes_in(items):
            return True
        if single_route.misfit(compiled, order, items, [vehicle]):
            return False
        if not self._packing_tests:
            return None
        self._packing_tests -= 1
        if self._packing_test is not None:
            return self._packing_test(order, items, vehicle)
        goods = Counter({(order.name, item): count for item, count in items.items()})
        return self._filler.load(goods, vehicle, _PACKING_EFFORT) is not None

    @cached_property
    def _closed(self) -> set[TrialRoute]:
        """The routes that `split: forced` keeps to one part of an order, since another part shares a route."""
        if self._compiled.problem.split != "forced":
            return set()
        shared = {order.name for route in self._routes if len(route.calls) > 1 for order, _ in route.calls}
        return {route for route in self._routes if len(route.calls) == 1 and route.calls[0][0].name in shared}

    @cached_property
    def _routes_at(self) -> dict[int, list[TrialRoute]]:
        """The routes that call at each site, those with the fewest stops first."""
        routes_at: dict[int, list[TrialRoute]] = defaultdict(list)
        for route in sorted(self._routes, key=lambda route: len(route.calls)):
            for site in dict.fromkeys(order.site for order, _ in route.calls):
                routes_at[self._compiled.network.number(site)].append(route)
        return routes_at

    @cached_property
    def _visited(self) -> Ints:
        return np.array(list(self._routes_at), np.int64)

    def _near(self, site: int) -> list[TrialRoute]:
        """Return a few routes that call near the site, the nearest first."""
        if site not in self._nearest:
            km, count = self._compiled.network.distance[site, self._visited], min(len(self._visited), 4 * self._tests)
            least = np.argpartition(km, count - 1)[:count]
            sites = self._visited[least[np.argsort(km[least], kind="stable")]].tolist()
            routes = (route for one in sites for route in self._routes_at[one][: self._tests])
            self._nearest[site] = list(dict.fromkeys(islice(routes, 8 * self._tests)))
        return self._nearest[site]

    def _candidates(
        self, order: Order, permitted: Ints, is_able: Callable[[int], bool]
    ) -> tuple[list[TrialRoute], bool]:
        """Return the routes to test, and whether they are all that could serve the order."""
        types = permitted[self._used[permitted] > 0]
        of_able_types = (route for number in filter(is_able, types.tolist()) for route in self._of_type[number])
        routes = list(islice(of_able_types, self._tests + 1))
        if len(routes) <= self._tests:
            return routes, True
        near = (route for route in self._near(self._compiled.network.number(order.site)) if is_able(route.vehicle))
        return list(dict.fromkeys(chain(islice(near, self._tests), routes)))[: self._tests], False


def _with_earlier(last: Insertion, earlier: list[Insertion]) -> Insertion:
    """Return the insertion of an order's last load, with what its other loads add."""
    if not earlier:
        return last
    added: dict[Term, float] = defaultdict(float)
    for term, value in (pair for one in (last, *earlier) for pair in one.added.items()):
        added[term] += value
    is_checked = last.is_checked and all(one.is_checked and not one.needs_loading for one in earlier)
    return last._replace(added=added, is_checked=is_checked)


def _fleet(compiled: CompiledTours, numbers: Iterable[int]) -> str:
    vehicles = (compiled.problem.vehicles[number] for number in numbers)
    return text.listed(f"{vehicle.count or ''} {vehicle.name}".lstrip() for vehicle in vehicles)


def _kept_whole(compiled: CompiledTours, order: Order) -> str:
    is_divisible = compiled.problem.split == "never" and sum(order.items.values()) > 1
    return ", and 'split: never' keeps it whole" if is_divisible else ""


def _alone(compiled: CompiledTours, order: Order, division: Division, vehicle: int) -> str | None:
    """What keeps the vehicle from serving the order, or the least part of it, on a route of its own."""
    if cause := single_route.out_of_reach(compiled, order, vehicle):
        return cause
    items = +Counter(order.items)
    is_kept_whole = compiled.problem.split == "never" or (len(division.parts) == 1 and not division.is_doubtful)
    if is_kept_whole or items.total() < 2:
        cause = single_route.too_much(compiled, order, items, vehicle, "the order")
        return cause and cause + _kept_whole(compiled, order)
    units = [
        single_route.too_much(compiled, order, {item: 1}, vehicle, f"one {item}") for item in division.leftover or items
    ]
    return next(filter(None, units), None) if division.is_doubtful or all(units) else None


def _by_vehicle(compiled: CompiledTours, found: dict[int, str | None]) -> str:
    vehicles: dict[str | None, list[str]] = {}
    for number, cause in found.items():
        vehicles.setdefault(cause, []).append(compiled.problem.vehicles[number].name)
    clauses = [f"{text.listed(names)}: {cause}" for cause, names in islice(vehicles.items(), _MAX_CLAUSES)]
    if others := sum(len(names) for names in islice(vehicles.values(), _MAX_CLAUSES, None)):
        clauses.append(f"nor can {text.counted(others, 'more type')}")
    return "; ".join(clauses)
