"""The kernels that container moves call from Python."""

from functools import cache

import numpy as np

from haulspec.compiler.moves.arrays import Moves
from haulspec.compiler.moves.compiled import CompiledMoves
from haulspec.compiler.moves.partition import Partition
from haulspec.heuristics.moves.annealing import install, search_slice
from haulspec.heuristics.moves.labels import LABEL, LINK, PRICING, Layer, Prices, grow, look_ahead, mark_needed
from haulspec.heuristics.moves.measure import measure_all
from haulspec.heuristics.moves.menu import Scoring
from haulspec.heuristics.moves.pieces import PIECE, Clock, new_clock
from haulspec.heuristics.moves.state import Menu, Search, new_search
from haulspec.heuristics.warmup import Call
from haulspec.ir.problem import Problem


@cache
def blank_search() -> tuple[Moves, Menu, Search, Clock]:
    """Arguments of the right types, for compiling."""
    compiled = CompiledMoves(Problem())
    moves, menu = compiled.arrays, Scoring(compiled, Partition(compiled)).menu()
    return moves, menu, new_search(menu, 0, 0, np.uint64(0)), new_clock(moves)


def calls(_purpose: str) -> list[Call]:
    moves, menu, search, clock = searching = blank_search()
    ints, floats, flags, table = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.bool_), np.zeros((0, 0))
    prices = Prices(np.zeros(1, PRICING), menu.rates, floats, floats, ints, floats, ints, table)
    layer = Layer(np.zeros(0, LABEL), np.zeros(0, PIECE))
    return [
        (measure_all, (search.heads, search.stops, ints, True, flags, moves, clock)),
        (search_slice, (0, 0, *searching)),
        (install, (ints, search.heads, search.stops, ints, ints, *searching)),
        (look_ahead, (table, table, ints, prices, moves)),
        (grow, (layer, 0, 0, np.zeros(0, LINK), search.stops, ints, prices, layer, moves, clock)),
        (mark_needed, (layer, ints, flags, prices, moves)),
    ]
