"""CP-SAT as a builder and solver. All variables are whole, and products are exact."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python import cp_model_helper as sat  # `cp_model` would load pandas, which takes half a second

from haulspec.mip.linear import Builder, Condition, Linear, Number
from haulspec.mip.model import Name
from haulspec.mip.solvers.watchdog import interrupting

_LARGEST = 2**60  # of any sum
# Loads are small and many: presolve, probing and the linear relaxation each cost more than they save.
_PARAMETERS = (
    "num_workers:1 catch_sigint_signal:false "
    "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0"
)


class Answer(NamedTuple):
    values: list[int] | None
    is_infeasible: bool
    work: float  # deterministic seconds


class Overflow(Exception):
    """The model's numbers do not fit 64 bits."""


class SatBuilder(Builder):
    def __init__(self, is_relaxation: bool, should_stop: Callable[[], bool]) -> None:
        """Where coefficients must be rounded, a relaxation errs towards allowing, and any other model the other way."""
        super().__init__(should_stop)
        self._is_relaxation = is_relaxation
        self._constraints: list[str] = []  # as text, which is read far faster than calls can build it

    def _literal(self, flag: Linear) -> int:
        ((variable, sign),) = flag.terms.items()
        return variable if sign == 1 else -variable - 1

    def _constrain(self, body: str, when: Iterable[Linear] = ()) -> None:
        self._constraints.append(f"constraints{{enforcement_literal:{list(map(self._literal, when))} {body}}}")

    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None:
        margin = self._whole(condition.margin)
        least, most = self.span(margin)
        if max(-least, most) > _LARGEST:
            raise Overflow
        domain = [-margin.constant, -margin.constant + (0 if condition.is_equality else max(0, most))]
        self._constrain(
            f"linear{{vars:{list(margin.terms)} coeffs:{list(margin.terms.values())} domain:{domain}}}", when
        )

    def any_of(self, name: Name, flags: Iterable[Linear], *when: Linear) -> None:
        flags = [*flags, *(~flag for flag in when)]
        if not any(flag.is_one for flag in flags):
            self._constrain(f"bool_or{{literals:{[self._literal(flag) for flag in flags if flag.terms]}}}")

    def _whole(self, margin: Linear) -> Linear:
        numbers = [*margin.terms.values(), margin.constant]
        if all(type(number) is int for number in numbers):
            return margin
        least, most = self.span(margin)
        size = most - least + math.fabs(margin.constant)
        scale = min(math.lcm(*(Fraction(number).denominator for number in numbers)), int(2**50 / max(size, 1)))
        if not scale:
            raise Overflow
        rounded: Callable[[Number], int] = math.ceil if self._is_relaxation else math.floor  # no variable is negative
        terms: dict[int, Number] = {variable: rounded(each * scale) for variable, each in margin.terms.items()}
        return Linear(terms, rounded(margin.constant * scale))

    def product(self, name: Name, one: Linear, other: Linear) -> Linear:
        if not one.terms or not other.terms:
            return one * other.constant if one.terms else other * one.constant
        most = self.span(one)[1] * self.span(other)[1]
        if most > _LARGEST:
            raise Overflow
        result = self.variable(name, 0, most)
        factors = " ".join(f"exprs{self._expression(self._single(name, factor))}" for factor in (one, other))
        self._constrain(f"int_prod{{target{self._expression(result)} {factors}}}")
        return result

    def _single(self, name: Name, amount: Linear) -> Linear:
        if len(amount.terms) == 1:
            return amount
        single = self.variable(name, *self.span(amount))
        self.require(name, single.equals(amount))
        return single

    def _expression(self, amount: Linear) -> str:
        return f"{{vars:{list(amount.terms)} coeffs:{list(amount.terms.values())} offset:{amount.constant}}}"

    def solve(self, work: float, hints: Mapping[int, int]) -> Answer:
        """`work` is in deterministic seconds, so the answer is the same on every run."""
        text = [f"variables{{domain:[{lower},{upper}]}}" for lower, upper in zip(self.lower, self.upper, strict=True)]
        text += [f"solution_hint{{vars:{list(hints)} values:{list(hints.values())}}}"] if hints else []
        model, parameters, solver = sat.CpModelProto(), sat.SatParameters(), sat.SolveWrapper()
        if not model.parse_text_format(" ".join([*text, *self._constraints])):
            raise Overflow
        parameters.parse_text_format(f"max_deterministic_time:{work} {_PARAMETERS}")
        solver.set_parameters(parameters)
        with interrupting(self.should_stop, solver.stop_search):
            response = solver.solve(model)
        if response.status == sat.MODEL_INVALID:
            raise Overflow
        is_solved = response.status in (sat.OPTIMAL, sat.FEASIBLE)
        return Answer(
            list(response.solution) if is_solved else None,
            response.status == sat.INFEASIBLE,
            response.deterministic_time,
        )
