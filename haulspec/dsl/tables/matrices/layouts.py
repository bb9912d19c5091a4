"""The two layouts of a matrix file: a labelled square, and a list of from, to and value.

Rows are read one at a time and not kept, so that memory grows only with the values.
"""

import re
from array import array
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import chain

from haulspec.dsl.semantics import spellings
from haulspec.dsl.semantics.units import LENGTH, TIME, UNITS, Dimension, unit_in
from haulspec.dsl.tables.columns import folded
from haulspec.dsl.tables.grid import Grid, Row
from haulspec.dsl.tables.matrices.cells import EMPTY, MatrixCells
from haulspec.support.diagnostics import Code, SourceSpan, SpecError, error

_END_WORDS = ("from", "origin"), ("to", "destination")
_ENOUGH_TEXTS = 10
_MAX_STRANGERS = 10  # rows that are kept, of those whose labels no column or site has

Values = list[list[float | None]]
SizeCheck = Callable[[int, int], None]  # is given the counts of a list's sites and pairs, before they fill a square


@dataclass
class Content:
    """What a matrix file says about the sites of a spec."""

    labels: dict[str, SourceSpan] = field(default_factory=dict)  # all that the file has, as it spells them
    sites: dict[str, str] = field(default_factory=dict)  # the site of each label that names one
    names: tuple[str, ...] = ()  # those sites, in the order of the spec
    values: Values = field(default_factory=list)  # between `names`
    is_triangle: bool = False  # one triangle is filled and the other is empty
    one_sided: set[str] = field(default_factory=set)  # the sites that have a row or a column, but not both
    has_zero_triangle: bool = False

    def set_sites(self, by_label: dict[str, str], sites: Collection[str]) -> dict[str, int]:
        """Record the site of each label, and return the label's index in `names`."""
        self.sites = by_label
        present = set(self.sites.values())
        self.names = tuple(site for site in sites if site in present)
        index = {name: at for at, name in enumerate(self.names)}
        return {label: index[site] for label, site in self.sites.items()}


def header_score(cells: list[str], sites: Collection[str]) -> int:
    """Return 2 for a row that is plainly the header, and 1 for one that may be. The first of the best rows wins."""
    named_sites = sum(cell in sites and not cell[:1].isdigit() for cell in set(cells))
    if named_sites >= 3 or _end_columns(cells):
        return 2
    names_destination = any(folded(cell) in _END_WORDS[1] for cell in cells[:3]) and sum(map(bool, cells)) > 1
    first_filled = next((at for at, cell in enumerate(cells) if cell), 0)
    has_three_cells = sum(map(bool, cells[first_filled : first_filled + 3])) == 3
    return int(names_destination or has_three_cells or any(cell in sites for cell in cells[1:]))


def read_content(
    grid: Grid, more_rows: Iterable[Row], unit: str, factor: float, sites: Collection[str], check_size: SizeCheck
) -> Content:
    cells = MatrixCells(grid, unit, factor)
    spelled = spellings.Spellings(sites)
    rows = chain(grid.rows, more_rows)
    if _is_list(grid, spelled):
        return _read_list(grid, rows, unit, cells, spelled, check_size)
    grid.is_uniform = True
    return _read_square(grid, rows, unit, cells, spelled)


def _is_list(grid: Grid, sites: spellings.Spellings) -> bool:
    header = grid.header.cells
    if _end_columns(header) is not None:
        return True
    if len(header) < 3 or not all(header[:3]):
        return False
    if sum(map(bool, header)) == 3:
        origins = {spellings.caseless(row.cells[0]) for row in grid.rows}
        if origins.issuperset(map(spellings.caseless, header[1:3])):
            return False
        # A list has no site above its values, unless it has no header and the first value is also a site's name.
        is_first_row = sites.find(header[0]) is not None and header[2][0].isdigit()
        return is_first_row or not all(map(sites.find, header[1:3]))
    has_pairs = any(len(row.cells) > 2 and all(map(sites.find, row.cells[:2])) for row in grid.rows)
    return has_pairs and not any(map(sites.find, header))


def _end_columns(header: list[str]) -> tuple[int, int] | None:
    words = list(map(folded, header))
    found = [[at for at, word in enumerate(words) if word in end] for end in _END_WORDS]
    return (found[0][0], found[1][0]) if all(found) else None


def _stated_unit(header: str) -> str | None:
    """As in `km`, `Distance (m)` or `time_min`."""
    return unit_in(re.split(r"[\s_(\[]", header.strip(" )]"))[-1])


def _dimension_of(header: str) -> Dimension | None:
    if stated := _stated_unit(header):
        return UNITS[stated].dimension
    return {"distance": LENGTH, "time": TIME, "duration": TIME}.get(folded(header))


def _caption(grid: Grid, column: int) -> str:
    header = grid.header.cells[column]
    return f"{header} ({grid.units[column]})" if column in grid.units else header


def _check_unit(grid: Grid, column: int, unit: str) -> None:
    header = _caption(grid, column)
    if (stated := _stated_unit(header)) and UNITS[stated] != UNITS[unit]:
        message = f"'{header}' says that the numbers are in {stated}, and the spec says {unit}"
        raise error(Code.UNIT, message, "correct the unit after the file's name", grid.place(grid.header, column))


def _two_values(origin: str, destination: str, place: SourceSpan) -> SpecError:
    return error(
        Code.DUPLICATE, f"there are two different values from '{origin}' to '{destination}'", "remove one", place
    )


def _value_column(grid: Grid, ends: tuple[int, int], unit: str) -> int:
    header = grid.header.cells
    others = [at for at, cell in enumerate(header) if cell and at not in ends]
    if len(others) > 1:
        others = [at for at in others if _dimension_of(_caption(grid, at)) == UNITS[unit].dimension]
    if len(others) != 1:
        fix = "keep three columns: from, to and the value"
        raise error(Code.TABLE, "it is not clear which column holds the value", fix, grid.place(grid.header, 0))
    _check_unit(grid, others[0], unit)
    return others[0]


def _read_list(
    grid: Grid, rows: Iterable[Row], unit: str, cells: MatrixCells, sites: spellings.Spellings, check_size: SizeCheck
) -> Content:
    origin_at, destination_at = _end_columns(grid.header.cells) or (0, 1)
    value_at = _value_column(grid, (origin_at, destination_at), unit)
    if grid.header.cells[value_at].lstrip("-.")[:1].isdigit():  # the file has no header
        rows = chain([grid.header], rows)
    content, width = Content(), len(grid.header.cells)
    numbers: dict[str, int | None] = {}  # each label's index in `content.labels`, or None if it can name no site
    origins, destinations, lines = array("i"), array("i"), array("i")
    values: list[float | None] = []
    for row in rows:
        if len(row.cells) != width:
            grid.check_width(row)
            if len(row.cells) <= max(origin_at, destination_at):
                if not any(map(sites.find, row.cells)):
                    continue  # a note below the list
                raise error(Code.TABLE, "this row is too short", "give from, to and the value", grid.place(row, 0))
        for end in (origin_at, destination_at):
            if (label := row.cells[end]) not in numbers:
                numbers[label] = len(numbers) if sites.find(label) else None
                content.labels[label] = grid.place(row, end)
        origin, destination = numbers[row.cells[origin_at]], numbers[row.cells[destination_at]]
        if origin is not None and destination is not None:
            origins.append(origin)
            destinations.append(destination)
            lines.append(row.line)
            values.append(cells.value(row, value_at, origin == destination))
    by_label = content.set_sites(spellings.match_labels(content.labels, sites.names), sites.names)
    index = list(map(by_label.get, content.labels))
    size = len(content.names)
    check_size(size, len(values))
    table: Values = [[None] * size for _ in range(size)]
    for origin, destination, line, value in zip(origins, destinations, lines, values, strict=True):
        one, other = index[origin], index[destination]
        if one is not None and other is not None and value is not None:
            if table[one][other] not in (None, value):
                raise _two_values(content.names[one], content.names[other], grid.place(Row(line, []), value_at))
            table[one][other] = value
    content.values = table
    content.is_triangle = _lists_one_triangle(table)
    return content


def _lists_one_triangle(values: Values) -> bool:
    """Return whether some order of the sites leaves one triangle empty, and fills most of the other."""
    size = len(values)
    pairs = size * (size - 1) // 2
    given = sum(size - row.count(None) - (row[at] is not None) for at, row in enumerate(values))
    if not pairs / 2 < given <= pairs:
        return False
    successors = {
        origin: [at for at, value in enumerate(row) if value is not None and at != origin]
        for origin, row in enumerate(values)
    }
    try:
        TopologicalSorter(successors).prepare()
    except CycleError:
        return False
    return True


class _Triangles:
    """Notes what a square has on each side of its diagonal, in the columns of the spec's sites."""

    def __init__(self, header: list[str], columns: list[int]) -> None:
        self._columns, self._width = columns, len(header)
        self._positions = {spellings.caseless(label): at for at, label in enumerate(header) if label}
        self._row_count = 0
        # A few different texts from each side are enough to tell what kind of side it is.
        self._lower: set[str] = set()
        self._upper: set[str] = set()

    def diagonal(self, label: str) -> int | None:
        return self._positions.get(spellings.caseless(label))

    def add(self, label: str, cells: list[str]) -> None:
        diagonal = self.diagonal(label)
        if diagonal is None:  # a chart may leave out the column of its first site, or that of its last
            diagonal = self._width if self._row_count else -1
        self._row_count += 1
        if len(self._lower) < _ENOUGH_TEXTS:
            self._lower |= {cells[at] for at in self._columns if at < min(diagonal, len(cells))} - EMPTY
        if len(self._upper) < _ENOUGH_TEXTS:
            self._upper |= {cells[at] for at in self._columns if diagonal < at < len(cells)} - EMPTY

    @property
    def has_one_empty(self) -> bool:
        return bool(self._lower) != bool(self._upper)

    @property
    def has_one_of_zeros(self) -> bool:
        are_zeros = [not any(text.strip("0.,") for text in side) for side in (self._lower, self._upper)]
        return len(self._columns) > 2 and not self.has_one_empty and are_zeros[0] != are_zeros[1]


def _label_column(grid: Grid, sites: spellings.Spellings) -> int:
    """Return the column that labels the rows. Others, such as a caption or a description, may stand beside it."""
    header = grid.header.cells
    labels = set(header[1:]) - {""}

    def label_count(column: int) -> int:
        texts = {row.cells[column] for row in grid.rows if column < len(row.cells)}
        return sum(text in labels or sites.find(text) is not None for text in texts)

    return max((at for at, label in enumerate(header) if at == 0 or not sites.find(label)), key=label_count)


def _read_square(grid: Grid, rows: Iterable[Row], unit: str, cells: MatrixCells, sites: spellings.Spellings) -> Content:
    header = grid.header.cells
    if grid.rows and header[0] == grid.rows[0].cells[0] and len(grid.rows[0].cells) > len(header):
        header.insert(0, "")  # the corner cell was left out
    label_at = _label_column(grid, sites)
    _check_unit(grid, label_at, unit)
    tops = ["" if at == label_at else label for at, label in enumerate(header)]
    content = Content({label: grid.place(grid.header, at) for at, label in enumerate(tops) if label})
    column_sites = spellings.match_labels(content.labels, sites.names)
    columns = [at for at, label in enumerate(tops) if label in column_sites]
    if not columns:
        return content
    triangles = _Triangles(tops, columns)
    found: list[tuple[str, int, list[float | None]]] = []  # the label, line and values of each row
    strangers = deque[Row](maxlen=_MAX_STRANGERS)
    for row in rows:
        grid.check_width(row)
        label = row.cells[label_at] if label_at < len(row.cells) else ""
        content.labels.setdefault(label, grid.place(row, label_at))
        diagonal, is_site = triangles.diagonal(label), sites.find(label) is not None
        if is_site or diagonal is not None:
            triangles.add(label, row.cells)
        elif found:
            strangers.append(row)
        if is_site:
            found.append((label, row.line, cells.values(row, columns, diagonal)))
    row_sites = spellings.match_labels({label for label, _, _ in found}, sites.names)
    if not set(column_sites.values()) <= set(row_sites.values()):
        for row in strangers:  # one of them may be the missing row under another label
            triangles.add("", row.cells)
    index = content.set_sites(column_sites | row_sites, sites.names)
    _fill_square(content, grid, columns, [one for one in found if one[0] in row_sites], index)
    content.is_triangle, content.has_zero_triangle = triangles.has_one_empty, triangles.has_one_of_zeros
    if not content.is_triangle:
        content.one_sided = set(column_sites.values()) ^ set(row_sites.values())
    return content


def _fill_square(
    content: Content,
    grid: Grid,
    columns: list[int],
    rows: Sequence[tuple[str, int, list[float | None]]],
    index: dict[str, int],
) -> None:
    size = len(content.names)
    content.values = [[None] * size for _ in range(size)]
    destinations = [index[grid.header.cells[at]] for at in columns]
    for label, line, values in rows:
        target = content.values[index[label]]
        for column, destination, value in zip(columns, destinations, values, strict=True):
            if target[destination] is None:
                target[destination] = value
            elif value not in (None, target[destination]):
                raise _two_values(label, content.names[destination], grid.place(Row(line, []), column))
        values.clear()
