"""The threads of one solve."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from haulspec.support.budget import Budget

Result = TypeVar("Result")
_HEARTBEAT_SECONDS = 0.1


def available_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class WorkerPool:
    """Runs tasks on `size` threads, and meanwhile calls `heartbeat` on the calling thread ten times a second."""

    def __init__(self, size: int, budget: Budget, heartbeat: Callable[[], None]) -> None:
        self.size = size
        self._budget = budget
        self._heartbeat = heartbeat

    def run(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Return the results of the tasks, in their order. If one fails, the budget interrupts the others.

        The calling thread only waits, so it stays free for Ctrl-C and the progress line.
        """
        with ThreadPoolExecutor(self.size) as threads:
            futures = [threads.submit(task) for task in tasks]
            try:
                while True:
                    done, running = wait(futures, _HEARTBEAT_SECONDS, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    if not running:
                        return [future.result() for future in futures]
                    self._heartbeat()
            except BaseException:
                if not all(future.done() for future in futures):  # A caller may go on after a lone task fails.
                    self._budget.interrupted.set()
                raise
