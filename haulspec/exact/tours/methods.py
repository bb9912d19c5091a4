"""Chooses and builds the master."""

from collections.abc import Callable
from contextlib import suppress

from haulspec.compiler import model_sizes
from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.partitioning.enumeration import TooMany
from haulspec.compiler.formulations.partitioning.tours import TourPartitioning
from haulspec.compiler.formulations.routing.arcs import Arcs
from haulspec.compiler.formulations.routing.compact import Compact
from haulspec.compiler.formulations.routing.fleet_size import fleet_size
from haulspec.compiler.tours.evaluation import Levels
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.tours.master import Master
from haulspec.exact.tours.mip_master import MipMaster
from haulspec.exact.tours.partition_master import PartitionMaster
from haulspec.mip.builder import MipBuilder
from haulspec.mip.model import MipSolver

MAX_LISTED = 400_000  # routes


class TooLarge(Exception):
    def __init__(self, coefficients: int) -> None:
        self.coefficients = coefficients


def compact_model(
    demand: Demand, known: Levels | None, has_positions: bool, should_stop: Callable[[], bool]
) -> Compact:
    fleet = fleet_size(demand, known)
    if (size := model_sizes.slot_coefficients(demand.problem, fleet, has_positions)) > model_sizes.MAX_COEFFICIENTS:
        raise TooLarge(size)
    return Compact(MipBuilder(should_stop), demand, fleet, has_positions)


def build_master(
    demand: Demand,
    method: str | None,
    known: Levels,
    check: LoadCheck,
    solver: MipSolver,
    should_stop: Callable[[], bool],
) -> tuple[Master, str]:
    """The master, and the method that it belongs to."""
    problem = demand.problem
    if method == "compact":
        return MipMaster(compact_model(demand, known, True, should_stop), check, solver), "compact"
    with suppress(TooMany):
        return PartitionMaster(TourPartitioning(demand, MAX_LISTED, should_stop), check.loads, solver), "decomposed"
    if problem.is_pure_loading or any(need.is_divisible for need in demand.needs):
        name = "decomposed" if method or model_sizes.box_count(problem) else "compact"  # with no boxes they are one
        return MipMaster(compact_model(demand, known, False, should_stop), check, solver), name
    if (size := model_sizes.arc_coefficients(problem)) > model_sizes.MAX_COEFFICIENTS:
        raise TooLarge(size)
    return MipMaster(Arcs(MipBuilder(should_stop), demand), check, solver), "decomposed"
