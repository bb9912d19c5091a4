"""Which truck may do which job, and with which others: the own rules as tables."""

from fractions import Fraction

import numpy as np

from haulspec.compiler.rule_tables import Pairs, PairTable, limit_bounds, pair_table, prohibitions
from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.rules import RouteLimit
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.rule_index import RuleIndex
from haulspec.support.records import Flags, Ints


class Compatibility:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, problem = catalog, catalog.problem
        jobs, trucks = problem.jobs, problem.vehicles
        views = [conditions.views(job) for job in jobs]
        self._views = [view for of_job in views for view in of_job]
        self._job_of = np.repeat(np.arange(len(jobs)), [len(of_job) for of_job in views])
        pairs = Pairs(catalog, "serving", trucks, self._views)
        self.forbidden_by = {
            rule.name: self._serving(pairs.table([rule.where])) for rule in prohibitions(problem, "serving")
        }
        self.may_serve = np.array([[_may_serve(truck, job) for truck in trucks] for job in jobs], np.bool_)
        self.may_serve = self.may_serve.reshape(len(jobs), len(trucks))
        for forbidden in self.forbidden_by.values():
            self.may_serve &= ~forbidden
        carried = [[one.carries is None or type_.name in one.carries for one in trucks] for type_ in problem.containers]
        self.carries = np.array(carried, np.bool_).reshape(len(problem.containers), len(trucks))
        self.rival_class, self.rivals = self._sharing()
        self.limits = [rule for rule in problem.own_rules if isinstance(rule, RouteLimit)]
        self.amounts = np.zeros((len(jobs), len(self.limits)))
        index = RuleIndex(catalog, (rule.where for rule in self.limits), ("order",))
        for job, of_job in enumerate(views):
            for number in {number for view in of_job for number in index.candidates({"order": view})}:
                self.amounts[job, number] = self._amount(self.limits[number], of_job)
        self.bounds = limit_bounds(catalog, self.limits, trucks)

    def _serving(self, table: PairTable) -> Flags:
        problem, (trucks, views, holds) = self._catalog.problem, table
        forbidden = np.zeros((len(problem.jobs), len(problem.vehicles)), np.bool_)
        np.logical_or.at(forbidden, self._job_of, holds[np.ix_(trucks, views)].T)
        return forbidden

    def _sharing(self) -> tuple[Ints, Flags]:
        """Each job's class, and which classes may not share a route."""
        wheres = [rule.where for rule in prohibitions(self._catalog.problem, "sharing")]
        firsts, seconds, holds = pair_table(self._catalog, "sharing", wheres, self._views, self._views)
        sides: list[set[tuple[int, int]]] = [set() for _ in self._catalog.problem.jobs]
        for job, first, second in zip(self._job_of.tolist(), firsts.tolist(), seconds.tolist(), strict=True):
            sides[job].add((first, second))
        classes: dict[frozenset[tuple[int, int]], int] = {}
        numbers = np.array([classes.setdefault(frozenset(own), len(classes)) for own in sides], np.int64)
        members = [(number, *side) for own, number in classes.items() for side in own]
        owners, firsts, seconds = np.array(members, np.int64).reshape(-1, 3).T
        rivals, (one, other) = np.zeros((len(classes),) * 2, np.bool_), np.nonzero(holds[np.ix_(firsts, seconds)])
        rivals[owners[one], owners[other]] = rivals[owners[other], owners[one]] = True
        return numbers, rivals

    def _amount(self, rule: RouteLimit, views: list[Job]) -> float:
        meeting = (view for view in views if conditions.value_of(self._catalog, rule.where, order=view))
        view = next(meeting, None) if rule.subject == "order" else None
        value = view and conditions.value_of(self._catalog, rule.amount, order=view)
        return float(value) if isinstance(value, Fraction | float) else 0.0


def _may_serve(truck: Vehicle, job: Job) -> bool:
    is_too_heavy = isinstance(job, Shipment) and truck.payload is not None and job.weight > truck.payload
    is_named = job.vehicles is None or truck.name in job.vehicles
    return is_named and not is_too_heavy and truck.count != 0 and truck.max_trips != 0
