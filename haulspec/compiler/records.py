"""Record arrays: kernels read their fields by name, at the speed of a C struct."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

Records = npt.NDArray[Any]
Record = Any  # one element of such an array; writing to it writes to the array
Floats = npt.NDArray[np.float64]
Ints = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]

NONE = -1  # an index that points to nothing
SLIVER = 1e-7  # of a minute or km: an exact fit is not lost to rounding


def record(ints: str = "", floats: str = "", flags: str = "", small_ints: str = "", keys: str = "") -> np.dtype[Any]:
    """A record type from its fields, by spaces. Outside kernels, `.size` and `.shape` are numpy's: index by name."""
    kinds = ((ints, np.int64), (keys, np.uint64), (floats, np.float64), (small_ints, np.int32), (flags, np.bool_))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def table(dtype: np.dtype[Any], rows: Iterable[Mapping[str, Any]]) -> Records:
    """Fields that a row leaves out are zero."""
    names = dtype.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype)


def limit(value: Any) -> float:
    """A limit as kernels compare it: infinite if left out, and a hair wide, so that an exact fit is kept."""
    return np.inf if value is None else float(value) + abs(float(value)) * 1e-13
