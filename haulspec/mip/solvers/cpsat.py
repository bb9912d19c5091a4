"""CP-SAT as a builder and solver. All variables are integers, and products are exact."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python import cp_model_helper as sat  # `cp_model` would load pandas, which takes half a second

from haulspec.mip.linear import Builder, Condition, Linear, Number
from haulspec.mip.model import Name
from haulspec.mip.solvers.watchdog import interrupting

_MAX_SUM = 2**60  # No sum or product in a model may be larger.
_MAX_SCALED_ROW = 2**50  # A row with fractions is scaled to integers of at most this size.
# Loads are small and many: presolve, probing and the linear relaxation each cost more than they save.
_PARAMETERS = (
    "num_workers:1 catch_sigint_signal:false "
    "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0"
)


class SatResult(NamedTuple):
    """The outcome of a solve. With no values and no proof of infeasibility, it is undecided."""

    values: list[int] | None
    is_infeasible: bool
    work: float  # In deterministic seconds.


class Overflow(Exception):
    """The model's numbers do not fit 64 bits."""


class SatBuilder(Builder):
    """Collects a CP-SAT model, in which a conditional row has enforcement literals in place of a big M."""

    def __init__(self, is_relaxation: bool, should_stop: Callable[[], bool]) -> None:
        """Where coefficients must be rounded, a relaxation errs towards allowing, and any other model the other way."""
        super().__init__(should_stop)
        self._is_relaxation = is_relaxation
        self._constraints: list[str] = []  # They are text, which is parsed far faster than calls can build it.

    def _literal(self, flag: Linear) -> int:
        ((variable, sign),) = flag.terms.items()
        return variable if sign == 1 else -variable - 1

    def _constrain(self, body: str, when: Iterable[Linear] = ()) -> None:
        self._constraints.append(f"constraints{{enforcement_literal:{list(map(self._literal, when))} {body}}}")

    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None:
        margin = self._in_integers(condition.margin)
        smallest, largest = self.span(margin)
        if max(-smallest, largest) > _MAX_SUM:
            raise Overflow
        max_margin = 0 if condition.is_equality else max(0, largest)
        domain = [-margin.constant, -margin.constant + max_margin]
        self._constrain(
            f"linear{{vars:{list(margin.terms)} coeffs:{list(margin.terms.values())} domain:{domain}}}", when
        )

    def any_of(self, name: Name, flags: Iterable[Linear], *when: Linear) -> None:
        """Add a clause: one of the flags is set, or one of the flags `when` is not."""
        flags = [*flags, *(~flag for flag in when)]
        if not any(flag.is_one for flag in flags):
            self._constrain(f"bool_or{{literals:{[self._literal(flag) for flag in flags if flag.terms]}}}")

    def _in_integers(self, margin: Linear) -> Linear:
        """Return the margin scaled to integer coefficients, and rounded if that scale would be too large."""
        numbers = [*margin.terms.values(), margin.constant]
        if all(type(number) is int for number in numbers):
            return margin
        smallest, largest = self.span(margin)
        size = largest - smallest + math.fabs(margin.constant)
        scale = min(
            math.lcm(*(Fraction(number).denominator for number in numbers)), int(_MAX_SCALED_ROW / max(size, 1))
        )
        if not scale:
            raise Overflow
        rounded: Callable[[Number], int] = math.ceil if self._is_relaxation else math.floor  # No variable is negative.
        terms: dict[int, Number] = {variable: rounded(factor * scale) for variable, factor in margin.terms.items()}
        return Linear(terms, rounded(margin.constant * scale))

    def product(self, name: Name, left: Linear, right: Linear) -> Linear:
        """Return the exact product of two amounts that are never negative."""
        if not left.terms:
            return right * left.constant
        if not right.terms:
            return left * right.constant
        max_product = self.span(left)[1] * self.span(right)[1]
        if max_product > _MAX_SUM:
            raise Overflow
        result = self.variable(name, 0, max_product)
        factors = " ".join(f"exprs{self._expression(self._single(name, factor))}" for factor in (left, right))
        self._constrain(f"int_prod{{target{self._expression(result)} {factors}}}")
        return result

    def _single(self, name: Name, amount: Linear) -> Linear:
        """Return the amount with a single variable, as a factor of a product must have."""
        if len(amount.terms) == 1:
            return amount
        single = self.variable(name, *self.span(amount))
        self.require(name, single.equals(amount))
        return single

    def _expression(self, amount: Linear) -> str:
        return f"{{vars:{list(amount.terms)} coeffs:{list(amount.terms.values())} offset:{amount.constant}}}"

    def solve(self, work: float, hints: Mapping[int, int]) -> SatResult:
        """Look for a solution. `work` is in deterministic seconds, so the result is the same on every run."""
        text = [f"variables{{domain:[{lower},{upper}]}}" for lower, upper in zip(self.lower, self.upper, strict=True)]
        if hints:
            text.append(f"solution_hint{{vars:{list(hints)} values:{list(hints.values())}}}")
        model = sat.CpModelProto()
        if not model.parse_text_format(" ".join([*text, *self._constraints])):
            raise Overflow
        parameters = sat.SatParameters()
        parameters.parse_text_format(f"max_deterministic_time:{work} {_PARAMETERS}")
        solver = sat.SolveWrapper()
        solver.set_parameters(parameters)
        with interrupting(self.should_stop, solver.stop_search):
            response = solver.solve(model)
        if response.status == sat.MODEL_INVALID:
            raise Overflow
        is_solved = response.status in (sat.OPTIMAL, sat.FEASIBLE)
        return SatResult(
            list(response.solution) if is_solved else None,
            response.status == sat.INFEASIBLE,
            response.deterministic_time,
        )
