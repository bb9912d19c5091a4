"""Trucks' routes in bulk: a solution, or a pool for set partitioning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import numpy.typing as npt

from haulspec.compiler.drayage.arrays import TaskStop, TruckRouteHeader
from haulspec.compiler.tours.routes import Ragged
from haulspec.support.records import AnyRecords, Floats, Ints


class Choice(NamedTuple):
    """What is chosen of a route's times."""

    departure: float
    # The end of each rest, by the tasks done before it (NONE: all) and whether it comes before the drive.
    rests: dict[tuple[int, bool], float]


@dataclass(frozen=True)
class TruckRoutes:
    heads: AnyRecords
    stops: Ragged

    @classmethod
    def of(cls, trucks: npt.ArrayLike, tasks: Ragged) -> Self:
        """Not yet measured, and with no times agreed for handovers."""
        heads, stops = TruckRouteHeader.zeros(len(tasks.sizes)), TaskStop.zeros(len(tasks.values))
        heads["truck"], stops["task"], stops["fetched"], stops["dropped"] = trucks, tasks.values, -np.inf, np.inf
        return cls(heads, Ragged(stops, tasks.bounds))

    @classmethod
    def none(cls) -> Self:
        return cls.of([], Ragged.of([], np.int64))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        heads = np.concatenate([part.heads for part in parts]).astype(TruckRouteHeader.dtype, copy=False)
        return cls(heads, Ragged.join([part.stops for part in parts]))

    def __len__(self) -> int:
        return len(self.heads)

    def take(self, rows: npt.NDArray[Any]) -> Self:
        return type(self)(self.heads[rows], self.stops.take(rows))

    @property
    def tasks(self) -> Ragged:
        return Ragged(self.stops.values["task"], self.stops.bounds)

    @property
    def owners(self) -> Ints:
        """The route of each stop."""
        return np.repeat(np.arange(len(self)), self.stops.sizes)


class DrayageSolution(NamedTuple):
    routes: TruckRoutes
    choices: list[Choice]  # for each route
    levels: Floats  # with those choices
