"""Rows of text as aligned columns."""

import shutil
import sys
from collections.abc import Collection, Mapping, Sequence

from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from haulspec.support.diagnostics import printable

_PIPED_WIDTH = 160
_MIN_WIDTH = 80
_UNLIMITED_WIDTH = 10_000


def aligned(rows: Sequence[Mapping[str, str]], texts: Collection[str], wrapping: Collection[str] = ()) -> list[str]:
    """Return the rows as lines under their headers.

    The columns in `texts` are aligned to the left, and only those in `wrapping` may wrap. A column that is empty
    throughout is left out.
    """
    table = Table(box=None, pad_edge=False)
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    for header in headers:
        justify: JustifyMethod = "left" if header in texts else "right"
        table.add_column(Text(printable(header)), justify=justify, no_wrap=header not in wrapping, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(row[header])) for header in headers))
    width = max(_MIN_WIDTH, shutil.get_terminal_size().columns) if sys.stdout.isatty() else _PIPED_WIDTH
    console = Console(width=width if wrapping else _UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    return [line.rstrip() for line in captured.get().splitlines()]
