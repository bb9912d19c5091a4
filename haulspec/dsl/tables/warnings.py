"""Warnings where a table is read as the language says, but probably not as it was meant."""

import re
from collections.abc import Iterator, Mapping, Sequence

from haulspec.dsl.tables.columns import Header, folded
from haulspec.dsl.tables.grid import Grid
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan

_MINUTES_AND_SECONDS = re.compile(r"(0?[5-9]|[1-5]\d):\d\d")
_DATE_ALONE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")

Given = Mapping[str, Sequence[Header]]  # the columns of each field


def doubts(kind: str, grid: Grid, given: Given, merges_rows: bool) -> Iterator[Diagnostic]:
    """The first of each kind."""
    found = [
        _swallowed_rows(grid),
        _second_name(kind, grid, given),
        _whole_days(grid, given),
        _short_times(grid, given),
    ]
    for doubt in (*found, _line_weights(grid, given) if merges_rows else iter(())):
        if first := next(doubt, None):
            yield Diagnostic(Code.ODD_INPUT, *first)


Doubts = Iterator[tuple[str, str, SourceSpan]]


def _cells(grid: Grid, column: Header) -> Iterator[tuple[str, SourceSpan]]:
    at = column.position
    return ((row.cells[at], grid.place(row, at)) for row in grid.rows if at < len(row.cells) and row.cells[at])


def _swallowed_rows(grid: Grid) -> Doubts:
    least = max(1, len(grid.header.cells) - 1)
    for row in grid.rows if grid.separator and len(grid.source.lines) > len(grid.rows) + 1 else ():
        for at, cell in enumerate(row.cells):
            if "\n" in cell and cell.count(grid.separator) >= least:
                message = "this cell runs over several lines, and seems to hold whole rows"
                yield message, "if its quote was not meant to open a text, remove it", grid.place(row, at)


def _second_name(kind: str, grid: Grid, given: Given) -> Doubts:
    headers = list(map(folded, grid.header.cells))
    used = {column.position for columns in given.values() for column in columns}
    if kind in headers and headers.index(kind) not in used and "name" in headers:
        at = headers.index(kind)
        message = f"the column '{grid.header.cells[at]}' is ignored, since another one names the {kind}"
        yield message, f"if it is the name, map it: {{ name: `{grid.header.cells[at]}` }}", grid.place(grid.header, at)


def _whole_days(grid: Grid, given: Given) -> Doubts:
    for column in (given[field][-1] for field in ("window", "shift", "due") if given.get(field)):
        for cell, place in _cells(grid, column):
            if _DATE_ALONE.fullmatch(cell):
                yield f"'{cell}' has no time, so it is 00:00 of that day", "for its end, add 24:00", place


def _short_times(grid: Grid, given: Given) -> Doubts:
    for column in (one for field in ("service", "handling") for one in given.get(field, ()) if one.unit == "min"):
        for cell, place in _cells(grid, column):
            if _MINUTES_AND_SECONDS.fullmatch(cell):
                yield f"'{cell}' is read as hours and minutes", "for minutes, write a plain number", place


def _line_weights(grid: Grid, given: Given) -> Doubts:
    if given.get("weight") and given.get("name"):
        at, seen = given["name"][0].position, set[str]()
        names = {row.line: row.cells[at] for row in grid.rows if at < len(row.cells)}
        for _, place in _cells(grid, given["weight"][0]):
            if (name := names.get(place.line, "")) in seen:
                message = f"this weight is that of all of '{name}', and its rows are not added up"
                yield (
                    message,
                    "give it in one row only; for a weight of each line, give the boxes or items theirs",
                    place,
                )
            seen.add(name)
