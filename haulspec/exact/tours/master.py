"""What a proof asks of a master: a model of the routes that allows every plan, and perhaps more."""

from typing import NamedTuple, Protocol

from haulspec.compiler.loading.loads import NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Levels
from haulspec.ir.plan import Placement
from haulspec.mip.model import SolverLimits


class Solution(NamedTuple):
    trips: tuple[ExactRoute, ...]
    levels: Levels


class Goal(NamedTuple):
    """Minimise the level after those that `caps` holds down."""

    caps: Levels
    cutoff: float  # a solution above it is of no interest
    best: Solution

    @property
    def level(self) -> int:
        return len(self.caps)


class Proposal(NamedTuple):
    bound: float  # on the level, as long as no load is set aside
    trips: tuple[ExactRoute, ...] | None = None  # None if the master has nothing below the cutoff
    is_whole: bool = True  # otherwise the trips are those of a fractional solution, and worth checking
    positions: tuple[list[Placement], ...] = ()  # for each trip, nearly where the master would put its boxes


class Master(Protocol):
    def propose(self, goal: Goal, effort: SolverLimits) -> Proposal: ...

    def exclude(self, trip: ExactRoute, ban: NoGoodCut | None) -> None:
        """Never propose the trip again, nor what else the ban covers. With no ban it breaks a rule of the road."""

    def confirm(self, trip: ExactRoute, levels: Levels) -> bool:
        """The trip is possible, with these figures. True if the master had them too low, and has learnt."""

    def readmit(self) -> None:
        """Allow the loads again that were only set aside."""
