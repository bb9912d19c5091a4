"""The heuristic engine, from a `Problem` to a `Plan`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from haulspec.compiler.loading.loads import LoadChecker
from haulspec.compiler.model_sizes import box_count
from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.decoding import calls_of, loaded_routes, to_plan
from haulspec.compiler.tours.routes import Ragged, RouteSet, StowedBlock
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.tours.construction.route_first import RouteFirst
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.driver import TourSearch
from haulspec.heuristics.tours.loading import fewest_vehicles, max_volume
from haulspec.heuristics.tours.loading.filling import Filler, as_routes
from haulspec.heuristics.tours.loading.route_loads import RouteLoader
from haulspec.heuristics.tours.reasons.unserved import reasons
from haulspec.heuristics.tours.splitting import Division, Splitter
from haulspec.heuristics.tours.warm_start import WarmStart
from haulspec.heuristics.tours.worker import TourSolution
from haulspec.ir.plan import Plan, Run
from haulspec.ir.problem import Problem
from haulspec.mip.model import MipSolver
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

_SPLITTING_SHARE = 0.2  # of the time
_MAX_EFFORT_PER_LOAD = 60_000_000
_MIN_EFFORT_PER_LOAD = 1_000_000  # however short the limit: the search cannot mend a poor full load
_BUILDING_SECONDS_PER_ORDER = 2e-3
# Decoding, verifying and writing happen after the search, within the time limit.
_SECONDS_PER_BOX, _SECONDS_PER_ORDER = 1.3e-4, 2e-4


@dataclass(frozen=True)
class Progress:
    """The best solution so far."""

    routes: int
    distance: float
    unserved: int


class Engine:
    def __init__(
        self,
        problem: Problem,
        seed: int,
        threads: int,
        budget: Budget,
        solver: MipSolver,
        check_load: LoadChecker,
        report: Callable[[Progress | None], None],
    ) -> None:
        self._compiled = CompiledTours(problem)
        self._seed, self._budget, self._solver, self._report = seed, budget, solver, report
        self._check_load = check_load
        self._standing: Progress | None = None
        self._crew = WorkerPool(threads, budget, lambda: report(self._standing))
        self._packers = [
            Packer(self._compiled.cargo.arrays, seed_for(seed, 1000 + at), budget.is_overdue) for at in range(threads)
        ]
        self._fillers = [Filler(self._compiled, packer) for packer in self._packers]
        budget.set_aside(_SECONDS_PER_BOX * box_count(problem) + _SECONDS_PER_ORDER * len(problem.orders))

    def plan(self, start: Plan | None = None) -> Plan:
        compiled, budget = self._compiled, self._budget
        if max_volume.applies(compiled):
            return self._filled(*max_volume.fill_fleet(compiled, self._fillers, self._crew, budget))
        loads = None
        if start is None and fewest_vehicles.applies(compiled):
            loads = fewest_vehicles.fill_until_loaded(compiled, self._fillers, self._crew, budget)
        if loads and fewest_vehicles.is_best(compiled, loads):
            return self._filled(*as_routes(compiled, loads), has_converged=True)
        filled = self._filled(*as_routes(compiled, loads)) if loads else None
        earlier = WarmStart(compiled, start or Plan())
        plan = self._searched(self._divide(earlier, may_make_lots=True), partial(self._ruin_and_recreate, earlier))
        if filled is not None and fewest_vehicles.is_better(compiled.problem, filled, plan):
            return filled.model_copy(update={"run": plan.run})
        return plan

    def _filled(self, parts: list[Part], routes: RouteSet, has_converged: bool = False) -> Plan:
        divisions = [Division() for _ in self._compiled.problem.orders]
        iterations = 0 if has_converged else self._budget.iterations or 0
        return self._decoded(divisions, parts, SearchResult(routes, iterations, has_converged))

    def _ruin_and_recreate(self, earlier: WarmStart, ground: SearchContext) -> SearchResult:
        report, start = partial(self._note, ground.parts), earlier.routes(ground.parts, self._packers[0])
        route_first = RouteFirst(ground, self._crew, self._packers)
        if route_first.applies(start):
            found = route_first.run(report, start)
        else:
            search = TourSearch(ground, self._crew)
            found = SearchResult(search.run(report, start).routes, search.iterations, search.has_converged)
        routes = RouteLoader(self._compiled.cargo, ground.parts).without_gaps(found.routes, self._packers[0])
        return found._replace(routes=routes)

    def plan_by(self, method: Callable[[SearchContext], SearchResult]) -> Plan:
        divisions = self._divide(WarmStart(self._compiled, Plan()), may_make_lots=False)
        return self._searched(divisions, lambda ground: self._crew.run([partial(method, ground)])[0])

    def _searched(self, divisions: list[Division], search: Callable[[SearchContext], SearchResult]) -> Plan:
        compiled, parts = self._compiled, [part for division in divisions for part in division.parts]
        if not (parts and compiled.problem.vehicles):
            return self._decoded(divisions, parts, SearchResult(RouteSet.of([]), 0, True))
        tours = compiled.tours(parts)
        # A doubtful order keeps its full penalty, but no time is spent on hunting for its place.
        tours.visits["is_required"] &= [not division.is_doubtful for division in divisions for _ in division.parts]
        solo_loads = Ragged.of([load for division in divisions for load in division.loads], StowedBlock.dtype)
        ground = SearchContext(
            compiled, parts, tours, solo_loads, self._seed, self._budget, self._solver, self._check_load
        )
        return self._decoded(divisions, parts, search(ground))

    def _decoded(self, divisions: list[Division], parts: list[Part], found: SearchResult) -> Plan:
        compiled, (routes, iterations, has_converged) = self._compiled, found
        stopped_by = self._budget.stopped_by(iterations, has_converged)
        unserved = self._reasons(divisions, parts, routes, stopped_by)
        plan = to_plan(compiled, loaded_routes(compiled, parts, routes), unserved)
        run = Run(seed=self._seed, threads=self._crew.size, iterations=iterations, stopped_by=stopped_by)
        return plan.model_copy(update={"run": run})

    def _divide(self, earlier: WarmStart, may_make_lots: bool) -> list[Division]:
        orders, vehicles = self._compiled.problem.orders, self._compiled.problem.vehicles
        # Where orders compete for vehicles of a limited type, one splitter must see them all.
        threads = 1 if len(vehicles) > 1 and any(one.count is not None for one in vehicles) else self._crew.size
        splitters = [Splitter(self._compiled, filler, may_make_lots) for filler in self._fillers]
        found = [splitters[0].quickly(order) for order in orders]
        hard = [at for at, division in enumerate(found) if division is None]
        loads = sum(splitters[0].expected_loads(orders[at]) for at in hard)
        effort = self._budget.effort(_SPLITTING_SHARE, reserved=_BUILDING_SECONDS_PER_ORDER * len(orders))
        effort = int(min(effort * min(threads, len(hard)) / max(1.0, loads), _MAX_EFFORT_PER_LOAD))
        effort = max(effort, _MIN_EFFORT_PER_LOAD)

        def divide_share(thread: int) -> None:
            for at in hard[thread::threads]:
                before = earlier.parts.get(orders[at].name, [])
                found[at] = splitters[thread].thoroughly(orders[at], effort, before)

        self._crew.run([partial(divide_share, thread) for thread in range(threads)])
        return [division for division in found if division is not None]

    def _note(self, parts: list[Part], best: TourSolution) -> None:
        problem, network, routes = self._compiled.problem, self._compiled.network, best.routes
        distance = 0.0
        for number, head in enumerate(routes.heads):
            vehicle = problem.vehicles[head["vehicle"]]
            names = [vehicle.start, *(parts[visit].order.site for visit in routes.visits.row(number)), vehicle.finish]
            sites = list(map(network.number, names))
            distance += float(network.distance[sites[:-1], sites[1:]].sum())
        served = {parts[visit].order.name for visit in routes.visits.values}
        self._standing = Progress(len(routes), distance, len(problem.orders) - len(served))

    def _reasons(self, divisions: list[Division], parts: list[Part], routes: RouteSet, stop: str) -> dict[str, str]:
        driven = [(vehicle, calls_of(parts, routes, at)) for at, vehicle in enumerate(routes.heads["vehicle"].tolist())]
        return reasons(self._compiled, driven, divisions.__getitem__, stop)
