"""The service time of each container job, by who is present. No other code of this engine asks for one."""

import numpy as np

from haulspec.compiler.service import service_minutes
from haulspec.ir.problem import Problem
from haulspec.support.records import Flags


class ServiceTimes:
    """The minutes that each job is loaded or unloaded at one customer.

    `by_truck[job, truck]` holds while a truck of that type stays with the container. `unattended[job]` holds where no
    truck of the plan is present: after a drop, and for a delivery that is postponed past the horizon. `shortest[job]`
    is the minimum over the trucks that may serve the job, for bounds that must hold whichever of them does.
    """

    def __init__(self, problem: Problem, may_serve: Flags) -> None:
        minutes = [[service_minutes(job, truck) for truck in problem.vehicles] for job in problem.jobs]
        self.by_truck = np.array(minutes, np.float64).reshape(may_serve.shape)
        self.unattended = [float(job.service) for job in problem.jobs]
        fastest = self.by_truck.min(axis=1, initial=np.inf, where=may_serve)
        self.shortest: list[float] = np.where(np.isfinite(fastest), fastest, self.unattended).tolist()
