"""Stops a solver that runs outside Python and cannot look at a flag itself."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.05


@contextmanager
def interrupting(should_stop: Callable[[], bool] | None, interrupt: Callable[[], object]) -> Iterator[None]:
    """Watch `should_stop` from another thread while the block runs, and call `interrupt` as long as it says to stop.

    The call is repeated, since a solver that is only starting forgets the first one.
    """
    is_done = threading.Event()

    def watch() -> None:
        while should_stop is not None and not is_done.wait(_POLL_SECONDS):
            if should_stop():
                interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_done.set()
        watcher.join()
