"""Which truck may do which job, and with which other jobs: the custom rules as tables."""

from fractions import Fraction

import numpy as np

from haulspec.compiler.rule_tables import Pairs, PairTable, limit_bounds, pair_table, prohibitions
from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.rules import RouteLimit
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.rule_index import RuleIndex
from haulspec.support.records import Flags, Floats, Ints


class Compatibility:
    """The tables of a problem's rules.

    A rule sees a job with several customers as one *view* for each customer, and applies if it holds for any of them.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        problem = catalog.problem
        views_by_job = [conditions.views(job) for job in problem.jobs]
        self._views = [view for views in views_by_job for view in views]
        self._job_of_view = np.repeat(np.arange(len(problem.jobs)), [len(views) for views in views_by_job])

        pairs = Pairs(catalog, "serving", problem.vehicles, self._views)
        self.forbidden_by = {  # For each `forbid serving` rule, this is its table [job, truck].
            rule.name: self._forbidden(pairs.table([rule.where])) for rule in prohibitions(problem, "serving")
        }
        self.may_serve = self._may_serve()  # [job, truck]
        self.carries = self._carries()  # [container type, truck]
        self.sharing_class, self.incompatible = self._sharing()
        self.limit_rules = [rule for rule in problem.own_rules if isinstance(rule, RouteLimit)]
        self.limit_amounts = self._limit_amounts(views_by_job)  # [job, rule]
        self.limit_bounds = limit_bounds(catalog, self.limit_rules, problem.vehicles)  # [truck, rule]

    def _forbidden(self, table: PairTable) -> Flags:
        problem = self._catalog.problem
        truck_classes, view_classes, holds = table
        forbidden = np.zeros((len(problem.jobs), len(problem.vehicles)), np.bool_)
        np.logical_or.at(forbidden, self._job_of_view, holds[np.ix_(truck_classes, view_classes)].T)
        return forbidden

    def _may_serve(self) -> Flags:
        problem = self._catalog.problem
        rows = [[_is_available(truck, job) for truck in problem.vehicles] for job in problem.jobs]
        may_serve = np.array(rows, np.bool_).reshape(len(problem.jobs), len(problem.vehicles))
        for forbidden in self.forbidden_by.values():
            may_serve &= ~forbidden
        return may_serve

    def _carries(self) -> Flags:
        problem = self._catalog.problem
        rows = [
            [truck.carries is None or container.name in truck.carries for truck in problem.vehicles]
            for container in problem.containers
        ]
        return np.array(rows, np.bool_).reshape(len(problem.containers), len(problem.vehicles))

    def _sharing(self) -> tuple[Ints, Flags]:
        """Return each job's class, and the table of which classes may not share a route.

        Each view has one class as a rule's `a` and another as its `b`. Jobs with the same set of such pairs are alike.
        """
        problem = self._catalog.problem
        wheres = [rule.where for rule in prohibitions(problem, "sharing")]
        as_a, as_b, holds = pair_table(self._catalog, "sharing", wheres, self._views, self._views)
        pairs_by_job: list[set[tuple[int, int]]] = [set() for _ in problem.jobs]
        for job, a, b in zip(self._job_of_view.tolist(), as_a.tolist(), as_b.tolist(), strict=True):
            pairs_by_job[job].add((a, b))
        classes: dict[frozenset[tuple[int, int]], int] = {}
        class_of_job = [classes.setdefault(frozenset(pairs), len(classes)) for pairs in pairs_by_job]

        members = [(number, *pair) for pairs, number in classes.items() for pair in pairs]
        class_of_member, member_as_a, member_as_b = np.array(members, np.int64).reshape(-1, 3).T
        firsts, seconds = np.nonzero(holds[np.ix_(member_as_a, member_as_b)])
        incompatible = np.zeros((len(classes), len(classes)), np.bool_)
        incompatible[class_of_member[firsts], class_of_member[seconds]] = True
        return np.array(class_of_job, np.int64), incompatible | incompatible.T

    def _limit_amounts(self, views_by_job: list[list[Job]]) -> Floats:
        amounts = np.zeros((len(views_by_job), len(self.limit_rules)))
        index = RuleIndex(self._catalog, (rule.where for rule in self.limit_rules), ("order",))
        for job, views in enumerate(views_by_job):
            for rule in {rule for view in views for rule in index.candidates({"order": view})}:
                amounts[job, rule] = self._limit_amount(self.limit_rules[rule], views)
        return amounts

    def _limit_amount(self, rule: RouteLimit, views: list[Job]) -> float:
        """Return what a job adds to a `limit` rule. It counts once, by the first view that meets the condition."""
        if rule.subject != "order":
            return 0.0
        for view in views:
            if conditions.value_of(self._catalog, rule.where, order=view):
                value = conditions.value_of(self._catalog, rule.amount, order=view)
                return float(value) if isinstance(value, Fraction | float) else 0.0
        return 0.0


def _is_available(truck: Vehicle, job: Job) -> bool:
    """Return whether the truck may serve the job, custom rules and container types aside."""
    is_too_heavy = isinstance(job, Shipment) and truck.payload is not None and job.weight > truck.payload
    is_named = job.vehicles is None or truck.name in job.vehicles
    return is_named and not is_too_heavy and truck.count != 0 and truck.max_trips != 0
