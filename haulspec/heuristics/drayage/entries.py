"""The kernels that container moves call from Python."""

from functools import cache

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.heuristics.drayage.annealing import install, search_slice
from haulspec.heuristics.drayage.evaluation.piecewise import ScheduleLabels, Segment, new_clock
from haulspec.heuristics.drayage.evaluation.route import measure_all
from haulspec.heuristics.drayage.options import ObjectiveWeights
from haulspec.heuristics.drayage.pricing.labels import (
    Label,
    LabelLink,
    Layer,
    Prices,
    PricingState,
    grow,
    look_ahead,
    mark_needed,
)
from haulspec.heuristics.drayage.state import DrayageWorkspace, JobOptions, new_search
from haulspec.heuristics.runtime.warmup import Call
from haulspec.ir.problem import Problem


@cache
def blank_search() -> tuple[DrayageArrays, JobOptions, DrayageWorkspace, ScheduleLabels]:
    """Arguments of the right types, for compiling."""
    compiled = CompiledDrayage(Problem())
    moves, menu = compiled.arrays, ObjectiveWeights(compiled, DrayagePartitioning(compiled)).menu()
    return moves, menu, new_search(menu, 0, 0, np.uint64(0)), new_clock(moves)


def calls(_purpose: str) -> list[Call]:
    moves, menu, search, clock = searching = blank_search()
    ints, floats, flags, table = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.bool_), np.zeros((0, 0))
    prices = Prices(PricingState.zeros(1), menu.rates, floats, floats, ints, floats, ints, table)
    layer = Layer(Label.zeros(0), Segment.zeros(0))
    return [
        (measure_all, (search.heads, search.stops, ints, True, flags, moves, clock)),
        (search_slice, (0, 0, *searching)),
        (install, (ints, search.heads, search.stops, ints, ints, *searching)),
        (look_ahead, (table, table, ints, prices, moves)),
        (grow, (layer, 0, 0, LabelLink.zeros(0), search.stops, ints, prices, layer, moves, clock)),
        (mark_needed, (layer, ints, flags, prices, moves)),
    ]
