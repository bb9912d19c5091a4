"""The sites that container trucks visit, and the roads between them."""

import numpy as np

from haulspec.compiler.network import Network
from haulspec.compiler.travel import TravelData
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.records import NONE, Flags, Ints


class DrayageNetwork:
    """`nowhere` is where a hired truck begins and ends."""

    def __init__(self, catalog: Catalog) -> None:
        problem = catalog.problem
        named = {site.name for site in problem.sites if site.empties}
        for ends in [(one.from_, one.to) for one in problem.jobs] + [(one.from_, one.to) for one in problem.trains]:
            named.update(site for end in ends for site in ((end,) if isinstance(end, str) else end))
        network = Network(problem, named)
        self.number, self.nowhere = network.number, network.nowhere
        self.sites = [catalog.sites[name] for name in network.names]
        self.distance, self.time = network.distance, network.time * network.time_scale
        for matrix in (self.distance, self.time):
            np.fill_diagonal(matrix, 0.0)  # what is done at one site in a row is one visit
        self.time[np.isinf(self.distance)] = np.inf
        self.travel = TravelData(self.distance, self.time, 1.0)
        self.gates = np.array([*(float(site.gate_cost) for site in self.sites), 0.0])
        self.handling = [float(site.handling) for site in self.sites]

    def reaches(self, origins: Ints, destinations: Ints) -> Flags:
        """[origin, destination]: whether no border lies between them."""
        numbers = {site.region: number for number, site in enumerate(self.sites)} | {None: NONE}
        regions = np.array([*(numbers[site.region] for site in self.sites), NONE])
        here, there = regions[origins][:, None], regions[destinations]
        return np.asarray((here == there) | (here == NONE) | (there == NONE))
