"""What a backend is given, and what it must offer."""

import math
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem


def ignore(_line: str) -> None:
    """Do nothing with a line of progress or a notice."""


@dataclass(frozen=True)
class Options:
    """The limits and settings of one solve."""

    started: float  # by `time.monotonic`; the time limit counts from here
    time_limit: float | None  # seconds
    iterations: int | None
    seed: int
    threads: int
    gap: float
    method: str | None
    progress: Callable[[str], None]  # a line that replaces the last one
    notice: Callable[[str], None]  # a line that stays
    start: Plan | None = None  # an earlier plan to go on from; it need not fit the problem

    @property
    def deadline(self) -> float:
        """The end of the time limit by `time.monotonic`, which is infinite if there is none."""
        return self.started + (self.time_limit or math.inf)

    def report(self, standing: str) -> None:
        """Show a line of progress, which begins with the time used."""
        limit = f" of {self.time_limit:g}" if self.time_limit else ""
        self.progress(f"{time.monotonic() - self.started:.0f}{limit} s, {standing}")


class Backend(Protocol):
    """A way to solve problems.

    It may also have a method `admit(problem, method)`, which raises `SpecError` for a problem that it cannot take.
    """

    @property
    def name(self) -> str:
        """The name by which users ask for it."""

    @property
    def features(self) -> Collection[str]:
        """The optional features that it plans, as `ir.features` names them."""

    @property
    def methods(self) -> Collection[str]:
        """The names that it takes for `method`."""

    def solve(self, problem: Problem, options: Options) -> Plan:
        """Return a plan for the problem, which the caller verifies."""


def _interrupting_signals() -> list[signal.Signals]:
    """Return SIGINT unless it is ignored, and SIGTERM under our command. A user's program keeps its own SIGTERM."""
    numbers = []
    if signal.getsignal(signal.SIGINT) not in (None, signal.SIG_IGN):
        numbers.append(signal.SIGINT)
    if getattr(signal.getsignal(signal.SIGTERM), "__module__", "").startswith("haulspec."):
        numbers.append(signal.SIGTERM)
    return numbers


@contextmanager
def stopping_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Turn Ctrl-C into `stop`, so that the best plan so far is returned. A second Ctrl-C acts as usual."""
    numbers = _interrupting_signals() if threading.current_thread() is threading.main_thread() else []
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_interrupt(*_: object) -> None:
        restore()
        stop.set()

    try:
        for number in numbers:
            signal.signal(number, on_interrupt)
        yield
    finally:
        restore()
