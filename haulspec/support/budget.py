"""How much a solve may still do: by the clock, or by iterations, which gives the same plan on every run."""

import math
import threading
import time
from dataclasses import dataclass, field, replace

WORK_PER_SECOND = 200_000_000  # about; it only turns a time limit into amounts of effort
HEAD_START = 0.7  # the share of its cooling that a search skips when it goes on from a whole plan
_NOMINAL_SECONDS = 10.0
_MIN_SECONDS = 0.25
_GRACE_SECONDS = 1.0  # past the limit, for a good first plan


@dataclass
class Budget:
    deadline: float = math.inf  # by `time.monotonic`
    iterations: int | None = None  # over all threads
    interrupted: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def solver_seconds(self, share: float = 1.0) -> float | None:
        """None where there is no deadline."""
        return share * self.seconds_left if math.isfinite(self.deadline) else None

    def is_over(self) -> bool:
        return self.interrupted.is_set() or self.seconds_left <= 0

    def is_overdue(self) -> bool:
        """Return whether even the work on the first plan must be cut short."""
        return self.interrupted.is_set() or self.seconds_left <= -_GRACE_SECONDS

    def part(self, share: float) -> "Budget":
        """With this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def set_aside(self, seconds: float, least_left: float = _MIN_SECONDS) -> None:
        """For what follows the search. Some time is left to it, though starting up has used all of a short limit."""
        self.deadline -= min(seconds, max(0.0, self.seconds_left / 2))
        self.deadline = max(self.deadline, time.monotonic() + least_left)

    def stopped_by(self, iterations: int, has_converged: bool) -> str:
        if self.interrupted.is_set():
            return "interrupt"
        if has_converged:
            return "convergence"
        if self.iterations is not None and (iterations >= self.iterations or self.seconds_left > 0):
            return "iterations"
        return "time limit"

    def effort(self, share: float, reserved: float = 0.0) -> int:
        """The work of one thread in this share of the unreserved time. Under iterations the clock plays no part."""
        seconds = _NOMINAL_SECONDS if self.iterations is not None else max(0.0, self.seconds_left - reserved)
        return int(share * min(seconds, 3600.0) * WORK_PER_SECOND)
