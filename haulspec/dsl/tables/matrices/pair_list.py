"""Reads a matrix that is a list of from, to and value. Rows are not kept, so memory grows only with the values."""

from array import array
from collections.abc import Callable, Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import chain

from haulspec.dsl.semantics import spellings
from haulspec.dsl.semantics.units import UNITS
from haulspec.dsl.tables.columns import folded
from haulspec.dsl.tables.grid import Grid, Row
from haulspec.dsl.tables.matrices import captions
from haulspec.dsl.tables.matrices.cells import MatrixCells
from haulspec.dsl.tables.matrices.content import (
    MAX_STRAY_CELLS,
    Content,
    Values,
    are_strays,
    check_unit,
    full_header,
    stated_unit,
    two_values,
)
from haulspec.dsl.tables.matrices.header import end_columns
from haulspec.dsl.tables.matrices.labels import SiteLabels
from haulspec.ir.model.dimensions import LENGTH, TIME, Dimension
from haulspec.support.diagnostics import Code, error

SizeCheck = Callable[[int, int], None]  # It is given the counts of sites and of pairs, before they fill a square.


def is_list(grid: Grid, sites: SiteLabels) -> bool:
    """Tell whether a file is a list of pairs rather than a square."""
    header = grid.header.cells
    if end_columns(header) is not None:
        return True
    if len(header) < 3 or not all(header[:3]):
        return False
    if sum(map(bool, header)) == 3:
        origins = {spellings.caseless(row.cells[0]) for row in grid.rows}
        repeats_origins = len(origins) < len(grid.rows)
        if origins.issuperset(map(spellings.caseless, header[1:3])) and not (repeats_origins and sites.find(header[0])):
            return False
        # A list has no site above its values, unless it has no header and the first value is also a site's name.
        is_first_row = sites.find(header[0]) is not None and header[2][0].isdigit()
        return is_first_row or not all(map(sites.resembled, header[1:3]))
    has_pairs = any(len(row.cells) > 2 and all(map(sites.find, row.cells[:2])) for row in grid.rows)
    return has_pairs and not any(map(sites.resembled, header))


class ListReader:
    """Reads one list of pairs."""

    def __init__(self, grid: Grid, unit: str, cells: MatrixCells, sites: SiteLabels) -> None:
        self._grid = grid
        self._unit = unit
        self._cells = cells
        self._sites = sites
        self._ends = end_columns(grid.header.cells) or (0, 1)
        self._value_column = _value_column(grid, self._ends, unit)
        self._content = Content()
        # These four hold one entry for each pair. A label is given by its index in `Content.labels`.
        self._origins = array("i")
        self._destinations = array("i")
        self._lines = array("i")
        self._values: list[float | None] = []

    def read(self, rows: Iterable[Row], check_size: SizeCheck) -> Content:
        """Return what the rows say about the sites."""
        grid, content = self._grid, self._content
        if not stated_unit(full_header(grid, self._value_column)) and self._cells.has_bare_numbers(self._ends):
            content.warnings += captions.unit_warnings(captions.captions_of(grid, self._sites), self._unit)
        if grid.header.cells[self._value_column].lstrip("-.")[:1].isdigit():  # The file has no header.
            rows = chain([grid.header], rows)
        self._collect(rows)
        by_label = content.set_sites(spellings.match_labels(content.labels, self._sites.names), self._sites.names)
        index = list(map(by_label.get, content.labels))
        check_size(len(content.names), len(self._values))
        self._fill(index)
        two_way = _two_way_pairs_of_triangle(content.values)
        content.is_triangle = two_way is not None
        if two_way:
            pairs = zip(self._origins, self._destinations, self._lines, strict=True)
            line = max(line for origin, destination, line in pairs if {index[origin], index[destination]} == two_way[0])
            content.warn_of_strays(len(two_way), grid.place(Row(line, []), self._value_column))
        return content

    def _collect(self, rows: Iterable[Row]) -> None:
        grid, sites = self._grid, self._sites
        origin_column, destination_column = self._ends
        width = len(grid.header.cells)
        numbers: dict[str, int | None] = {}  # A label that can name no site has None.
        for row in rows:
            if len(row.cells) != width:
                grid.check_width(row)
                if len(row.cells) <= max(self._ends):
                    if not any(map(sites.find, row.cells)):
                        continue  # This is a note below the list.
                    raise error(Code.TABLE, "this row is too short", "give from, to and the value", grid.place(row, 0))
            for end in self._ends:
                if (label := row.cells[end]) not in numbers:
                    numbers[label] = len(numbers) if sites.find(label) else None
                    self._content.labels[label] = grid.place(row, end)
            origin = numbers[row.cells[origin_column]]
            destination = numbers[row.cells[destination_column]]
            if origin is not None and destination is not None:
                self._origins.append(origin)
                self._destinations.append(destination)
                self._lines.append(row.line)
                self._values.append(self._cells.value(row, self._value_column, origin == destination))

    def _fill(self, index: list[int | None]) -> None:
        names = self._content.names
        table: Values = [[None] * len(names) for _ in names]
        for start, end, line, value in zip(self._origins, self._destinations, self._lines, self._values, strict=True):
            origin, destination = index[start], index[end]
            if origin is None or destination is None or value is None:
                continue
            if table[origin][destination] not in (None, value):
                raise two_values(names[origin], names[destination], self._grid.place(Row(line, []), self._value_column))
            table[origin][destination] = value
        self._content.values = table


def _dimension_of(header: str) -> Dimension | None:
    if stated := stated_unit(header):
        return UNITS[stated].dimension
    return {"distance": LENGTH, "time": TIME, "duration": TIME}.get(folded(header))


def _value_column(grid: Grid, ends: tuple[int, int], unit: str) -> int:
    columns = [at for at, cell in enumerate(grid.header.cells) if cell and at not in ends]
    if len(columns) > 1:
        columns = [at for at in columns if _dimension_of(full_header(grid, at)) == UNITS[unit].dimension]
    if len(columns) != 1:
        fix = "keep three columns: from, to and the value"
        raise error(Code.TABLE, "it is not clear which column holds the value", fix, grid.place(grid.header, 0))
    check_unit(grid, columns[0], unit)
    return columns[0]


def _two_way_pairs_of_triangle(values: Values) -> list[set[int]] | None:
    """Return the few pairs that a list of one triangle gives in both directions, or None if it is no such list.

    It is one if it has most pairs, and the one-way pairs form an acyclic graph: then some order of the sites puts them
    all in one triangle.
    """
    pair_count = len(values) * (len(values) - 1) // 2
    value_count = sum(len(row) - row.count(None) - (row[at] is not None) for at, row in enumerate(values))
    if not pair_count / 2 < value_count <= pair_count + MAX_STRAY_CELLS:
        return None
    successors: dict[int, list[int]] = {origin: [] for origin in range(len(values))}
    two_way = []
    for origin, row in enumerate(values):
        for destination, value in enumerate(row):
            if value is not None and values[destination][origin] is None:
                successors[origin].append(destination)
            elif value is not None and origin < destination:
                two_way.append({origin, destination})
    listed_count = value_count - len(two_way)
    if listed_count <= pair_count / 2 or not are_strays(len(two_way), listed_count):
        return None
    try:
        TopologicalSorter(successors).prepare()
    except CycleError:
        return None
    return two_way
