"""Finds the fields of a spec that can have no effect on any plan.

What only describes a thing is left alone: coordinates, weights, a container's length, and unused rows of master data.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from haulspec.ir.model.containers import Drayage
from haulspec.ir.model.rules import Expression, RouteLimit
from haulspec.ir.problem import Address, Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Path
from haulspec.ir.queries.subproblems import goes_onward, moves_containers

_REMOVE = "remove it"
_LOADING_RULES = "lifo support bridging fragility reach walls balance"
_AXLES = "front_axle rear_axle"


class IdleField(NamedTuple):
    address: Address
    cause: str
    fix: str
    is_reported: bool  # false for a default value, or on a site that nothing uses


def idle_fields(problem: Problem) -> Iterator[IdleField]:
    """Yield each field that the spec states and that has no effect, unless an own rule reads it."""
    read, finder = {field for path in rule_paths(problem) for field in path[1:]}, _Finder(problem)
    checks = (finder.sites, finder.travel, finder.vehicles, finder.loading, finder.drayage, finder.rail, finder.terms)
    seen: set[Address] = set()
    for found in (found for check in checks for found in check()):
        if found.address not in seen and found.address[2] not in read:
            seen.add(found.address)
            yield found


def rule_paths(problem: Problem) -> set[Path]:
    """Return every path that an own rule reads."""
    pending: list[Expression] = []
    for rule in problem.own_rules:
        pending += [rule.where, rule.amount, rule.bound] if isinstance(rule, RouteLimit) else [rule.where]
    paths = set()
    while pending:
        expression = pending.pop()
        pending += expression.operands
        if expression.path:
            paths.add(expression.path)
    return paths


class _Finder:
    """Each method yields the idle fields of one part of the language. For a field, the first cause counts."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._catalog = problem, Catalog(problem)
        self._trucks = [one for one in problem.vehicles if moves_containers(problem, one)]
        self._others = [one for one in problem.vehicles if not moves_containers(problem, one)]
        self._has_drayage = bool(problem.imports or problem.exports)
        self._has_shipments = bool(problem.shipments) or goes_onward(problem)
        ordered = {name: 1 for order in problem.orders for name, count in order.items.items() if count}
        self._goods = [self._catalog.goods[name] for name in self._catalog.pieces(ordered)]
        self._boxes = [self._catalog.boxes[one.name] for one in self._goods if one.name in self._catalog.boxes]
        self._has_weight = any(order.weight for order in problem.orders) or any(one.weight for one in self._goods)

    def _idle(
        self, kind: str, things: Iterable[Any], fields: str, cause: str, fix: str = _REMOVE, is_reported: bool = True
    ) -> Iterator[IdleField]:
        """Yield those of the fields, named with spaces between, that the things state."""
        places, names = self._problem.origin.places, fields.split()
        for thing in things:
            for field in names:
                address = (kind, getattr(thing, "name", ""), field)
                if address in places:
                    is_set = getattr(thing, field) != type(thing).model_fields[field].default
                    yield IdleField(address, cause, fix, is_reported and is_set)

    def _whole(self, kind: str, name: str, cause: str, fix: str = _REMOVE) -> Iterator[IdleField]:
        if (kind, name, "") in self._problem.origin.places:
            yield IdleField((kind, name, ""), cause, fix, True)

    def _lift_sites(self) -> set[str]:
        problem = self._problem
        sites = {job.from_ for job in problem.imports} | {job.to for job in problem.exports}
        if self._has_drayage:
            sites |= {site.name for site in problem.sites if site.empties}
        if self._has_shipments and self._trucks:
            sites |= {end for train in problem.trains for end in (train.from_, train.to)}
        return sites

    def _service_sites(self) -> set[str | None]:
        problem = self._problem
        sites: set[str | None] = {order.site for order in problem.orders}
        sites.update(site for job in problem.imports for site in job.customers)
        sites.update(site for job in problem.exports for site in job.customers)
        if self._trucks:
            sites.update(site for shipment in problem.shipments for site in shipment.ends)
            sites.update(end for one in self._others if one.onward for end in (one.onward.from_, one.onward.to))
        return sites

    def sites(self) -> Iterator[IdleField]:
        problem, sites = self._problem, self._problem.sites
        lifts, served = self._lift_sites(), self._service_sites()
        depots = {site for vehicle in problem.vehicles for site in (vehicle.start, vehicle.finish)}
        in_use = served | depots
        cause = "no container is lifted there" if lifts else "no truck lifts a container in this spec"
        plain = [site for site in sites if site.name not in lifts]
        shown = [site for site in plain if site.name in in_use or not lifts]
        yield from self._idle(
            "site", shown, "handling", cause, "remove it; the time at a stop is the order's 'service'"
        )
        yield from self._idle("site", shown, "gate_cost", cause)
        yield from self._idle("site", plain, "handling gate_cost", cause, is_reported=False)
        unvisited = [site for site in plain if site.name not in served]
        cause, fix = "nothing is served or lifted there", "to bound when vehicles leave and return, give them a 'shift'"
        yield from self._idle("site", (site for site in unvisited if site.name in depots), "open", cause, fix)
        yield from self._idle("site", unvisited, "open", cause, is_reported=False)
        if len({site.region for site in sites} - {None}) == 1:
            cause = "no site has another region, and a site with none is reached from all"
            yield from self._idle("site", sites, "region", cause, "give the other sites their regions, or remove it")
        unbounded = (site for site in sites if site.balance is None)
        yield from self._idle("site", unbounded, "imbalance_cost", "it has no 'balance'", "add balance: 0..0, say")
        if not self._has_drayage:
            in_balance = (site for site in sites if site.balance is None or site.balance[0] <= 0 <= site.balance[1])
            cause = "the spec has no import or export"
            yield from self._idle("site", in_balance, "empties balance imbalance_cost", cause)
        departures = {train.from_ for train in problem.trains} if self._has_shipments else set()
        no_departure = (site for site in sites if site.name not in departures)
        yield from self._idle("site", no_departure, "storage_cost free_storage", "no shipment leaves it by train")
        unpriced = (site for site in sites if not site.storage_cost)
        yield from self._idle("site", unpriced, "free_storage", "it has no 'storage_cost'", "add one, or remove it")

    def travel(self) -> Iterator[IdleField]:
        problem, travel = self._problem, [self._problem.travel]
        if problem.is_pure_loading:
            yield from self._whole("travel", "", "the spec has no sites")
        elif all(site.x is None and site.lat is None for site in problem.sites):
            cause = "it applies to distances from coordinates, and no site has any"
            yield from self._idle("travel", travel, "detour round", cause)
        regions = {site.name: site.region for site in problem.sites if site.region is not None}
        for leg in problem.legs if regions else ():
            if len({regions.get(leg.from_), regions.get(leg.to)} - {None}) == 2:
                cause, fix = "no vehicle drives between two regions", "remove it, or the 'region' of one end"
                yield from self._whole("leg", f"{leg.from_} -> {leg.to}", cause, fix)

    def vehicles(self) -> Iterator[IdleField]:
        problem, trucks, others = self._problem, self._trucks, self._others
        cause = "it is for container trucks, and a vehicle that serves orders drives one route with no reloading"
        fix = "remove it and raise 'count'; or add 'carries' if the vehicle is to move containers"
        yield from self._idle("vehicle", others, "max_trips", cause, fix)
        cause = "it moves containers and serves no orders"
        yield from self._idle("vehicle", trucks, f"space {_AXLES} onward", cause)
        names = {truck.name for truck in trucks}
        for pattern in problem.patterns:
            if pattern.vehicle in names:
                yield from self._whole("pattern", pattern.name, "its vehicle moves containers and serves no orders")
        if not (goes_onward(problem) or any(shipment.weight for shipment in problem.shipments)):
            fix = "remove it, or limit imports and exports by an attribute and a 'forbid serving' rule"
            yield from self._idle("vehicle", trucks, "payload", "no container has a weight", fix)
        if not self._has_weight:
            fix = "give the orders or their goods a 'weight', or remove it"
            yield from self._idle("vehicle", others, f"payload {_AXLES}", "no order has a weight", fix)
        if not self._boxes:
            fix = "remove it; to cap another measure, use a rule such as 'limit sum(order.FIELD) <= ...'"
            yield from self._idle("vehicle", others, f"space {_AXLES}", "no order has a box", fix)
        unpaid = (vehicle for vehicle in problem.vehicles if not vehicle.wait_cost)
        yield from self._idle("vehicle", unpaid, "free_wait", "it has no 'wait_cost'", "add one, or remove it")
        has_hours = any(site.open for site in problem.sites)
        has_windows = has_hours or any(order.window for order in problem.orders)
        cause = "with no 'window' and no 'open' it never waits"
        if not has_windows:
            yield from self._idle("vehicle", others, "wait_cost free_wait", cause)
        may_wait = has_hours or self._has_shipments or (problem.drayage or Drayage()).drop_and_pick
        if not (may_wait or any(job.window for job in problem.imports) or any(job.window for job in problem.exports)):
            yield from self._idle("vehicle", trucks, "wait_cost free_wait", cause)
        if problem.is_pure_loading:
            yield from self._idle("vehicle", others, "max_distance distance_cost", "with no sites it drives nowhere")
            if not (has_windows or any(order.service for order in problem.orders)):
                cause = "with no sites and no 'service' it takes no time"
                yield from self._idle("vehicle", others, "shift max_duration time_cost", cause)

    def loading(self) -> Iterator[IdleField]:
        problem, rules = self._problem, [self._problem.rules]
        holds = [vehicle for vehicle in self._others if vehicle.space is not None]
        if problem.is_pure_loading:
            cause = "with no sites there are no stops, so no box stays on board longer than another"
            for found in self._idle("rules", rules, "lifo reach", cause, "remove it, or give the orders sites"):
                # To switch `lifo` off says no more than what happens anyway, but to ask for it is a mistake.
                yield found._replace(is_reported=problem.rules.lifo) if found.address[2] == "lifo" else found
        if not self._boxes:
            yield from self._idle("rules", rules, _LOADING_RULES, "no order has a box")
        elif not holds:
            cause, fix = "no vehicle has a 'space', so boxes get no positions", "give a vehicle a 'space', or remove it"
            yield from self._idle("rules", rules, _LOADING_RULES, cause, fix)
            yield from self._idle("box", problem.boxes, "fragile turn vertical max_load loose", cause, fix)
        if not self._has_weight:
            bearing = (box for box in problem.boxes if box.max_load != 0)
            cause, fix = "no box has a weight", "give the boxes a 'weight', or remove it"
            yield from self._idle("box", bearing, "max_load", cause, fix, is_reported=bool(self._boxes))
            yield from self._idle("rules", rules, "balance", cause, fix)
        if all(vehicle.payload is None for vehicle in holds):
            cause, fix = "it is a share of the 'payload', and no vehicle with a 'space' has one", "add a 'payload'"
            yield from self._idle("rules", rules, "balance", cause, fix)
        if not problem.rules.fragility:
            cause = "the rule 'fragility' is off"
            yield from self._idle("box", problem.boxes, "fragile", cause, "remove the one or the other")
        if all(sum(order.items.values()) < 2 for order in problem.orders):
            cause = "only items can be divided, and no order has more than one"
            fix = (
                "remove it, or write bulk goods as items, as in 'item Tonne { weight: 1 t }' and 'items: { Tonne: 30 }'"
            )
            yield from self._idle("rules", rules, "split", cause, fix, is_reported=problem.split != "never")

    def drayage(self) -> Iterator[IdleField]:
        problem, rules = self._problem, self._problem.drayage or Drayage()
        if not self._has_drayage:
            yield from self._whole("drayage", "", "the spec has no import or export")
            yield from self._idle("container", problem.containers, "replaces", "the spec has no import or export")
        if not (problem.imports and problem.exports):
            cause = "a street turn takes an import and an export"
            yield from self._idle("drayage", [rules], "street_turns", cause)
        if not rules.street_turns:
            yield from self._idle("container", problem.containers, "replaces", "'street_turns' is off")
        if rules.empties == "free":
            cause, fix = "under 'empties: free' any yard may be used", "remove it, or choose 'fixed' or 'semi_free'"
            yield from self._idle("import", problem.imports, "empty_to", cause, fix)
            yield from self._idle("export", problem.exports, "empty_from", cause, fix)
        if not (any(job.empty_to for job in problem.imports) or any(job.empty_from for job in problem.exports)):
            cause = "no import or export names a yard, so any yard may be used already"
            yield from self._idle("drayage", [rules], "empties", cause, is_reported=rules.empties != "free")

    def rail(self) -> Iterator[IdleField]:
        problem, driving = self._problem, self._problem.driving
        if not self._has_shipments:
            cause, fix = "the spec has no shipment", "remove it, or add a shipment or a vehicle's 'onward'"
            yield from self._whole("rail", "", cause, fix)
            for train in problem.trains:
                yield from self._whole("train", train.name, cause, fix)
        if driving is None or driving.horizon is None:
            fix = "add driving { horizon: ... }, or remove it"
            yield from self._idle(
                "rail", [problem.rail], "postpone_cost", "with no 'horizon' nothing is postponed", fix
            )
        undated = (shipment for shipment in problem.shipments if shipment.due is None)
        yield from self._idle("shipment", undated, "late_cost", "it has no 'due'", "add 'due', or remove it")
        for vehicle in self._others:
            if vehicle.onward and vehicle.onward.late_cost is not None and vehicle.onward.due is None:
                address = ("vehicle", vehicle.name, "onward.late_cost")
                yield IdleField(address, "its 'onward' has no 'due'", "add 'due', or remove it", True)
        if not self._trucks:
            cause = "no vehicle moves containers"
            yield from self._idle("driving", [driving], "day_limit rest hours", cause, "give a vehicle 'carries'")
            yield from self._idle("shipment", problem.shipments, "service vehicles", cause)

    def terms(self) -> Iterator[IdleField]:
        problem, fix = self._problem, "take it out of the objective"
        if "empty_slots" in problem.objective and not problem.patterns:
            yield IdleField(("objective", "", "empty_slots"), "the spec has no pattern", fix, True)
        if "distance" in problem.objective and problem.is_pure_loading:
            yield IdleField(("objective", "", "distance"), "the spec has no sites", fix, True)
