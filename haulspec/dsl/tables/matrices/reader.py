"""Reads a distance or time matrix: a labelled square, or rows of from, to and value."""

from collections.abc import Collection
from fractions import Fraction
from functools import partial
from itertools import chain

from haulspec.dsl.findings import Findings
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.semantics.spellings import Spellings
from haulspec.dsl.syntax.nodes import Name
from haulspec.dsl.tables.files import open_grid
from haulspec.dsl.tables.grid import Grid
from haulspec.dsl.tables.matrices.cells import MatrixCells
from haulspec.dsl.tables.matrices.content import Content, Values
from haulspec.dsl.tables.matrices.header import find_header
from haulspec.dsl.tables.matrices.labels import SiteLabels
from haulspec.dsl.tables.matrices.pair_list import ListReader, is_list
from haulspec.dsl.tables.matrices.square import SquareReader
from haulspec.ir.model.sites import Matrix
from haulspec.support.diagnostics import Code, SpecError, error, nearest
from haulspec.support.limits import MAX_CELLS, MAX_ROWS

_SAMPLE_CELLS = 200_000  # This many cells show the layout and the decimal mark.
_MAX_LABEL_WARNINGS = 20
_MIN_SIMILARITY = 0.8  # A label that is this similar to a site's name is probably a misspelling of it.


def read_matrix(
    file: Name, unit: str, scale: Fraction, sites: Collection[str], inputs: Inputs, findings: Findings
) -> Matrix:
    """Return the matrix in a file, with its numbers multiplied by `scale`.

    Sites that the spec does not declare are left out, so that one matrix can serve many specs.
    """
    key = (inputs.locate(file), unit, tuple(sites))
    if key not in inputs.matrices:  # Each variant asks again.
        matrix = None
        file_findings = Findings()
        with file_findings.collecting():
            matrix = _read(file, unit, scale, sites, inputs, file_findings)
        inputs.matrices[key] = matrix, file_findings.in_order()
    matrix, diagnostics = inputs.matrices[key]
    if matrix is None:
        raise SpecError(diagnostics)
    for warning in diagnostics:
        findings.add(warning)
    return matrix


def _read(file: Name, unit: str, scale: Fraction, sites: Collection[str], inputs: Inputs, findings: Findings) -> Matrix:
    labels = SiteLabels(sites)
    max_rows = MAX_ROWS + len(sites) ** 2
    grid, more_rows = open_grid(file, inputs, partial(find_header, sites=labels), None, max_rows, _SAMPLE_CELLS)
    rows = chain(grid.rows, more_rows)
    cells = MatrixCells(grid, unit, float(scale))
    if is_list(grid, labels):
        content = ListReader(grid, unit, cells, labels).read(rows, partial(_check_size, file))
    else:
        content = SquareReader(grid, unit, cells, labels).read(rows)
    is_empty = not _has_pair(content.values) and (len(sites) > 1 or not content.names)
    _check_labels(content, sites, findings, is_empty)
    if sites and is_empty and len(content.names) != 1:  # A matrix that serves many specs may have only the depot.
        raise _no_values(file, grid, content)
    for warning in content.warnings:
        findings.add(warning)
    if content.is_triangle:
        _mirror(content.values)
    _check_second_spellings(content, labels, findings)
    return Matrix(sites=content.names, rows=tuple(map(tuple, content.values)))


def _check_size(file: Name, site_count: int, pair_count: int) -> None:
    if site_count**2 > max(MAX_CELLS, 10 * pair_count):
        message = f"'{file.text}' has few of the pairs of its {site_count:,} sites, and a matrix holds them all"
        raise error(Code.LIMIT, message, f'list the pairs as legs: leg from "{file.text}"', file.place)


def _has_pair(values: Values) -> bool:
    """Tell whether any cell off the diagonal has a value."""
    return any(value is not None for at, row in enumerate(values) for value in (*row[:at], *row[at + 1 :]))


def _no_values(file: Name, grid: Grid, content: Content) -> SpecError:
    """Return the error for a file that has no value between any two sites of the spec."""
    fix = f"label its rows and columns with the names of the sites; row {grid.header.line} is read as its header"
    if not content.names:
        return error(Code.TABLE, f"'{file.text}' names no site of this spec", fix, file.place)
    if content.one_sided == set(content.names):
        cause = "no site has both a row and a column"
    else:
        cause = "it names some, but has no number between two of them"
        fix = f"fill it in, or check its layout; row {grid.header.line} is read as its header"
    return error(Code.TABLE, f"'{file.text}' has no value for the sites of this spec: {cause}", fix, file.place)


def _mirror(values: Values) -> None:
    """Give each empty cell the value of the opposite direction."""
    for origin, row in enumerate(values):
        for destination, value in enumerate(row):
            if value is None:
                row[destination] = values[destination][origin]


def _check_labels(content: Content, sites: Collection[str], findings: Findings, is_empty: bool) -> None:
    """Report labels that seem meant for a site, since their pairs would be left to the coordinates."""
    unknown = [label for label in content.labels if label not in content.sites]
    one_sided = {site: label for label, site in content.sites.items() if site in content.one_sided}
    listed = set(content.names) - one_sided.keys()
    lacking = [site for site in sites if site not in listed]
    spellings = Spellings(set(lacking))
    mismatches = {label: found for label in unknown if (found := spellings.mismatch(label))}
    if mismatches:
        label, (remark, fix) = next(iter(mismatches.items()))
        others = f" (likewise {len(mismatches) - 1:,} more)" if len(mismatches) > 1 else ""
        message = f"there is no site '{label}'{remark}{others}"
        if is_empty:
            raise error(Code.TABLE, message, fix, content.labels[label])
        findings.report(Code.ODD_INPUT, message, fix, content.labels[label])
        unknown = [label for label in unknown if label not in mismatches]
    if not content.names:
        return
    for label, site in content.sites.items():
        if label != site and site in content.labels and label not in content.respelled:
            message = f"'{label}' is read as '{site}', which this matrix also has"
            findings.report(Code.ODD_INPUT, message, f"if it is '{site}', spell it so", content.labels[label])
            break
    for site in lacking[:_MAX_LABEL_WARNINGS]:
        if near := nearest(site, unknown, _MIN_SIMILARITY):
            message = f"'{near}' is no site, so it is ignored"
            findings.report(Code.ODD_INPUT, message, f"if it is '{site}', spell it so", content.labels[near])
        elif site in one_sided and not is_empty:
            message = f"the site '{site}' has a row or a column in this matrix, but not both"
            findings.report(Code.ODD_INPUT, message, "check the labels", content.labels[one_sided[site]])


def _check_second_spellings(content: Content, sites: SiteLabels, findings: Findings) -> None:
    """Report the first ignored label that respells a site with missing values, such as `HUB` beside `Hub`."""
    for label, place in content.labels.items():
        site = None if label in content.sites else sites.resembled(label.rstrip("."))
        if site is None or site not in content.labels or site in content.one_sided or site not in content.names:
            continue
        at = content.names.index(site)
        if any(None in (row[at], content.values[at][other]) for other, row in enumerate(content.values) if other != at):
            findings.report(
                Code.ODD_INPUT, f"'{label}' is no site, so it is ignored", f"if it is '{site}', spell it so", place
            )
            return
