"""The packer makes room in the middle of a load by sliding it apart."""

import numpy as np
import pytest

import haulspec
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.heuristics.packing.packer import Packer

SPEC = """site S {}, vehicle V { start: S, space: 5 x 1 x 2 m }, box Tall { size: 1 x 1 x 2 m }
order First { to: S, items: { Tall: 1 } }, order Second { to: S, items: { Tall: 1 } }, order Third { to: S, items: { Tall: 1 } }"""


@pytest.mark.parametrize("walls", ["true", "false"])
def test_an_order_goes_between_two_others_in_one_pass_and_leaves_no_gap(walls):
    packer = Packer(CompiledTours(haulspec.loads(SPEC, set=f"rules.walls={walls}")).cargo.arrays, np.uint64(0))
    before = packer.load([(0, 1, 1), (2, 3, 1)], 0, 0)
    before["x1"], before["x2"] = [0, 100], [100, 200]
    after = packer.load([(0, 1, 1), (1, 2, 1), (2, 3, 1)], 0, 0, before)
    assert sorted(after[["x1", "box_type"]].tolist()) == [(0, 2), (100, 1), (200, 0)]
