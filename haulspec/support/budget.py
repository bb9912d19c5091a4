"""How much a solve may still do: by the clock, or by iterations, which gives the same plan on every run."""

import math
import threading
import time
from dataclasses import dataclass, field, replace

WORK_PER_SECOND = 200_000_000  # A rough rate, which only turns a time limit into amounts of counted work.
HEAD_START = 0.7  # The share of its cooling schedule that a search skips when it starts from a complete plan.
_NOMINAL_SECONDS = 10.0  # The time that stands in for the limit under `iterations`.
_MIN_SECONDS = 0.25
_GRACE_SECONDS = 1.0  # The first plan may exceed the limit by this much, rather than be a poor one.


@dataclass
class Budget:
    """The stopping criterion of a solve: a deadline, a number of iterations, or an interrupt."""

    deadline: float = math.inf  # by `time.monotonic`
    iterations: int | None = None  # over all threads
    interrupted: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, which is negative after it."""
        return self.deadline - time.monotonic()

    def solver_seconds(self, share: float = 1.0) -> float | None:
        """Return a share of the time left as a MIP solver's limit, or None if there is no deadline."""
        return share * self.seconds_left if math.isfinite(self.deadline) else None

    def is_over(self) -> bool:
        """Return whether the deadline has passed or the solve was interrupted. Callers count iterations."""
        return self.interrupted.is_set() or self.seconds_left <= 0

    def is_overdue(self) -> bool:
        """Return whether even the work on the first plan must be cut short."""
        return self.interrupted.is_set() or self.seconds_left <= -_GRACE_SECONDS

    def part(self, share: float) -> "Budget":
        """Return a budget with this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def set_aside(self, seconds: float, min_left: float = _MIN_SECONDS) -> None:
        """Move the deadline forward to leave time for what follows, but keep `min_left` seconds in any case."""
        self.deadline -= min(seconds, max(0.0, self.seconds_left / 2))
        self.deadline = max(self.deadline, time.monotonic() + min_left)

    def stopped_by(self, iterations: int, has_converged: bool) -> str:
        """Return what ended the search, as the plan file's `run.stopped_by` names it."""
        if self.interrupted.is_set():
            return "interrupt"
        if has_converged:
            return "convergence"
        if self.iterations is not None and (iterations >= self.iterations or self.seconds_left > 0):
            return "iterations"
        return "time limit"

    def effort(self, share: float, reserved: float = 0.0) -> int:
        """Return the work of one thread in a share of the unreserved time. Under iterations it ignores the clock."""
        seconds = _NOMINAL_SECONDS if self.iterations is not None else max(0.0, self.seconds_left - reserved)
        return int(share * min(seconds, 3600.0) * WORK_PER_SECOND)
