"""Stops a solver that runs outside Python and cannot look at a flag itself."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PAUSE = 0.05  # seconds


@contextmanager
def interrupting(should_stop: Callable[[], bool] | None, interrupt: Callable[[], object]) -> Iterator[None]:
    """Calls `interrupt` again and again, since a solver that is only starting forgets the first call."""
    is_done = threading.Event()

    def watch() -> None:
        while should_stop is not None and not is_done.wait(_PAUSE):
            if should_stop():
                interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_done.set()
        watcher.join()
