"""Chooses and builds the master."""

from collections.abc import Callable
from contextlib import suppress

from haulspec.compiler import sizes
from haulspec.compiler.demand import Demand
from haulspec.compiler.fleet_size import fleet_size
from haulspec.compiler.mip import MipSolver
from haulspec.compiler.mip_builder import MipBuilder
from haulspec.compiler.models.arcs import Arcs
from haulspec.compiler.models.compact import Compact
from haulspec.compiler.models.partition import Partition
from haulspec.compiler.models.route_sets import TooMany
from haulspec.compiler.trips import Levels
from haulspec.exact.load_check import LoadCheck
from haulspec.exact.master import Master
from haulspec.exact.mip_master import MipMaster
from haulspec.exact.partition_master import PartitionMaster

MOST_LISTED = 400_000  # routes


class TooLarge(Exception):
    def __init__(self, coefficients: int) -> None:
        self.coefficients = coefficients


def compact_model(
    demand: Demand, known: Levels | None, has_positions: bool, should_stop: Callable[[], bool]
) -> Compact:
    fleet = fleet_size(demand, known)
    if (size := sizes.slot_coefficients(demand.problem, fleet, has_positions)) > sizes.MOST_COEFFICIENTS:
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
        return PartitionMaster(Partition(demand, MOST_LISTED, should_stop), check.loads, solver), "decomposed"
    if problem.is_pure_loading or any(need.is_divisible for need in demand.needs):
        name = "decomposed" if method or sizes.box_count(problem) else "compact"  # with no boxes they are one
        return MipMaster(compact_model(demand, known, False, should_stop), check, solver), name
    if (size := sizes.arc_coefficients(problem)) > sizes.MOST_COEFFICIENTS:
        raise TooLarge(size)
    return MipMaster(Arcs(MipBuilder(should_stop), demand), check, solver), "decomposed"
