"""Lowers custom rules and the objective from syntax to the IR."""

from fractions import Fraction
from typing import Any, cast, get_args

from haulspec.dsl.findings import Findings
from haulspec.dsl.semantics import units
from haulspec.dsl.semantics.expressions import Evaluator, Typed, describe
from haulspec.dsl.syntax import nodes
from haulspec.ir.model.dimensions import NUMBER, Dimension
from haulspec.ir.model.rules import SCOPES, CustomRule, Expression, Prohibition, RouteLimit, Subject
from haulspec.ir.problem import Term
from haulspec.support.diagnostics import Code, error, suggest


def _keyword(name: nodes.Name, choices: list[str], after: str) -> Any:
    if name.text not in choices:
        message = f"'{name.text}' cannot follow '{after}'"
        raise error(Code.UNKNOWN_KEYWORD, message, suggest(name.text, choices), name.place)
    return name.text


def custom_rule(rule: nodes.Forbid | nodes.Limit, evaluator: Evaluator) -> CustomRule:
    """Return a `forbid` or `limit` rule with its expressions type-checked, or raise its first error."""
    if isinstance(rule, nodes.Limit):
        return _limit(rule, evaluator)
    action = _keyword(rule.action, list(SCOPES), "forbid")
    where = evaluator.condition(rule.condition, SCOPES[action])
    return Prohibition(name=rule.name.text, action=action, where=where.expression)


def _limit(rule: nodes.Limit, evaluator: Evaluator) -> RouteLimit:
    function = _keyword(rule.function, ["count", "sum"], "limit")
    subject = _keyword(rule.subject.steps[0], list(get_args(Subject)), f"{function}(")
    scope = {"order": "order", subject: subject}
    if (function == "sum") != (len(rule.subject.steps) > 1):
        fix = f"write count({subject}) or sum({subject}.weight)"
        raise error(Code.TYPE, "'count' takes a kind, and 'sum' a field", fix, rule.subject.place)
    amount = evaluator.evaluate(rule.subject, scope) if function == "sum" else Typed(NUMBER, Fraction(1))
    if not isinstance(amount.type, Dimension):
        fix = f"count them instead: count({subject} where ...)"
        raise error(Code.TYPE, f"{describe(amount.type)} cannot be summed", fix, rule.subject.place)
    where = evaluator.condition(rule.condition, scope).expression if rule.condition else Expression(value=True)
    bound = evaluator.evaluate(rule.bound, {"vehicle": "vehicle"}, amount.type)
    if bound.type != amount.type:
        message = f"this limits {describe(amount.type)}, but the bound is {describe(bound.type)}"
        fix = "write a bare number"
        if amount.type != NUMBER and (choices := units.units_of(amount.type)):
            fix = f"give the bound one of these units: {' '.join(choices)}"
        raise error(Code.UNIT, message, fix, rule.bound.place)
    return RouteLimit(
        name=rule.name.text, subject=subject, amount=amount.expression, where=where, bound=bound.expression
    )


def objective_terms(objective: nodes.Objective, findings: Findings) -> tuple[Term, ...]:
    """Return the terms of the lexicographic objective, and report those that are unknown or repeated."""
    goal = objective.goal.text
    choices = [term for term in get_args(Term) if (term == "volume") == (goal == "maximize")]
    terms: list[Term] = []
    for term in objective.terms:
        with findings.collecting():
            if term.text in terms:
                raise error(Code.DUPLICATE, f"'{term.text}' is in the objective twice", "remove one", term.place)
            terms.append(cast(Term, _keyword(term, choices, goal)))
    return tuple(terms)
