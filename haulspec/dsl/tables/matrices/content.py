"""What the two layouts of a matrix file share: the result of reading one, and the checks of its header."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from haulspec.dsl.semantics.units import UNITS, unit_in
from haulspec.dsl.tables.grid import Grid
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, SpecError, error

Values = list[list[float | None]]

MAX_STRAY_CELLS = 10  # A triangle with more cells than this is never taken for empty.
_MIN_CELLS_PER_STRAY = 3  # The full triangle must have this many cells for each stray one.


@dataclass
class Content:
    """What a matrix file says about the sites of a spec."""

    labels: dict[str, SourceSpan] = field(default_factory=dict)  # all that the file has, as it spells them
    sites: dict[str, str] = field(default_factory=dict)  # the site of each label that names one
    names: tuple[str, ...] = ()  # those sites, in the order of the spec
    values: Values = field(default_factory=list)  # between `names`, with origins as rows
    is_triangle: bool = False  # One triangle is filled, and holds for both directions.
    one_sided: set[str] = field(default_factory=set)  # the sites that have a row or a column, but not both
    respelled: set[str] = field(default_factory=set)  # the labels that a spreadsheet has turned into numbers
    warnings: list[Diagnostic] = field(default_factory=list)

    def set_sites(self, by_label: dict[str, str], sites: Collection[str]) -> dict[str, int]:
        """Record the site of each label, and return the label's index in `names`."""
        self.sites = by_label
        present = set(self.sites.values())
        self.names = tuple(site for site in sites if site in present)
        index = {name: at for at, name in enumerate(self.names)}
        return {label: index[site] for label, site in self.sites.items()}

    def warn(self, message: str, fix: str, place: SourceSpan) -> None:
        """Record a warning about the file."""
        self.warnings.append(Diagnostic(Code.ODD_INPUT, message, fix, place))

    def warn_of_strays(self, count: int, first: SourceSpan) -> None:
        """Record that an otherwise empty triangle has `count` values."""
        others = f" (likewise {count - 1} more)" if count > 1 else ""
        message = f"this value lies in an otherwise empty triangle{others}; the other pairs hold in both directions"
        self.warn(message, "remove it, unless this direction really differs", first)


def are_strays(sparse_count: int, full_count: int) -> bool:
    """Tell whether a triangle has so few cells, against the other one, that it was meant to be empty."""
    return sparse_count <= MAX_STRAY_CELLS and full_count >= max(1, _MIN_CELLS_PER_STRAY * sparse_count)


def stated_unit(header: str) -> str | None:
    """Return the unit that ends a header such as `km`, `Distance (m)` or `time_min`."""
    return unit_in(re.split(r"[\s_(\[]", header.strip(" )]"))[-1])


def full_header(grid: Grid, column: int) -> str:
    """Return the header of a column, with its entry in the row of units."""
    header = grid.header.cells[column]
    return f"{header} ({grid.units[column]})" if column in grid.units else header


def check_unit(grid: Grid, column: int, unit: str) -> None:
    """Raise an error if the header of a column states another unit than the spec."""
    header = full_header(grid, column)
    if (stated := stated_unit(header)) and UNITS[stated] != UNITS[unit]:
        message = f"'{header}' says that the numbers are in {stated}, and the spec says {unit}"
        raise error(Code.UNIT, message, "correct the unit after the file's name", grid.place(grid.header, column))


def two_values(origin: str, destination: str, place: SourceSpan) -> SpecError:
    """Return the error for a pair that the file gives twice."""
    message = f"there are two different values from '{origin}' to '{destination}'"
    return error(Code.DUPLICATE, message, "remove one", place)
