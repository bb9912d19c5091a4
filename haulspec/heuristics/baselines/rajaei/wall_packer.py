"""The interface of the wall-building packer for Python. It tries three orders of boxes, each with two of points."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.routes import StowedBlock
from haulspec.heuristics.baselines.rajaei.walls import MAX_NEW_POINTS, Point, WallSpace, pack_walls
from haulspec.heuristics.packing.packer import NO_LOAD, GroupRow, Packer
from haulspec.ir.model.settings import Colgen
from haulspec.support.records import RecordArray

Style = tuple[int, bool]  # The number of the order of boxes, and whether points are sorted by y before z.
STYLES: tuple[Style, ...] = tuple(product(range(3), (False, True)))


class WallPacker(Packer):
    """A packer whose `load` builds walls, in each of some styles until one succeeds.

    The orders of boxes are by falling volume and then height, by base area and then height, and by height and then
    base area.
    """

    def __init__(self, cargo: Cargo, settings: Colgen, styles: Sequence[Style] = STYLES) -> None:
        super().__init__(cargo, np.uint64(0))
        self._styles = styles
        self._spaces = WallSpace.zeros(1)
        self._spaces["wall_points"] = settings.wall_points
        self._spaces["side_points"] = settings.side_points
        self._points = Point.zeros(max(settings.wall_points, settings.side_points) + MAX_NEW_POINTS + 1)
        # A box that fits no hold has no orientation, and may point past the last one.
        upright = np.append(cargo.orientations, np.zeros(1, cargo.orientations.dtype))[
            cargo.box_types["first_orientation"]
        ]
        height = upright["height"]
        base = 1.0 * upright["length"] * upright["width"]
        sort_keys = [(height, cargo.box_types["volume"]), (height, base), (base, height)]  # The last key ranks first.
        self._positions = [np.argsort(np.lexsort(keys)[::-1]) for keys in sort_keys]  # Of each box type in each order.

    def load(
        self, groups: Sequence[GroupRow], hold: int, effort: int, similar: RecordArray[StowedBlock] = NO_LOAD
    ) -> RecordArray[StowedBlock] | None:
        """Return positions for all of the boxes, or None. It starts from the empty hold, and ignores the effort."""
        table = np.array(groups, np.int64)
        box_types, ranks = table[:, 0], table[:, 1]
        for box_order, is_width_first in self._styles:
            self._begin(table[np.lexsort((self._positions[box_order][box_types], -ranks))], hold, may_leave_out=False)
            self._spaces["is_width_first"] = is_width_first
            if pack_walls(self._cargo, self._workspace, self._spaces, self._points):
                return self._result()
        return None
