"""What a search for tours is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

from haulspec.compiler.columns import Columns, Ragged
from haulspec.compiler.loads import LoadChecker
from haulspec.compiler.mip import MipSolver
from haulspec.compiler.tours import Compiled, Part, Tours
from haulspec.heuristics.budget import Budget


@dataclass(frozen=True)
class Ground:
    compiled: Compiled
    parts: list[Part]
    tours: Tours
    solo_loads: Ragged
    seed: int
    budget: Budget
    solver: MipSolver
    check_load: LoadChecker


class Found(NamedTuple):
    routes: Columns
    iterations: int
    has_converged: bool
