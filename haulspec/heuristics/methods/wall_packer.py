"""The wall-and-stack packer as Python sees it: three orders of boxes, each with two orders of points."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from haulspec.compiler.cargo import Cargo
from haulspec.compiler.records import Records
from haulspec.heuristics.loading.packer import NO_LOAD, Line, Packer
from haulspec.heuristics.methods.walls import POINT, SPACE, pack_walls
from haulspec.ir.methods import Colgen

_NEW_POINTS = 9  # that one box may add


class WallPacker(Packer):
    def __init__(self, cargo: Cargo, settings: Colgen) -> None:
        super().__init__(cargo, np.uint64(0))
        self._spaces = np.zeros(1, SPACE)
        self._spaces["wall_points"], self._spaces["side_points"] = settings.wall_points, settings.side_points
        self._points = np.zeros(max(settings.wall_points, settings.side_points) + _NEW_POINTS + 1, POINT)
        upright = np.append(cargo.shapes, np.zeros(1, cargo.shapes.dtype))[cargo.pieces["first_shape"]]
        height, base = upright["height"], 1.0 * upright["length"] * upright["width"]
        orders = [(height, cargo.pieces["volume"]), (height, base), (base, height)]  # the last key ranks first
        self._ranks = [np.argsort(np.lexsort(keys)[::-1]).tolist() for keys in orders]

    def load(self, lines: Sequence[Line], hold: int, effort: int, similar: Records = NO_LOAD) -> Records | None:
        """It always starts from the empty vehicle, and knows no effort."""
        sequences = (tuple(sorted(lines, key=lambda line: (-line[1], rank[line[0]]))) for rank in self._ranks)
        for sequence, is_width_first in product(dict.fromkeys(sequences), (False, True)):
            self._begin(sequence, hold, may_leave_out=False)
            self._spaces["is_width_first"] = is_width_first
            if pack_walls(self._cargo, self._bench, self._spaces, self._points):
                return self._result()
        return None
