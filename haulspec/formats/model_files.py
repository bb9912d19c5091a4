"""The neutral MIP as an LP or a free MPS file."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from haulspec.mip.model import Mip, Name

_MAX_LETTERS = 28  # of one part of a name
_MAX_NAME = 88  # before the brackets and the suffix of a repeated name; CBC takes 100 in all
_WIDTH = 100


class ModelFile(NamedTuple):
    """A model with what its file says beside it."""

    model: Mip  # Each row has one limit, or is an equation.
    objective: str
    is_maximised: bool  # If so, the model has the objective negated.
    comments: Sequence[str]  # They are written as they are, so they must hold no text of a user's.


@cache
def _word(part: str | int) -> str:
    """Return part of a name in letters, digits and `_` alone, so that no user's name can be read as syntax."""
    letters = (char for char in unicodedata.normalize("NFKD", str(part)) if not unicodedata.combining(char))
    plain = "".join(char if char.isascii() or not char.isalnum() else f"u{ord(char):x}" for char in letters)
    return re.sub(r"[^A-Za-z0-9]", "_", plain)[:_MAX_LETTERS]


def _unique(names: Iterable[Name]) -> list[str]:
    seen: Counter[str] = Counter()
    written = []
    for kind, *parts in names:
        head = _word(kind)
        name = f"{head}({','.join(map(_word, parts))[: _MAX_NAME - len(head)]})"
        seen[name] += 1
        written.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return written


def _number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def _senses(model: Mip) -> Iterator[tuple[str, float]]:
    """Yield the sense and the right-hand side of each row."""
    for lower, upper in zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True):
        if lower == upper:
            yield "=", lower
        elif math.isfinite(lower):
            yield ">=", lower
        else:
            yield "<=", upper


def _wrapped(head: str, words: Iterable[str]) -> Iterator[str]:
    line = head
    for word in words:
        if len(line) + len(word) >= _WIDTH and line != head:
            yield line
            line = "   "
        line += f" {word}"
    yield line


def lp_lines(file: ModelFile) -> Iterator[str]:
    """Yield the lines of the model in the CPLEX LP format."""
    model = file.model
    names = _unique(model.names)

    def terms(pairs: Iterable[tuple[int, float]]) -> list[str]:
        factors = ((column, "-" if each < 0 else "+", _number(abs(each))) for column, each in pairs if each)
        written = [f"{sign} {'' if size == '1' else size + ' '}{names[column]}" for column, sign, size in factors]
        return written or [f"0 {names[0]}"]

    yield from (f"\\ {comment}" for comment in file.comments)
    yield "Maximize" if file.is_maximised else "Minimize"
    yield from _wrapped(
        f" {file.objective}:", terms(enumerate((-model.cost if file.is_maximised else model.cost).tolist()))
    )
    yield "Subject To"
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    for row, (name, (sense, limit)) in enumerate(zip(_unique(model.row_names), _senses(model), strict=True)):
        pairs = ((columns[at], coefficients[at]) for at in range(starts[row], starts[row + 1]))
        yield from _wrapped(f" {name}:", [*terms(pairs), f"{sense} {_number(limit)}"])
    yield "Bounds"
    for name, lower, upper in zip(names, model.lower.tolist(), model.upper.tolist(), strict=True):
        yield f" {_number(lower)} <= {name} <= {_number(upper)}"
    yield "General"
    yield from (f" {name}" for name, is_integer in zip(names, model.is_integer, strict=True) if is_integer)
    yield "End"


def mps_lines(file: ModelFile) -> Iterator[str]:
    """Yield the lines of the model as free MPS. It always minimises: CBC ignores `OBJSENSE`, and GLPK refuses it."""
    model = file.model
    names = _unique(model.names)
    rows = _unique(model.row_names)
    senses = list(_senses(model))
    costs = model.cost.tolist()
    objective = f"minus_{file.objective}" if file.is_maximised else file.objective
    starts, in_rows, coefficients = (array.tolist() for array in (model.column_starts, model.rows, model.coefficients))

    def column_lines(columns: Iterable[int]) -> Iterator[str]:
        for column in columns:
            entries = range(starts[column], starts[column + 1])
            if costs[column] or not entries:
                yield f"    {names[column]}  {objective}  {_number(costs[column])}"
            yield from (f"    {names[column]}  {rows[in_rows[at]]}  {_number(coefficients[at])}" for at in entries)

    yield from (f"* {comment}" for comment in file.comments)
    yield "NAME haulspec"
    yield from ("ROWS", f" N  {objective}")
    letters = {"=": "E", ">=": "G", "<=": "L"}
    yield from (f" {letters[sense]}  {row}" for row, (sense, _) in zip(rows, senses, strict=True))
    yield "COLUMNS"
    yield "    integers  'MARKER'  'INTORG'"
    yield from column_lines(column for column in range(len(names)) if model.is_integer[column])
    yield "    integers  'MARKER'  'INTEND'"
    yield from column_lines(column for column in range(len(names)) if not model.is_integer[column])
    yield "RHS"
    for row, (_, limit) in zip(rows, senses, strict=True):
        if limit:
            yield f"    right_hand_side  {row}  {_number(limit)}"
    yield "BOUNDS"
    for name, lower, upper in zip(names, model.lower.tolist(), model.upper.tolist(), strict=True):
        if lower:
            yield f" LO variable_bounds  {name}  {_number(lower)}"
        yield f" UP variable_bounds  {name}  {_number(upper)}"
    yield "ENDATA"
