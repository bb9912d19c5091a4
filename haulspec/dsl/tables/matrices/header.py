"""Finds the header of a matrix file, which may stand below titles or along the bottom of a chart."""

from collections.abc import Sequence

from haulspec.dsl.tables.columns import folded
from haulspec.dsl.tables.grid import HeaderChoice, Row
from haulspec.dsl.tables.matrices.labels import SiteLabels, label_key

_ORIGIN_HEADERS = ("from", "origin")
_DESTINATION_HEADERS = ("to", "destination")
_UNLIKELY, _POSSIBLE, _CERTAIN = range(3)  # These are the scores of a row as the header.


def end_columns(header: list[str]) -> tuple[int, int] | None:
    """Return the columns that are headed `from` and `to`, or None unless there are both."""
    words = list(map(folded, header))
    origins = [at for at, word in enumerate(words) if word in _ORIGIN_HEADERS]
    destinations = [at for at, word in enumerate(words) if word in _DESTINATION_HEADERS]
    return (origins[0], destinations[0]) if origins and destinations else None


def find_header(top: Sequence[Row], bottom: Sequence[Row], sites: SiteLabels) -> HeaderChoice:
    """Return the header, given the first and the last rows of a file.

    A row that labels the columns of a chart wins over one that only looks like a header, such as a long title.
    """
    scores = [_score(row.cells, sites) for row in top]
    best = top[scores.index(max(scores))]
    has_list_header = end_columns(best.cells) is not None
    below = None if has_list_header else _header_below(top, bottom, sites)
    for at, row in enumerate(top):
        corner = _corner(row, top[at + 1 :], sites)
        if corner is None:
            continue
        # A row of values can look like labels where the sites have numbers for names.
        is_labelled_below = below is not None and row.cells[corner] in below.header.cells[corner + 1 :]
        if not (row.cells[corner] and (has_list_header or is_labelled_below)):
            return HeaderChoice(_CERTAIN, row, row.line)
    return below or HeaderChoice(max(scores), best, best.line)


def _header_below(top: Sequence[Row], bottom: Sequence[Row], sites: SiteLabels) -> HeaderChoice | None:
    """Return the header of a chart that has its column labels along the bottom, or None if it is no such chart."""
    sample = sorted({row.line: row for row in (*top, *bottom)}.values())
    for header in reversed(bottom):
        above = [row for row in sample if row.line < header.line]
        corner = _corner(header, above, sites)
        if corner is None:
            continue
        keys = set(map(label_key, header.cells[corner + 1 :])) - {""}
        for row in above:
            label = row.cell(corner)
            if label_key(label) in keys or sites.resembled(label):
                return HeaderChoice(_CERTAIN, header, row.line)
    return None


def _score(cells: list[str], sites: SiteLabels) -> int:
    """Return how much a row looks like a header by its own cells."""
    named_sites = sum(cell in sites.names and not cell[:1].isdigit() for cell in set(cells))
    if named_sites >= 3 or end_columns(cells):
        return _CERTAIN
    names_destination = any(folded(cell) in _DESTINATION_HEADERS for cell in cells[:3]) and sum(map(bool, cells)) > 1
    first = _first_filled(cells)
    has_three_cells = sum(map(bool, cells[first : first + 3])) == 3
    if names_destination or has_three_cells or any(cell in sites.names for cell in cells[1:]):
        return _POSSIBLE
    return _UNLIKELY


def _first_filled(cells: list[str]) -> int:
    return next((at for at, cell in enumerate(cells) if cell), 0)


def _corner(header: Row, rows: Sequence[Row], sites: SiteLabels) -> int | None:
    """Return the column of the corner cell if `header` labels the columns of a chart with these rows, and else None."""
    cells = header.cells
    if rows and cells[0] and cells[0] == rows[0].cells[0] and len(rows[0].cells) > len(cells):  # It lacks the corner.
        return 0 if _are_chart_labels(cells, [row.cells[0] for row in rows], sites) else None
    first = _first_filled(cells)
    for corner in range(max(0, first - 1), min(first + 2, len(cells))):
        if cells[corner][:1].isdigit() or sites.resembled(cells[corner]):
            break
        if _are_chart_labels(cells[corner + 1 :], [row.cell(corner) for row in rows], sites):
            return corner
    return None


def _are_chart_labels(column_labels: list[str], row_labels: list[str], sites: SiteLabels) -> bool:
    """Tell whether these can be the two axes of a chart: its rows differ, and its columns are sites or name rows."""
    columns = set(filter(None, column_labels))
    rows = list(filter(None, row_labels))
    row_keys = set(map(label_key, rows))
    if len(row_keys) < 0.75 * len(rows):  # A list of pairs repeats its origins.
        return False
    recurring = {label for label in columns if label_key(label) in row_keys}
    known = recurring | set(filter(sites.resembled, columns))
    has_known_rows = len(recurring) >= 2 or any(map(sites.resembled, rows))
    return has_known_rows and len(known) >= max(2, min(len(columns), len(rows)) / 2)
