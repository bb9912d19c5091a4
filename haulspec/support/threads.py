"""The threads of one solve."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from haulspec.support.budget import Budget

Result = TypeVar("Result")
_HEARTBEAT = 0.1  # seconds


class WorkerPool:
    def __init__(self, size: int, budget: Budget, heartbeat: Callable[[], None]) -> None:
        self.size, self._budget, self._heartbeat = size, budget, heartbeat

    def run(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """The calling thread only waits, so it stays free for Ctrl-C and the progress line."""
        with ThreadPoolExecutor(self.size) as threads:
            futures = [threads.submit(task) for task in tasks]
            try:
                while True:
                    done, running = wait(futures, _HEARTBEAT, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    if not running:
                        return [future.result() for future in futures]
                    self._heartbeat()
            except BaseException:
                if not all(future.done() for future in futures):  # a caller may go on after a lone task fails
                    self._budget.interrupted.set()
                raise
