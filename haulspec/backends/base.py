"""What a backend is given, and what it must offer."""

import signal
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem


@dataclass(frozen=True)
class Options:
    started: float  # by `time.monotonic`; the time limit counts from here
    time_limit: float | None  # seconds
    iterations: int | None
    seed: int
    threads: int
    gap: float
    method: str | None
    progress: Callable[[str], None]  # a line that replaces the last one
    notice: Callable[[str], None]  # a line that stays


class Backend(Protocol):
    name: str
    features: Collection[str]  # as `ir.features` names them
    methods: Collection[str]

    def solve(self, problem: Problem, options: Options) -> Plan: ...


@contextmanager
def stopping_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Turns Ctrl-C into `stop`, so that the best plan so far is returned. A second Ctrl-C acts as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or usual in (None, signal.SIG_IGN):
        yield
        return

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
