"""The shared proof loop, with a master that chooses among a few listed solutions."""

import math
from typing import NamedTuple

import pytest

from haulspec.exact.lexicographic import LexicographicObjective, LexicographicProof, Proposal
from haulspec.exact.limits import ProofLimits


class Solution(NamedTuple):
    objectives: tuple  # Unserved orders, cost and distance.
    is_feasible: bool | None = True  # None: the subproblem cannot decide.


class ListedDecomposition:
    work = 0.0

    def __init__(self, solutions):
        self.solutions = list(solutions)
        self.has_unproved_cuts = False

    def start_stage(self, stage):
        return True

    def propose(self, stage):
        def keeps_caps(solution):
            return all(value <= cap for value, cap in zip(solution.objectives, stage.caps, strict=False))

        best = min(filter(keeps_caps, self.solutions), key=lambda solution: solution.objectives[stage.level])
        return Proposal(best.objectives[stage.level], best)

    def is_relaxation(self, stage):
        return not self.has_unproved_cuts

    def check(self, stage, candidate):
        if candidate.is_feasible:
            return stage.offer(candidate)
        self.has_unproved_cuts |= candidate.is_feasible is None
        self.solutions.remove(candidate)
        return True

    def escalate(self, stage):
        return False

    def end_stage(self):
        self.has_unproved_cuts = False


def proof_over(first, *others, gap=0.0, proposals=math.inf):
    objective = LexicographicObjective.of(1, ("cost", "distance"), gap)
    return LexicographicProof(objective, ListedDecomposition([first, *others]), first, ProofLimits(proposals=proposals))


def test_each_level_is_minimised_among_the_optima_of_the_earlier_ones():
    solutions = [(1, 0, 0), (0, 9, 1), (0, 5, 8), (0, 5, 6)]
    proof = proof_over(*map(Solution, solutions), Solution((0, 2, 2), is_feasible=False))
    assert all(proof.settle(level) for level in range(3))
    assert proof.best.objectives == (0, 5, 6) == tuple(proof.bounds)


def test_no_bound_rests_on_a_cut_that_is_not_proved():
    proof = proof_over(Solution((0, 9, 0)), Solution((0, 5, 0)), Solution((0, 2, 0), is_feasible=None))
    assert not proof.settle(1)
    assert (proof.best.objectives[1], proof.bound(1)) == (5, 2)


def test_a_stage_starts_again_with_new_caps_when_an_earlier_level_improves(monkeypatch):
    cheaper = Solution((0, 8, 5))
    proof = proof_over(Solution((0, 10, 9)), Solution((0, 9, 1)), cheaper)
    monkeypatch.setattr(ListedDecomposition, "check", lambda _, stage, candidate: stage.offer(cheaper))
    assert proof.settle(2)
    assert (proof.best, proof.bound(2)) == (cheaper, 5)


def test_bounds_are_dropped_when_their_caps_no_longer_hold():
    proof = proof_over(Solution((1, 3, 7)))
    assert all(proof.settle(level) for level in range(3))
    assert proof.offer(Solution((0, 4, 2)))
    assert proof.bounds[1:] == [3, 0]
    assert not proof.is_settled(1)
    assert not proof.is_settled(2)


@pytest.mark.parametrize(
    ("other", "proposals", "answer"),
    [(Solution((0, 1, 1)), 9, False), (Solution((0, 1, 1), False), 9, True), (Solution((0, 1, 1), False), 1, None)],
)
def test_infeasibility_is_proved_disproved_or_left_open(other, proposals, answer):
    assert proof_over(Solution((1, 0, 0)), other, proposals=proposals).prove_infeasible() is answer
