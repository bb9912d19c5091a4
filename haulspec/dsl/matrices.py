"""Distance and time matrices: a labelled square, or rows of from, to and value."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from fractions import Fraction

from haulspec.dsl import cell_times, literals
from haulspec.dsl.columns import folded
from haulspec.dsl.findings import Findings
from haulspec.dsl.grid import Grid, Row, Stored
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.syntax import Name
from haulspec.dsl.table_files import read_grid
from haulspec.dsl.units import LENGTH, TIME, UNITS, Dimension, unit_in
from haulspec.ir.base import DAY
from haulspec.ir.diagnostics import Code, Place, SpecError, error, nearest
from haulspec.ir.limits import MAX_CELLS, MAX_MAGNITUDE, MAX_ROWS
from haulspec.ir.places import Matrix

_UNMISTAKABLE = re.compile(r"\d{1,15}(\.(\d{1,2}|\d{4,20}))?")
_END_WORDS = ("from", "origin"), ("to", "destination")

# The row and column of a value, and the two sites that it is for.
Entry = tuple[Row, int, str, str]


def read_matrix(
    file: Name, unit: str, scale: Fraction, sites: Collection[str], inputs: Inputs, findings: Findings
) -> Matrix:
    """Sites that the spec does not declare are left out, so that one matrix can serve many specs."""
    key = (inputs.locate(file), unit, tuple(sites))
    if key not in inputs.matrices:  # each variant asks again
        matrix, own = None, Findings()
        with own.collecting():
            matrix = _read(file, unit, scale, sites, inputs, own)
        inputs.matrices[key] = matrix, own.in_order()
    matrix, diagnostics = inputs.matrices[key]
    if matrix is None:
        raise SpecError(diagnostics)
    for warning in diagnostics:
        findings.add(warning)
    return matrix


def _read(file: Name, unit: str, scale: Fraction, sites: Collection[str], inputs: Inputs, findings: Findings) -> Matrix:
    grid = read_grid(file, inputs, lambda cells: _header_score(cells, sites), most_rows=MAX_ROWS + len(sites) ** 2)
    is_list = _is_list(grid)
    grid.is_uniform = not is_list
    labels: dict[str, Place] = {}
    values: dict[str, dict[str, float | None]] = {}
    factor, is_time = float(scale), UNITS[unit].dimension == TIME
    if not is_list:
        _check_unit(grid, 0, unit)
    for row, column, origin, destination in (
        _list_entries(grid, unit, labels) if is_list else _square_entries(grid, labels)
    ):
        if origin in sites and destination in sites:
            known = values.setdefault(origin, {})
            value = _value(grid, row, column, factor, is_time)
            if known.setdefault(destination, value) != value:
                message = f"there are two different values from '{origin}' to '{destination}'"
                raise error(Code.DUPLICATE, message, "remove one", grid.place(row, column))
    origins = labels if is_list else {row.cells[0] for row in grid.rows} & set(grid.header.cells[1:])
    _check_labels(file, labels, [site for site in sites if site not in origins], sites, findings)
    names = tuple(site for site in sites if site in labels)
    if is_list and len(names) ** 2 > max(MAX_CELLS, 10 * len(grid.rows)):
        message = f"'{file.text}' has few of the pairs of its {len(names):,} sites, and a matrix holds them all"
        raise error(Code.LIMIT, message, f'list the pairs as legs: leg from "{file.text}"', file.place)
    return Matrix(sites=names, rows=tuple(tuple(map(values.get(name, {}).get, names)) for name in names))


def _header_score(cells: list[str], sites: Collection[str]) -> int:
    """Any row that could start the matrix scores alike, so that the first one wins over a title."""
    names_ends = any(folded(cell) in _END_WORDS[1] for cell in cells)
    return int(names_ends or (len(cells) > 1 and any(cell in sites for cell in cells[1:])) or _is_header(cells))


def _is_header(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(cells[1:3])


def _is_list(grid: Grid) -> bool:
    header = grid.header.cells
    origins = {row.cells[0] for row in grid.rows}
    if _end_columns(header) is not None:
        return True
    return all(header[:3]) and len([cell for cell in header if cell]) == 3 and not {header[1], header[2]} <= origins


def _end_columns(header: list[str]) -> tuple[int, int] | None:
    found = [[at for at, cell in enumerate(header) if folded(cell) in words] for words in _END_WORDS]
    return (found[0][0], found[1][0]) if all(found) else None


def _stated_unit(header: str) -> str | None:
    """As in `km`, `Distance (m)` or `time_min`."""
    return unit_in(re.split(r"[\s_(\[]", header.strip(" )]"))[-1])


def _dimension_of(header: str) -> Dimension | None:
    if stated := _stated_unit(header):
        return UNITS[stated].dimension
    return {"distance": LENGTH, "time": TIME, "duration": TIME}.get(folded(header))


def _check_unit(grid: Grid, column: int, unit: str) -> None:
    header = grid.header.cells[column]
    if (stated := _stated_unit(header)) and UNITS[stated] != UNITS[unit]:
        message = f"'{header}' says that the numbers are in {stated}, and the spec says {unit}"
        raise error(Code.UNIT, message, "correct the unit after the file's name", grid.place(grid.header, column))


def _list_entries(grid: Grid, unit: str, labels: dict[str, Place]) -> Iterator[Entry]:
    header = grid.header.cells
    ends = _end_columns(header) or (0, 1)
    others = [at for at, cell in enumerate(header) if cell and at not in ends]
    if len(others) > 1:
        others = [at for at in others if _dimension_of(header[at]) == UNITS[unit].dimension]
    if len(others) != 1:
        fix = "keep three columns: from, to and the value"
        raise error(Code.TABLE, "it is not clear which column holds the value", fix, grid.place(grid.header, 0))
    _check_unit(grid, others[0], unit)
    has_header = not header[others[0]].lstrip("-.")[:1].isdigit()
    for row in grid.rows if has_header else [grid.header, *grid.rows]:
        grid.check_width(row)
        if len(row.cells) <= max(ends):
            raise error(Code.TABLE, "this row is too short", "give from, to and the value", grid.place(row, 0))
        for end in ends:
            if row.cells[end] not in labels:
                labels[row.cells[end]] = grid.place(row, end)
        yield row, others[0], row.cells[ends[0]], row.cells[ends[1]]


def _square_entries(grid: Grid, labels: dict[str, Place]) -> Iterator[Entry]:
    header = grid.header.cells
    if grid.rows and header[0] == grid.rows[0].cells[0] and len(grid.rows[0].cells) > len(header):
        header.insert(0, "")  # the corner cell was left out
    labels |= {label: grid.place(grid.header, at) for at, label in enumerate(header) if at and label}
    for row in grid.rows:
        grid.check_width(row)
        labels.setdefault(row.cells[0], grid.place(row, 0))
        for column in range(1, len(header)):
            yield row, column, row.cells[0], header[column]


def _value(grid: Grid, row: Row, column: int, factor: float, is_time: bool) -> float | None:
    text = row.cells[column] if column < len(row.cells) else ""
    if _UNMISTAKABLE.fullmatch(text):
        return float(text) * factor
    if text in ("", "-"):
        return None
    place = grid.place(row, column)
    if is_time and (minutes := _minutes(text, place) if ":" in text else None) is not None:
        return minutes
    if text.startswith("-"):
        raise error(Code.VALUE, f"'{text}' is negative", "leave the cell empty if the pair has no value", place)
    value = float(grid.plain_number(text, place, isinstance(text, Stored)))
    if value > MAX_MAGNITUDE:
        raise error(Code.VALUE, f"'{text}' is absurd", "leave the cell empty if the pair has no value", place)
    return value * factor


def _minutes(text: str, place: Place) -> float | None:
    """Of a duration such as `1:30`, which needs no unit."""
    written = cell_times.standard(text, None, place, is_duration=True)
    moment = literals.moment(written, place) if written else None
    if moment is None or isinstance(moment.day, date) or (moment.day or 0) < 0:
        return None
    return float(moment.minutes + DAY * ((moment.day or 1) - 1))


def _check_labels(
    file: Name, labels: dict[str, Place], lacking: list[str], sites: Collection[str], findings: Findings
) -> None:
    """A misspelt label would silently leave its pairs to the coordinates. `lacking` have no row or no column."""
    if sites and not any(label in sites for label in labels):
        fix = "label its rows and columns with the names of the sites"
        raise error(Code.TABLE, f"'{file.text}' names no site of this spec", fix, file.place)
    strangers = [label for label in labels if label not in sites]
    for site in lacking[:20]:
        if near := nearest(site, strangers, 0.8):
            message = f"'{near}' is no site, so it is ignored"
            findings.report(Code.ODD_INPUT, message, f"if it is '{site}', spell it so", labels[near])
        elif site in labels:
            message = f"the site '{site}' has a row or a column in this matrix, but not both"
            findings.report(Code.ODD_INPUT, message, "check the labels", labels[site])
