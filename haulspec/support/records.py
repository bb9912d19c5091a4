"""Typed record arrays, whose fields kernels read by name at the speed of a C struct.

A record is declared as a class with annotated fields, from which its numpy dtype is derived:

    class Node(Record):
        next: Int32
        ready: float

    nodes = Node.zeros(10)  # a RecordArray[Node]
    nodes[3].ready = 1.5  # writes to the array
    nodes["ready"].max()

mypy checks both forms of access, the second through the plugin in `.ci/mypy_records.py`.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Ints = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]
Int32 = Annotated[int, "int32"]  # A field of this type takes half the memory of an `int`.

NONE = -1  # An index that points to nothing.
EPSILON = 1e-7  # The tolerance on minutes and kilometres, so that an exact fit is not lost to rounding.

_FIELD_TYPES: dict[object, type] = {
    int: np.int64,
    np.uint64: np.uint64,
    float: np.float64,
    Int32: np.int32,
    bool: np.bool_,
}

R_co = TypeVar("R_co", bound="Record", covariant=True)


class RecordArray(np.ndarray[Any, Any], Generic[R_co]):
    """The static type of an array of records with one dimension. At run time such an array is a plain ndarray."""

    if TYPE_CHECKING:

        def __getitem__(self, index: Any) -> Any: ...

        def __setitem__(self, index: Any, value: Any) -> None: ...

        def __iter__(self) -> Iterator[R_co]: ...  # type: ignore[override]


class RecordMatrix(np.ndarray[Any, Any], Generic[R_co]):
    """The static type of an array of records with two dimensions."""

    if TYPE_CHECKING:

        def __getitem__(self, index: Any) -> Any: ...

        def __setitem__(self, index: Any, value: Any) -> None: ...

        def __iter__(self) -> Iterator[RecordArray[R_co]]: ...  # type: ignore[override]


class Record:
    """The base class of record declarations. An instance is always an element of an array, and is never constructed."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = [(name, np.dtype(_FIELD_TYPES[kind])) for name, kind in cls.__annotations__.items()]
        if hidden := [name for name, _ in fields if hasattr(np.record, name)]:
            raise TypeError(
                f"{cls.__name__}.{hidden[0]} needs another name: in Python, numpy's attribute would hide it"
            )
        fields.sort(key=lambda field: -field[1].itemsize)  # The widest fields come first, so that none needs padding.
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def zeros(cls, count: int) -> RecordArray[Self]:
        """Return an array of `count` records whose fields are all zero."""
        return cast(RecordArray[Self], np.zeros(count, cls.dtype))

    @classmethod
    def zero_matrix(cls, rows: int, columns: int) -> RecordMatrix[Self]:
        """Return a matrix of records whose fields are all zero."""
        return cast(RecordMatrix[Self], np.zeros((rows, columns), cls.dtype))

    @classmethod
    def table(cls, rows: Iterable[Mapping[str, Any]]) -> RecordArray[Self]:
        """Return an array with one record for each mapping. A field that a mapping leaves out is zero."""
        names, rows = cls.dtype.names or (), list(rows)
        if unknown := set().union(*rows) - set(names):
            raise KeyError(f"{cls.__name__} has no field {min(unknown)}")
        return cast(RecordArray[Self], np.array([tuple(row.get(name, 0) for name in names) for row in rows], cls.dtype))


def limit(value: Any) -> float:
    """Return an upper limit as kernels compare it: infinite for None, and else widened to allow an exact fit."""
    return np.inf if value is None else float(value) + abs(float(value)) * 1e-13
