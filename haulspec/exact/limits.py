"""What a proof may use."""

import math
from dataclasses import dataclass, field
from typing import Self

from haulspec.mip.model import MipSolver
from haulspec.support.budget import Budget


@dataclass(frozen=True)
class ExactOptions:
    solver: MipSolver
    method: str | None = None
    seed: int = 0
    threads: int = 1
    gap: float = 0.0


@dataclass
class ProofLimits:
    """Limits on a proof. All but the clock in `budget` give the same result on every run."""

    budget: Budget = field(default_factory=Budget)
    proposals: float = math.inf
    nodes: int | None = None  # for each solve
    work: float = math.inf  # of CP-SAT

    @classmethod
    def repeatable(cls, budget: Budget) -> Self:
        """A fixed amount of work, so that a proof ends with no clock."""
        return cls(budget, proposals=200, nodes=1000, work=3.0)
