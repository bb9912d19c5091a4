"""The line of progress that a long command shows on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from haulspec.backends.base import ignore


@contextmanager
def progress_line(quiet: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that replaces the line. It shows nothing if `quiet`, or if stderr is no terminal."""
    if quiet or not sys.stderr.isatty():
        yield ignore
        return
    from rich.console import Console

    with Console(stderr=True).status("starting", spinner="line") as status:
        yield status.update
