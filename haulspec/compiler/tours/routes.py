"""Loaded routes in bulk. A solution is such a set, and so is the pool that set partitioning chooses from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from haulspec.support.records import AnyRecords, Int32, Ints, Record


class StowedBlock(Record):
    """Like boxes, turned alike, that fill a cuboid."""

    x1: Int32
    y1: Int32
    z1: Int32
    x2: Int32
    y2: Int32
    z2: Int32
    orientation: Int32
    piece: Int32


class RouteHeader(Record):
    """`key` is the same for routes with the same vehicle and visits, in whatever sequence."""

    vehicle: int
    key: np.uint64
    score: float
    departure: float


@dataclass(frozen=True)
class Ragged:
    """Rows of different lengths: row `n` is `values[bounds[n]:bounds[n + 1]]`."""

    values: npt.NDArray[Any]
    bounds: Ints

    @classmethod
    def of(cls, rows: Sequence[Any], dtype: npt.DTypeLike) -> Self:
        bounds = _bounds([len(row) for row in rows])
        values = np.zeros(bounds[-1], dtype)
        for number in np.flatnonzero(np.diff(bounds)).tolist():  # `concatenate` is slow on many arrays of records
            values[bounds[number] : bounds[number + 1]] = rows[number]
        return cls(values, bounds)

    @classmethod
    def gather(cls, values: npt.NDArray[Any], starts: npt.NDArray[Any], sizes: npt.NDArray[Any]) -> Self:
        bounds = _bounds(sizes)
        return cls(values[np.repeat(starts - bounds[:-1], sizes) + np.arange(bounds[-1])], bounds)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        values = np.concatenate([part.values for part in parts]).astype(parts[0].values.dtype, copy=False)
        return cls(values, _bounds(np.concatenate([part.sizes for part in parts])))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    def row(self, number: int) -> npt.NDArray[Any]:
        return self.values[self.bounds[number] : self.bounds[number + 1]]

    def take(self, rows: npt.NDArray[Any]) -> Self:
        return self.gather(self.values, self.bounds[rows], self.bounds[rows + 1] - self.bounds[rows])


def _bounds(sizes: npt.ArrayLike) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


@dataclass(frozen=True)
class RouteSet:
    heads: AnyRecords
    visits: Ragged
    out_loads: Ragged  # the deliveries
    in_loads: Ragged  # the collections

    @classmethod
    def of(cls, routes: Sequence[tuple[int, Sequence[int], AnyRecords]]) -> Self:
        """Routes with deliveries only, each from its vehicle, visits and load."""
        heads = RouteHeader.zeros(len(routes))
        heads["vehicle"] = [vehicle for vehicle, _, _ in routes]
        visits, loads = [route[1] for route in routes], [route[2] for route in routes]
        return cls(
            heads,
            Ragged.of(visits, np.int64),
            Ragged.of(loads, StowedBlock.dtype),
            Ragged.of([[]] * len(routes), StowedBlock.dtype),
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        rows = (Ragged.join([getattr(part, name) for part in parts]) for name in ("visits", "out_loads", "in_loads"))
        return cls(np.concatenate([part.heads for part in parts]).astype(RouteHeader.dtype, copy=False), *rows)

    def __len__(self) -> int:
        return len(self.heads)

    def take(self, rows: npt.NDArray[Any]) -> Self:
        return type(self)(self.heads[rows], self.visits.take(rows), self.out_loads.take(rows), self.in_loads.take(rows))
