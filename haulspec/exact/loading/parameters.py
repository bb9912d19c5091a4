"""The tuning values of the exact check of loads."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoadCheckParameters:
    """A load is checked in tiers. In tier t, each budget is its value here times `growth` ** t."""

    growth: int = 5
    packer_work: int = 300_000  # In the packer's units of work.
    solver_work: float = 0.1  # In CP-SAT's deterministic seconds. CP-SAT is not called in tier 0.
    last_tier: int = 7
    last_splitting_tier: int = 3  # For the proof that an order fits no vehicle whole.
    last_reason_tier: int = 1  # For the reason of an unserved order, where the packer is not used.
    reason_packer_work: int = 2_000_000  # For each load into which the packer divides an unserved order.
    tidying_work: int = 4_000  # For each load of a plan, where the packer runs as Python, at about 20 µs a unit.
    max_tidying_seconds: float = 0.5  # For all of them.
    max_boxes: int = 80  # CP-SAT decides no larger load.
    finenesses: tuple[int, ...] = (1, 4, 24, 120)  # The factors by which the boxes' common grid is refined in turn.
    lifting_share: float = 0.15  # The share of the work for a question that could only make a cut stronger.
    retry_factor: int = 2  # An undecided question is asked again only with more than this many times the work.
    max_scales: int = 24  # The conservative scales that are tried along each axis.
    max_side_value: int = 64  # The largest value that a scale may give a side of the space.
    max_side_parts: int = 8  # Some scales count how many equal parts of the side an edge covers, up to this many.


PARAMETERS = LoadCheckParameters()
