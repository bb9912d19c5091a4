"""What a search for tours is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

from haulspec.compiler.loading.loads import LoadChecker
from haulspec.compiler.tours.compiled import CompiledTours, Part, Tours
from haulspec.compiler.tours.routes import Ragged, RouteSet
from haulspec.mip.model import MipSolver
from haulspec.support.budget import Budget


@dataclass(frozen=True)
class SearchContext:
    compiled: CompiledTours
    parts: list[Part]
    tours: Tours
    solo_loads: Ragged
    seed: int
    budget: Budget
    solver: MipSolver
    check_load: LoadChecker


class SearchResult(NamedTuple):
    routes: RouteSet
    iterations: int
    has_converged: bool
