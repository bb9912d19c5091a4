"""Distance and time matrices: a labelled square, or rows of from, to and value."""

from collections.abc import Collection
from fractions import Fraction

from haulspec.dsl.findings import Findings
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.semantics.spellings import Spellings
from haulspec.dsl.syntax.nodes import Name
from haulspec.dsl.tables.files import open_grid
from haulspec.dsl.tables.matrices import layouts
from haulspec.dsl.tables.matrices.layouts import Content, Values
from haulspec.ir.model.sites import Matrix
from haulspec.support.diagnostics import Code, SpecError, error, nearest
from haulspec.support.limits import MAX_CELLS, MAX_ROWS

_SAMPLE_CELLS = 200_000  # that show the layout and the decimal mark
_MAX_LABEL_WARNINGS = 20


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
    def score(cells: list[str]) -> int:
        return layouts.header_score(cells, sites)

    def check_size(site_count: int, pair_count: int) -> None:
        if site_count**2 > max(MAX_CELLS, 10 * pair_count):
            message = f"'{file.text}' has few of the pairs of its {site_count:,} sites, and a matrix holds them all"
            raise error(Code.LIMIT, message, f'list the pairs as legs: leg from "{file.text}"', file.place)

    grid, more_rows = open_grid(file, inputs, score, None, MAX_ROWS + len(sites) ** 2, _SAMPLE_CELLS)
    content = layouts.read_content(grid, more_rows, unit, float(scale), sites, check_size)
    _check_labels(file, content, sites, findings)
    if content.is_triangle:
        _mirror(content.values)
    if content.has_zero_triangle:
        message = f"one triangle of '{file.text}' is all zeros, which are read as 0 {unit}"
        fix = "if the other triangle holds for both directions, empty these cells"
        findings.report(Code.ODD_INPUT, message, fix, file.place)
    return Matrix(sites=content.names, rows=tuple(map(tuple, content.values)))


def _mirror(values: Values) -> None:
    """Give each empty cell the value of the opposite direction."""
    for origin, row in enumerate(values):
        for destination, value in enumerate(row):
            if value is None:
                row[destination] = values[destination][origin]


def _check_labels(file: Name, content: Content, sites: Collection[str], findings: Findings) -> None:
    """Report labels that seem meant for a site, since their pairs would be left to the coordinates."""
    strangers = [label for label in content.labels if label not in content.sites]
    one_sided = {site: label for label, site in content.sites.items() if site in content.one_sided}
    listed = set(content.names) - one_sided.keys()
    lacking = [site for site in sites if site not in listed]
    spellings = Spellings(set(lacking))
    mismatches = {label: found for label in strangers if (found := spellings.mismatch(label))}
    if mismatches:
        label, (remark, fix) = next(iter(mismatches.items()))
        others = f" (likewise {len(mismatches) - 1:,} more)" if len(mismatches) > 1 else ""
        message = f"there is no site '{label}'{remark}{others}"
        if not content.names:
            raise error(Code.TABLE, message, fix, content.labels[label])
        findings.report(Code.ODD_INPUT, message, fix, content.labels[label])
        strangers = [label for label in strangers if label not in mismatches]
    if sites and not content.names:
        fix = "label its rows and columns with the names of the sites"
        raise error(Code.TABLE, f"'{file.text}' names no site of this spec", fix, file.place)
    for label, site in content.sites.items():
        if label != site and site in content.labels:
            message = f"'{label}' is read as '{site}', which this matrix also has"
            findings.report(Code.ODD_INPUT, message, f"if it is '{site}', spell it so", content.labels[label])
            break
    for site in lacking[:_MAX_LABEL_WARNINGS]:
        if near := nearest(site, strangers, 0.8):
            message = f"'{near}' is no site, so it is ignored"
            findings.report(Code.ODD_INPUT, message, f"if it is '{site}', spell it so", content.labels[near])
        elif site in one_sided:
            message = f"the site '{site}' has a row or a column in this matrix, but not both"
            findings.report(Code.ODD_INPUT, message, "check the labels", content.labels[one_sided[site]])
