"""The sites that container trucks visit, and the roads between them."""

import numpy as np

from haulspec.compiler.network import Network
from haulspec.compiler.travel import TravelData
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.records import NONE, Flags, Ints


class DrayageNetwork:
    """The numbered sites of a problem. The last number, `nowhere`, is where a hired truck starts and ends."""

    def __init__(self, catalog: Catalog) -> None:
        network = Network(catalog.problem, _container_sites(catalog.problem))
        self.number = network.number
        self.nowhere = network.nowhere
        self.sites = [catalog.sites[name] for name in network.names]
        self.travel = _with_zero_diagonal(network.travel, self.nowhere + 1)
        self.gates = np.array([*(float(site.gate_cost) for site in self.sites), 0.0])
        self.handling = [float(site.handling) for site in self.sites]

    def reaches(self, origins: Ints, destinations: Ints) -> Flags:
        """Return, for each origin and each destination, whether no border of a region lies between them."""
        numbers = {site.region: number for number, site in enumerate(self.sites)} | {None: NONE}
        regions = np.array([*(numbers[site.region] for site in self.sites), NONE])
        here = regions[origins][:, None]
        there = regions[destinations]
        return np.asarray((here == there) | (here == NONE) | (there == NONE))


def _container_sites(problem: Problem) -> set[str]:
    """Return the names of the yards, and of the sites at which a job or a train begins or ends."""
    names = {site.name for site in problem.sites if site.empties}
    ends = [end for job in problem.jobs for end in (job.from_, job.to)]
    ends += [end for train in problem.trains for end in (train.from_, train.to)]
    for end in ends:
        if isinstance(end, str):
            names.add(end)
        else:
            names.update(end)
    return names


def _with_zero_diagonal(travel: TravelData, site_count: int) -> TravelData:
    """Return travel data in which consecutive steps at one site are one visit, with no drive between them."""
    sites = np.arange(site_count)
    distances = travel.distance(sites[:, None], sites)
    durations = travel.duration(sites[:, None], sites)
    np.fill_diagonal(distances, 0.0)
    np.fill_diagonal(durations, 0.0)
    durations[np.isinf(distances)] = np.inf
    return TravelData(distances, durations, 1.0)
