"""Set partitioning where many orders are alike, so that a good route can be driven many times.

Interchangeable visits share one row, as in the cutting-stock model of Gilmore and Gomory (1961). The linear program
over the pool is rounded by diving, and the search inserts the visits that are left over.
"""

from dataclasses import replace

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import Ragged, RouteSet
from haulspec.heuristics.search.set_partitioning import sift
from haulspec.heuristics.tours.worker import TourSolution
from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.support.records import Floats, Ints

_MIN_CLASS_SIZE = 3  # on average
_MIN_ROUTES = 30  # with fewer, rounding loses more than the linear program gains
_MIN_GAIN = 0.002  # of the score, that the linear program must promise
_DIVE_STEPS, _DIVE_COLUMNS = 8, 3000
_INSERTION_MARKUP = 1.15
_MIN_FRACTION = 0.5  # a column with less is rounded down, though it would fit
_MAX_KEPT = 20_000  # routes carried from one solve to the next
_PRICING_ROUNDS = 12
_TRAITS = "site weight volume earliest latest service penalty first_class second_class is_collection is_required"


def visit_classes(tours: Tours) -> Ints:
    """Return the class of each visit. Visits share one if any may take another's place on any route."""
    visits, classes = tours.visits, dict[object, int]()
    traits = visits[_TRAITS.split()].tolist()
    is_unique = (visits["content_count"] > 0) | (visits["part_count"] > 1)  # loads and siblings name the very order
    numbers = []
    for number, (first, count) in enumerate(visits[["first_use", "use_count"]].tolist()):
        uses = tours.uses[first : first + count].tolist()
        key = (traits[number], tours.allowed[number].tobytes(), tours.slots[number].tobytes(), *uses)
        numbers.append(classes.setdefault(number if is_unique[number] else key, len(classes)))
    return np.array(numbers, np.int64)


class AggregatedMaster:
    def __init__(self, tours: Tours, solver: MipSolver) -> None:
        self._tours, self._solver, self._classes = tours, solver, visit_classes(tours)
        self._counts = np.bincount(self._classes)
        self._hashes = np.random.default_rng(0).integers(2**63, size=len(self._counts) + len(tours.vehicles))
        self._pool = RouteSet.of([])

    def applies(self, best: TourSolution) -> bool:
        has_lots = self._tours.facts[0].per_stop > 0
        are_alike = len(self._classes) >= _MIN_CLASS_SIZE * len(self._counts)
        return are_alike and not has_lots and len(best.routes) >= _MIN_ROUTES

    def rounded(self, best: TourSolution, seen: list[RouteSet], effort: SolverLimits) -> RouteSet | None:
        """Return routes for most of the visits, or None if the pool promises no gain over `best`."""
        pool = RouteSet.join([self._distinct(best.routes), self._distinct(RouteSet.join([self._pool, *seen]))])
        scale, classes = max(best.score, 1e-9) / 1000, len(self._counts)
        model = self._model(pool, scale)
        first = np.arange(classes + min(len(pool), len(best.routes) + 4 * classes))
        if (sifted := sift(model, first, self._solver, effort, _PRICING_ROUNDS)) is None:
            return None
        self._pool = pool.take(np.argsort(sifted.reduced[classes:], kind="stable")[:_MAX_KEPT])
        if sifted.value * scale > (best.score + best.penalty) - _MIN_GAIN * best.score:
            return None
        # What the dive leaves over is inserted by the search, at somewhat more than its dual price.
        cost = model.cost.copy()
        cost[:classes] = np.minimum(cost[:classes], _INSERTION_MARKUP * sifted.duals[:classes].clip(min=0))
        promising = np.union1d(sifted.columns, np.argsort(sifted.reduced, kind="stable")[:_DIVE_COLUMNS])
        promising = np.union1d(promising, np.arange(classes))
        values = np.zeros(len(cost))
        values[sifted.columns] = sifted.values
        times = self._dive(replace(model, cost=cost).take(promising), values[promising], effort)
        return self._with_own_visits(pool.take(np.repeat(promising - classes, times)))

    def _dive(self, model: Mip, values: Floats, effort: SolverLimits) -> Ints:
        """Return how often each route is driven: round the solution, solve again for the rest, and so on."""
        classes, rest = len(self._counts), effort.countdown()
        times, room, columns = np.zeros(len(values), np.int64), model.row_upper.copy(), np.arange(len(values))
        for _ in range(_DIVE_STEPS):
            values[:classes] = 0
            step = _rounded(model.take(columns), values, room)
            times[columns] += step
            too_many = np.add.reduceat(model.coefficients > room[model.rows], model.column_starts[:-1])
            too_many[:classes] = 0
            columns = np.flatnonzero(too_many == 0)
            if not step.any() or len(columns) == classes or rest().is_over():
                break
            lower = np.append(room[:classes], model.row_lower[classes:])
            result = self._solver(replace(model.take(columns), row_lower=lower, row_upper=room.copy()), rest())
            if result.values is None:
                break
            values = result.values.copy()
        return times

    def _distinct(self, routes: RouteSet) -> RouteSet:
        """Return the cheapest of the routes with each vehicle and mix of classes."""
        if not len(routes):
            return routes
        keys = np.add.reduceat(self._hashes[self._classes[routes.visits.values]], routes.visits.bounds[:-1])
        keys += self._hashes[len(self._counts) + routes.heads["vehicle"]]
        by_score = np.argsort(routes.heads["score"], kind="stable")
        return routes.take(by_score[np.unique(keys[by_score], return_index=True)[1]])

    def _model(self, routes: RouteSet, scale: float) -> Mip:
        """Return the model: a column for leaving out a visit of each class, then the routes.

        Its rows are the classes, and then the vehicles.
        """
        classes, vehicles = len(self._counts), self._tours.vehicles
        height, numbers = classes + len(vehicles), classes + np.arange(len(routes))
        rows = [np.arange(classes), self._classes[routes.visits.values], classes + routes.heads["vehicle"]]
        columns = [np.arange(classes), np.repeat(numbers, routes.visits.sizes), numbers]
        cells, coefficients = np.unique(np.concatenate(columns) * height + np.concatenate(rows), return_counts=True)
        penalties = np.bincount(self._classes, self._tours.visits["penalty"]) / self._counts
        count = classes + len(routes)
        return Mip(
            # As in `partition_model`, ten times the whole plan keeps a required order in.
            cost=np.concatenate([np.minimum(penalties / scale, 10_000), routes.heads["score"] / scale]),
            lower=np.zeros(count),
            upper=np.full(count, np.inf),
            is_integer=np.zeros(count, np.bool_),
            row_lower=np.concatenate([self._counts, np.zeros(len(vehicles))]),
            row_upper=np.concatenate([self._counts, vehicles["count"]]).astype(np.float64),
            column_starts=np.searchsorted(cells // height, np.arange(count + 1)),
            rows=cells % height,
            coefficients=coefficients.astype(np.float64),
        )

    def _with_own_visits(self, routes: RouteSet) -> RouteSet:
        """Return the routes with each visit replaced by another of its class, so that none is on two."""
        wanted = self._classes[routes.visits.values]
        order, by_class = np.argsort(wanted, kind="stable"), np.argsort(self._classes, kind="stable")
        ranks = np.arange(len(wanted)) - np.searchsorted(wanted[order], wanted[order])
        visits = np.empty_like(wanted)
        visits[order] = by_class[(np.cumsum(self._counts) - self._counts)[wanted[order]] + ranks]
        return replace(routes, visits=Ragged(visits, routes.visits.bounds))


def _rounded(model: Mip, values: Floats, room: Floats) -> Ints:
    """Return the values rounded down, and then up the largest fractions first. It takes them out of `room`."""
    times = np.floor(values + 1e-6).astype(np.int64)
    taken = model.coefficients * np.repeat(times, np.diff(model.column_starts))
    room -= np.bincount(model.rows, taken, len(room))
    fractions = values - times
    for column in np.argsort(-fractions, kind="stable")[: np.count_nonzero(fractions >= _MIN_FRACTION)]:
        entries = slice(*model.column_starts[column : column + 2])
        if (model.coefficients[entries] <= room[model.rows[entries]]).all():
            room[model.rows[entries]] -= model.coefficients[entries]
            times[column] += 1
    return times
