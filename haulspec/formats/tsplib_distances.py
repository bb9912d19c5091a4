"""The distance matrix of a TSPLIB file: its explicit layouts and its distance functions (TSPLIB 95, section 2)."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from haulspec.formats.lines import Line
from haulspec.formats.tsplib import TsplibFile
from haulspec.support.limits import MAX_CELLS, MAX_MAGNITUDE

Floats = NDArray[np.float64]

# The order of a triangle by columns is that of the opposite triangle by rows.
_UPPER_BY_ROWS = ("UPPER_ROW", "UPPER_DIAG_ROW", "LOWER_COL", "LOWER_DIAG_COL")
_LOWER_BY_ROWS = ("LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_COL", "UPPER_DIAG_COL")
_LAYOUTS = ("FULL_MATRIX", *_UPPER_BY_ROWS, *_LOWER_BY_ROWS)
_INTEGERS = re.compile(r"[0-9]{1,15}(?: [0-9]{1,15})*+")
# GEO is defined with these two values.
_PI = 3.141592
_EARTH_RADIUS = 6378.388


def _nearest_integer(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _squared(points: Floats, origin: Floats) -> Floats:
    return np.asarray(((points - origin) ** 2).sum(axis=1))


def _euclidean(points: Floats, origin: Floats) -> Floats:
    return _nearest_integer(np.sqrt(_squared(points, origin)))


def _manhattan(points: Floats, origin: Floats) -> Floats:
    return _nearest_integer(np.abs(points - origin).sum(axis=1))


def _maximum(points: Floats, origin: Floats) -> Floats:
    return _nearest_integer(np.abs(points - origin).max(axis=1))


def _radians(coordinates: Floats) -> Floats:
    """Convert coordinates that are written as DDD.MM, in degrees and minutes."""
    degrees = np.trunc(coordinates)
    return np.asarray(_PI * (degrees + 5 * (coordinates - degrees) / 3) / 180)


def _geographical(points: Floats, origin: Floats) -> Floats:
    latitudes, longitudes = _radians(points).T
    latitude, longitude = _radians(origin)
    q1 = np.cos(longitudes - longitude)
    q2 = np.cos(latitudes - latitude)
    q3 = np.cos(latitudes + latitude)
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.asarray(np.floor(_EARTH_RADIUS * np.arccos(cosine) + 1))


# Each gives the distances from an origin to all points.
FUNCTIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC_3D": _euclidean,
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
    "CEIL_2D": lambda points, origin: np.ceil(np.sqrt(_squared(points, origin))),
    "FLOOR_2D": lambda points, origin: np.floor(np.sqrt(_squared(points, origin))),
    "ATT": lambda points, origin: np.ceil(np.sqrt(_squared(points, origin) / 10)),
    "GEO": _geographical,
}


def computed_matrix(file: TsplibFile, weight_type: str, rows: list[Line]) -> Floats:
    """Return the distances between the nodes whose rows of NODE_COORD_SECTION are given."""
    if len(rows) ** 2 > MAX_CELLS:
        cause = f"needs a matrix for its {weight_type} distances, which would exceed the limit of {MAX_CELLS:,} cells"
        raise file.refusal("EDGE_WEIGHT_TYPE", cause, "use EUC_2D, which needs no matrix, or fewer nodes")
    points = np.array([[float(row.number(at)) for at in range(1, len(row.words))] for row in rows])
    return np.array([FUNCTIONS[weight_type](points, origin) for origin in points])


def explicit_matrix(file: TsplibFile, size: int) -> Floats:
    """Return the matrix of EDGE_WEIGHT_SECTION, which is one stream of numbers wherever its lines break."""
    layout = file.choice("EDGE_WEIGHT_FORMAT")
    if layout not in _LAYOUTS:
        fix = f"use one of: {', '.join(_LAYOUTS)}"
        raise file.refusal("EDGE_WEIGHT_FORMAT", f"has explicit distances in the unknown format '{layout}'", fix)
    weights = np.concatenate([np.empty(0), *map(_weights, file.rows("EDGE_WEIGHT_SECTION"))])
    offset = 0 if "DIAG" in layout else 1  # of the triangle from the diagonal
    expected = size * size if layout == "FULL_MATRIX" else size * (size + 1) // 2 - offset * size
    if len(weights) != expected:
        cause = f"has {len(weights):,} distances, and {layout} has {expected:,} for {size:,} nodes"
        fix = "check DIMENSION and EDGE_WEIGHT_FORMAT; the file may also be cut short"
        raise file.refusal("EDGE_WEIGHT_SECTION", cause, fix)
    if layout == "FULL_MATRIX":
        matrix = weights.reshape(size, size)
    else:
        rows, columns = np.triu_indices(size, offset) if layout in _UPPER_BY_ROWS else np.tril_indices(size, -offset)
        matrix = np.zeros((size, size))
        matrix[rows, columns] = weights
        matrix[columns, rows] = weights
    np.fill_diagonal(matrix, 0)  # Asymmetric files put any large number there.
    if matrix.min() < 0 or matrix.max() > MAX_MAGNITUDE:
        fix = f"give each pair a distance from 0 to {MAX_MAGNITUDE:,}"
        raise file.refusal("EDGE_WEIGHT_SECTION", "has a negative or absurd distance", fix)
    return matrix


def _weights(row: Line) -> Floats:
    if _INTEGERS.fullmatch(" ".join(row.words)):
        return np.array(row.words, dtype=float)
    return np.array([float(row.number(index)) for index in range(len(row.words))])
