"""Which truck type may do which job, and which container types it carries."""

import numpy as np

from haulspec.compiler.rule_tables import CompiledRules
from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.problem import Problem
from haulspec.support.records import Flags


class Compatibility:
    """The tables that pair truck types with jobs, and with container types."""

    def __init__(self, problem: Problem, rules: CompiledRules) -> None:
        self.may_serve = rules.may_serve & _available(problem)  # [job, truck]
        self.carries = _carries(problem)  # [container type, truck]


def _available(problem: Problem) -> Flags:
    rows = [[_is_available(truck, job) for truck in problem.vehicles] for job in problem.jobs]
    return np.array(rows, np.bool_).reshape(len(problem.jobs), len(problem.vehicles))


def _carries(problem: Problem) -> Flags:
    rows = [
        [truck.carries is None or container.name in truck.carries for truck in problem.vehicles]
        for container in problem.containers
    ]
    return np.array(rows, np.bool_).reshape(len(problem.containers), len(problem.vehicles))


def _is_available(truck: Vehicle, job: Job) -> bool:
    """Return whether the truck may serve the job, custom rules and container types aside."""
    is_too_heavy = isinstance(job, Shipment) and truck.payload is not None and job.weight > truck.payload
    is_named = job.vehicles is None or truck.name in job.vehicles
    return is_named and not is_too_heavy and truck.count != 0 and truck.max_trips != 0
