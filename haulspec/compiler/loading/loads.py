"""The loads of a trip, and what is known to be impossible."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop
from haulspec.ir.plan import Placement
from haulspec.ir.problem import Problem


class Load(NamedTuple):
    """The boxes that a route delivers, or those that it collects."""

    hold: int  # the first vehicle with this space, payload and axles
    calls: tuple[OrderStop, ...]  # from the one on board shortest; sorted where that does not matter

    @property
    def mask(self) -> int:
        return sum(1 << call.order for call in self.calls)

    @property
    def unordered(self) -> "Load":
        return Load(self.hold, tuple(sorted(self.calls)))


class PackingAnswer(NamedTuple):
    """From the exact check of a load."""

    is_possible: bool | None
    placements: list[Placement]  # if positions on a grid were asked for
    work: float  # in deterministic seconds


# Seeks positions for a load, with at most this much work, until it is told to stop.
LoadChecker = Callable[[CompiledTours, Load, float, Callable[[], bool]], PackingAnswer]


class NoGoodCut(NamedTuple):
    """A load that no plan may have. Taking a box away can take support away, so by itself it bans no larger load."""

    load: Load
    with_more: bool = False  # it holds whatever boxes are added
    in_any_order: bool = False
    is_proved: bool = True  # otherwise the load is only set aside, and no bound may rest on that

    def covers(self, load: Load) -> bool:
        mine = {call.order: call for call in self.load.calls}
        theirs = [call for call in load.calls if call.order in mine]
        if len(theirs) < len(mine) or not (self.in_any_order or [call.order for call in theirs] == list(mine)):
            return False
        if not self.with_more:
            return len(load.calls) == len(mine) and all(call == mine[call.order] for call in theirs)
        return all(dict(call.items).get(item, 0) >= count for call in theirs for item, count in mine[call.order].items)


def stays_matter(problem: Problem) -> bool:
    rules, has_axles = problem.rules, any(vehicle.front_axle for vehicle in problem.vehicles)
    return not problem.is_pure_loading and (rules.lifo or rules.reach is not None or rules.walls or has_axles)


class Loads:
    def __init__(self, compiled: CompiledTours) -> None:
        problem = self._problem = compiled.problem
        self.stays_matter = stays_matter(problem)
        kinds = [(one.space, one.payload, one.front_axle, one.rear_axle) for one in problem.vehicles]
        self.hold_of = [None if kind[0] is None else kinds.index(kind) for kind in kinds]
        items = {item for order in problem.orders for item in order.items}
        self.boxed_items = {item for item in items if compiled.catalog.boxes_in({item: 1})}
        self._bans: list[NoGoodCut] = []
        self._masks: list[int] = []
        self._near: dict[tuple[int, int], tuple[int, list[NoGoodCut]]] = {}

    def of(self, trip: ExactRoute) -> Iterator[Load]:
        if (hold := self.hold_of[trip.vehicle]) is None:
            return
        phases: tuple[list[OrderStop], list[OrderStop]] = [], []
        for call in trip.calls:
            if items := tuple(pair for pair in call.items if pair[0] in self.boxed_items):
                phases[self._problem.orders[call.order].is_collection].append(OrderStop(call.order, items))
        for calls in filter(None, (phases[0], phases[1][::-1])):
            yield Load(hold, tuple(calls if self.stays_matter else sorted(calls)))

    def ban(self, ban: NoGoodCut) -> None:
        self._bans.append(ban)
        self._masks.append(ban.load.mask)

    def readmit(self) -> None:
        """Forget what was only set aside."""
        self._bans = [ban for ban in self._bans if ban.is_proved]
        self._masks, self._near = [ban.load.mask for ban in self._bans], {}

    def ban_on(self, load: Load) -> NoGoodCut | None:
        """The widest that covers it, a proved one if there is any."""
        mask = load.mask
        seen, near = self._near.get((load.hold, mask), (0, []))
        if seen < len(self._bans):
            within = (self._bans[at] for at in range(seen, len(self._bans)) if not self._masks[at] & ~mask)
            near = near + [
                ban for ban in within if ban.load.hold == load.hold and (ban.with_more or ban.load.mask == mask)
            ]
            near.sort(key=lambda ban: (not ban.is_proved, not ban.in_any_order, not ban.with_more))
            self._near[load.hold, mask] = len(self._bans), near
        return next((ban for ban in near if ban.covers(load)), None)
