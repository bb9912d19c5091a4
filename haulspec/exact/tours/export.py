"""Builds the compact model of a problem, to be solved elsewhere."""

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.loading.boxes import Positions
from haulspec.compiler.formulations.loading.rules import inexact_rules
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.tours.forced_split import splittable
from haulspec.exact.tours.methods import compact_model
from haulspec.ir.problem import Problem
from haulspec.mip.model import Exported
from haulspec.support import text


def exported(problem: Problem) -> Exported:
    """Return the compact model, in which every required order must be served. Raise `TooLarge` if it is too large."""
    compiled = CompiledTours(problem)
    may_split = splittable(compiled, LoadCheck(compiled, 0, 1, lambda: False), lambda: False)
    compact = compact_model(Demand(compiled, may_split.orders), None, True, lambda: False)
    model = compact.model
    unserved, *objectives = compact.objectives
    model.require(("serve", "required"), unserved <= 0)
    for term, level in zip(problem.terms, objectives, strict=True):
        amount = level * -1 if term == "volume" else level
        term_total = model.variable(("total", term), 0, model.span(amount)[1] + 1)
        model.require(("total", term), term_total.equals(amount))
    legend = ["Distances are in km, times in minutes, weights in kg and volumes in m3."]
    caveats = []
    if len(problem.terms) > 1:
        caveats.append(
            f"The objective is {problem.terms[0]} alone. To rank by the next term, fix total({problem.terms[0]})."
        )
    loosened = ["split"] if may_split.doubtful else []
    if compact.steps:
        legend.append(f"Positions along x, y and z are in steps of {text.listed(map(text.number, compact.steps))} mm.")
        loosened += inexact_rules(compiled, Positions.CONTINUOUS)
    if loosened:
        caveats.append(
            f"The model is looser than the spec on {text.listed(loosened)}, so its optimum may be only a bound."
        )
    return Exported(model.mip(objectives[0]), legend, caveats)
