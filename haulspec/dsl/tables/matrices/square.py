"""Reads a matrix that is a labelled square. Rows are not kept, so memory grows only with the values."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from haulspec.dsl.semantics import spellings
from haulspec.dsl.tables.grid import Grid, Row
from haulspec.dsl.tables.matrices import captions
from haulspec.dsl.tables.matrices.captions import Caption, Side
from haulspec.dsl.tables.matrices.cells import EMPTY, MatrixCells
from haulspec.dsl.tables.matrices.content import Content, Values, are_strays, check_unit, two_values
from haulspec.dsl.tables.matrices.labels import SiteLabels, label_key

_ENOUGH_CELLS = 100  # This many filled cells of a triangle tell whether it is full.
_MAX_UNKNOWN_ROWS = 10  # This many rows are kept of those whose labels no column or site has.


class _ValueRow(NamedTuple):
    label: str
    line: int
    values: list[float | None]  # in the columns of sites


@dataclass
class _Triangle:
    """A sample of the cells on one side of the diagonal."""

    filled: list[tuple[int, int]] = field(default_factory=list)  # the line and column of the first such cells
    size: int = 0  # the cells in the sample, filled or not
    has_nonzero: bool = False

    @property
    def is_known(self) -> bool:
        return self.has_nonzero and len(self.filled) >= _ENOUGH_CELLS

    def add(self, row: Row, columns: list[int]) -> None:
        filled = [at for at in columns if at < len(row.cells) and row.cells[at] not in EMPTY]
        self.filled += islice(((row.line, at) for at in filled), _ENOUGH_CELLS - len(self.filled))
        self.size += len(columns)
        self.has_nonzero |= any(text.strip("0.,") for text in {row.cells[at] for at in filled})


class SquareReader:
    """Reads one square."""

    def __init__(self, grid: Grid, unit: str, cells: MatrixCells, sites: SiteLabels) -> None:
        grid.is_uniform = True
        header = grid.header.cells
        if grid.rows and header[0] == grid.rows[0].cells[0] and len(grid.rows[0].cells) > len(header):
            header.insert(0, "")  # The corner cell was left out.
        self._grid = grid
        self._unit = unit
        self._cells = cells
        self._sites = sites
        self._label_column = _label_column(grid, sites)
        self._corner = Caption(header[self._label_column], grid.place(grid.header, self._label_column))
        self._captions = captions.captions_of(grid, sites)
        self._side = captions.side_to_read([self._corner, *self._captions], unit)
        labelled = {at: label for at, label in enumerate(header) if label and at != self._label_column}
        self._column_labels = {label: grid.place(grid.header, at) for at, label in labelled.items()}
        self._columns = [at for at, label in labelled.items() if self._may_count(label, self._column_labels)]
        self._diagonals = {label_key(label): at for at, label in labelled.items()}
        self._diagonals |= {label: at for at, label in labelled.items()}
        self._triangles: dict[Side, _Triangle] = {"lower": _Triangle(), "upper": _Triangle()}
        self._row_count = 0
        self._content = Content(dict(self._column_labels))

    def _may_count(self, label: str, labels: Collection[str]) -> bool:
        """Tell whether a label resembles a site, and no other label of its axis is that site's exact name."""
        site = self._sites.resembled(label)
        return site is not None and (site == label or site not in labels)

    def read(self, rows: Iterable[Row]) -> Content:
        """Return what the rows say about the sites."""
        content = self._content
        if not self._columns:
            return content
        self._check_unit()
        value_rows, unknown_rows = self._read_rows(rows)
        row_labels = dict.fromkeys(row.label for row in value_rows)
        row_sites = self._match(row_labels, self._column_labels)
        column_sites = self._match(self._column_labels, row_labels)
        if not set(column_sites.values()) <= set(row_sites.values()):
            for row in unknown_rows:  # One of them may be the missing row under another label.
                self._sample(row, self._columns_by_side(None))
        index = content.set_sites(column_sites | row_sites, self._sites.names)
        value_rows = [row for row in value_rows if row.label in row_sites]
        self._fill(value_rows, column_sites, index)
        self._judge_triangles({row.line for row in value_rows})
        if not content.is_triangle:
            content.one_sided = set(column_sites.values()) ^ set(row_sites.values())
        self._settle_direction()
        return content

    def _check_unit(self) -> None:
        if self._side is not None:
            return
        check_unit(self._grid, self._label_column, self._unit)
        if self._cells.has_bare_numbers([self._label_column]):
            self._content.warnings += captions.unit_warnings([self._corner, *self._captions], self._unit)

    def _read_rows(self, rows: Iterable[Row]) -> tuple[list[_ValueRow], deque[Row]]:
        """Return the values of the rows that resemble sites, and the last rows whose labels nothing else has."""
        value_rows: list[_ValueRow] = []
        unknown_rows = deque[Row](maxlen=_MAX_UNKNOWN_ROWS)
        for row in rows:
            self._grid.check_width(row)
            label = row.cell(self._label_column)
            self._content.labels.setdefault(label, self._grid.place(row, self._label_column))
            diagonal = self._diagonals.get(label, self._diagonals.get(label_key(label)))
            is_site = self._sites.resembled(label) is not None
            if not is_site and diagonal is None:
                if value_rows:
                    unknown_rows.append(row)
                continue
            by_side = self._columns_by_side(diagonal)
            self._sample(row, by_side)
            if is_site:
                value_rows.append(_ValueRow(label, row.line, self._values(row, by_side, diagonal)))
        return value_rows, unknown_rows

    def _columns_by_side(self, diagonal: int | None) -> dict[Side, list[int]]:
        """Return the columns of sites on each side of a row's cell on the diagonal."""
        columns = self._columns
        if diagonal is None:  # A chart may leave out the column of its first site, or that of its last.
            diagonal = len(self._grid.header.cells) if self._row_count else -1
        return {"lower": columns[: bisect_left(columns, diagonal)], "upper": columns[bisect_right(columns, diagonal) :]}

    def _sample(self, row: Row, by_side: dict[Side, list[int]]) -> None:
        self._row_count += 1
        for side, triangle in self._triangles.items():
            if not triangle.is_known:
                triangle.add(row, by_side[side])

    def _values(self, row: Row, by_side: dict[Side, list[int]], diagonal: int | None) -> list[float | None]:
        if self._side is None:
            return self._cells.values(row, self._columns, diagonal)
        columns = by_side[self._side]
        values = self._cells.values(row, columns, diagonal) if columns else []
        blanks: list[float | None] = [None] * (len(self._columns) - len(columns))
        return values + blanks if self._side == "lower" else blanks + values

    def _match(self, labels: Collection[str], across: Collection[str]) -> dict[str, str]:
        """Return the site of each label of one axis. `across` has the labels of the other axis.

        A spreadsheet often turns only one axis into numbers, so that `0042` heads a row and `42` its column. Such a
        label counts as the site, with a warning.
        """
        sites = spellings.match_labels(labels, self._sites.names)
        respelled = {}
        for label in labels:
            site = self._sites.resembled(label)
            if site and site in across and site not in labels and label not in across and not self._sites.find(label):
                respelled[label] = site
        if respelled:
            label, site = next(iter(respelled.items()))
            cause = "has lost its leading zeros" if (label + site).isdecimal() else "was written as a number"
            others = f" (likewise {len(respelled) - 1:,} more)" if len(respelled) > 1 else ""
            message = f"'{label}' is read as '{site}', as the other axis has it: one of the two {cause}{others}"
            self._content.warn(message, "format all labels as text, and export it again", self._content.labels[label])
        self._content.respelled |= respelled.keys()
        return sites | respelled

    def _fill(self, rows: list[_ValueRow], column_sites: Collection[str], index: dict[str, int]) -> None:
        names, header = self._content.names, self._grid.header.cells
        table: Values = [[None] * len(names) for _ in names]
        destinations = [index[header[at]] if header[at] in column_sites else None for at in self._columns]
        for label, line, values in rows:
            target = table[index[label]]
            for column, destination, value in zip(self._columns, destinations, values, strict=True):
                if destination is None:
                    continue
                if target[destination] is None:
                    target[destination] = value
                elif value not in (None, target[destination]):
                    raise two_values(label, names[destination], self._grid.place(Row(line, []), column))
            values.clear()
        self._content.values = table

    def _judge_triangles(self, site_lines: set[int]) -> None:
        """Decide whether one triangle holds for both directions, and warn of what makes that doubtful."""
        content = self._content
        sparse, full = sorted(self._triangles.values(), key=lambda triangle: len(triangle.filled))
        # The columns of the spec's sites may have few cells on one side, and those may be all that it can hold.
        is_mostly_empty = not sparse.filled or are_strays(len(sparse.filled), sparse.size)
        if self._side is not None:
            content.is_triangle = True
        elif is_mostly_empty and are_strays(len(sparse.filled), len(full.filled)):
            content.is_triangle = True
            strays = [self._grid.place(Row(line, []), column) for line, column in sparse.filled if line in site_lines]
            if strays:
                content.warn_of_strays(len(strays), strays[0])
        elif len(self._columns) > 2 and sparse.has_nonzero != full.has_nonzero:
            message = f"one triangle of this matrix is all zeros, which are read as 0 {self._unit}"
            content.warn(
                message, "if the other triangle holds for both directions, empty these cells", self._corner.place
            )

    def _settle_direction(self) -> None:
        """Make the rows origins, and warn of captions that leave open what an asymmetric square means."""
        content = self._content
        left_margin = [cell for row in self._grid.rows for cell in row.cells[: self._label_column] if cell]
        if captions.is_transposed(self._corner, self._captions, left_margin):
            content.values = [list(column) for column in zip(*content.values, strict=True)]
        if content.is_triangle:
            return
        warnings = [
            *captions.direction_warnings(self._corner),
            *captions.mixed_unit_warnings([self._corner, *self._captions], self._unit),
        ]
        if warnings and not _is_symmetric(content.values):
            content.warnings += warnings


def _is_symmetric(values: Values) -> bool:
    return all(tuple(row) == column for row, column in zip(values, zip(*values, strict=True), strict=True))


def _label_column(grid: Grid, sites: SiteLabels) -> int:
    """Return the column that labels the rows. Others, such as a caption or a description, may stand beside it."""
    header = grid.header.cells
    labels = set(header[1:]) - {""}

    def label_count(column: int) -> int:
        texts = {row.cell(column) for row in grid.rows}
        return sum(text in labels or sites.find(text) is not None for text in texts)

    return max((at for at, label in enumerate(header) if at == 0 or not sites.resembled(label)), key=label_count)
