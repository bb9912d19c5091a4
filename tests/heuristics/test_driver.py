"""The search driver and the annealing schedule, on a search that only records what it is asked to do."""

import math
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from haulspec.heuristics.search.annealing_schedule import RoundLimits, geometric_temperature
from haulspec.heuristics.search.driver import Driver, DriverParameters
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

PARAMETERS = DriverParameters((0.25, 0.5, 1.0), share_best_from=0.5, idle_rounds=2, master_time_share=0.1)


class CountingWorker:
    def __init__(self):
        self.counters = SimpleNamespace(iterations=0, work=0)

    def run_slice(self, round_, progress, phase_end):
        self.counters.iterations += 1
        self.counters.work += 10


class RecordingSearch:
    def __init__(self, ample=RoundLimits(), improving_rounds=0, optimal_after=math.inf):  # noqa: B008
        self.ample, self.improving_rounds, self.optimal_after = ample, improving_rounds, optimal_after
        self.is_optimal, self.improvements, self.stops, self.limits = False, 0, [], []

    def begin_round(self):
        self.stops.append("begin")
        self.improvements = min(self.improvements + 1, self.improving_rounds)
        return self.ample

    def collect(self):
        self.stops.append("collect")
        self.is_optimal = self.stops.count("collect") >= self.optimal_after

    def share_best(self):
        self.stops.append("share")

    def recombine(self, limits):
        self.stops.append("recombine")
        self.limits.append(limits)


def driven(search, budget, threads=1, parameters=PARAMETERS, max_iterations=math.inf):
    """Return whether the search converged, and each worker's iterations."""
    workers = [CountingWorker() for _ in range(threads)]
    driver = Driver(search, workers, parameters, WorkerPool(threads, budget, lambda: None), budget)
    return driver.run(max_iterations), [worker.counters.iterations for worker in workers]


def test_a_round_recombines_after_each_phase_and_shares_only_late():
    search = RecordingSearch()
    assert driven(search, Budget(iterations=8)) == (False, [8])
    assert " ".join(search.stops) == "begin collect recombine collect share recombine collect recombine collect"


@pytest.mark.parametrize(("iterations", "shares"), [(0, [0, 0, 0]), (1, [0, 0, 1]), (11, [3, 4, 4])])
def test_the_workers_share_exactly_the_given_iterations(iterations, shares):
    search = RecordingSearch(RoundLimits(iterations=5))
    assert driven(search, Budget(iterations=iterations), threads=3) == (False, shares)


@pytest.mark.parametrize(("idle_rounds", "improving_rounds", "rounds"), [(2, 0, 2), (2, 3, 5), (0, 3, 1)])
def test_the_search_converges_after_its_idle_rounds(idle_rounds, improving_rounds, rounds):
    search = RecordingSearch(RoundLimits(work=40), improving_rounds)
    parameters = replace(PARAMETERS, idle_rounds=idle_rounds)
    assert driven(search, Budget(iterations=1000), parameters=parameters) == (True, [4 * rounds])


def test_a_search_that_is_cut_short_has_not_converged():
    parameters = replace(PARAMETERS, idle_rounds=0)
    assert driven(RecordingSearch(RoundLimits(iterations=20)), Budget(), 1, parameters) == (True, [20])
    assert driven(RecordingSearch(RoundLimits(iterations=20)), Budget(), 1, parameters, 12) == (False, [12])


def test_a_proof_or_an_interrupt_ends_the_search():
    assert driven(RecordingSearch(optimal_after=1), Budget(iterations=100)) == (True, [25])
    budget, search = Budget(iterations=100), RecordingSearch()
    search.collect = budget.interrupted.set
    assert (driven(search, budget), search.limits) == ((False, [25]), [])


def test_the_master_is_limited_by_nodes_under_iterations_and_else_by_time():
    by_iterations, by_time = RecordingSearch(), RecordingSearch(RoundLimits(iterations=4))
    driven(by_iterations, Budget(time.monotonic() + 1e6, iterations=4))
    driven(by_time, Budget(time.monotonic() + 1e6))
    assert {(limits.seconds, limits.nodes) for limits in by_iterations.limits} == {(None, 50)}
    assert {(round(limits.seconds, -3), limits.nodes) for limits in by_time.limits} == {(1e5, None)}


@pytest.mark.parametrize(
    ("progress", "reused_share", "temperature"), [(0, 0, 100), (0.5, 0, 10), (1, 0, 1), (0, 1, 100**0.3), (1, 1, 1)]
)
def test_cooling_is_geometric_and_a_warm_start_begins_cooler(progress, reused_share, temperature):
    assert geometric_temperature(100, 1, progress, reused_share) == pytest.approx(temperature)
