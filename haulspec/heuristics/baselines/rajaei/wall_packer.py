"""The wall-and-stack packer as Python sees it: three orders of boxes, each with two orders of points."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from haulspec.compiler.loading.cargo import Cargo
from haulspec.heuristics.baselines.rajaei.walls import Point, WallSpace, pack_walls
from haulspec.heuristics.packing.packer import NO_LOAD, GroupRow, Packer
from haulspec.ir.model.settings import Colgen
from haulspec.support.records import AnyRecords

_NEW_POINTS = 9  # that one box may add


Style = tuple[int, bool]  # the order of the boxes, and whether points go by y before z
STYLES: tuple[Style, ...] = tuple(product(range(3), (False, True)))


class WallPacker(Packer):
    def __init__(self, cargo: Cargo, settings: Colgen, styles: Sequence[Style] = STYLES) -> None:
        super().__init__(cargo, np.uint64(0))
        self._styles = styles
        self._spaces = WallSpace.zeros(1)
        self._spaces["wall_points"], self._spaces["side_points"] = settings.wall_points, settings.side_points
        self._points = Point.zeros(max(settings.wall_points, settings.side_points) + _NEW_POINTS + 1)
        upright = np.append(cargo.shapes, np.zeros(1, cargo.shapes.dtype))[cargo.pieces["first_shape"]]
        height, base = upright["height"], 1.0 * upright["length"] * upright["width"]
        orders = [(height, cargo.pieces["volume"]), (height, base), (base, height)]  # the last key ranks first
        self._ranks = [np.argsort(np.lexsort(keys)[::-1]) for keys in orders]

    def load(
        self, lines: Sequence[GroupRow], hold: int, effort: int, similar: AnyRecords = NO_LOAD
    ) -> AnyRecords | None:
        """It always starts from the empty vehicle, and knows no effort."""
        table = np.array(lines, np.int64)
        for order, is_width_first in self._styles:
            self._begin(table[np.lexsort((self._ranks[order][table[:, 0]], -table[:, 1]))], hold, may_leave_out=False)
            self._spaces["is_width_first"] = is_width_first
            if pack_walls(self._cargo, self._bench, self._spaces, self._points):
                return self._result()
        return None
