"""Fills the templates. All that users wrote is escaped there, and reaches the scripts only as JSON."""

from collections.abc import Sequence
from functools import cache, partial
from importlib import resources
from statistics import fmean

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from haulspec.ir.exports.sheets import Sheet
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.report import loading, route_map
from haulspec.report.delays import delays
from haulspec.report.palette import colour
from haulspec.report.rail_use import train_use
from haulspec.report.timeline import timeline
from haulspec.report.visits import Visits
from haulspec.support import text
from haulspec.verifier import Violation


def _asset(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("static", *name.split("/")).read_text(encoding="utf-8"))


def _figure(value: float | None, form: str = ",.0f") -> str:
    return "" if value is None else format(float(value), form)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"asset": _asset, "colour": colour, "counted": text.counted, "listed": text.listed}
    templates.filters["figure"] = _figure
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def plan_page(title: str, problem: Problem, plan: Plan, violations: Sequence[Violation] = ()) -> str:
    """Return the report of a plan as HTML. The plan must have its figures, and name only what the problem has."""
    catalog = Catalog(problem)
    of_route = Visits(catalog, plan.routes).of
    visits = [list(of_route(route)) for route in plan.routes]
    fills = [route.fill for route in plan.routes if route.fill is not None]
    violations_by_route: dict[str | None, list[Violation]] = {}
    for violation in violations:
        violations_by_route.setdefault(violation.route, []).append(violation)
    return (
        _templates()
        .get_template("plan.html")
        .render(
            title=title,
            problem=problem,
            catalog=catalog,
            plan=plan,
            violations=violations,
            violations_by_route=violations_by_route,
            delays=delays(problem, plan),
            fill=fmean(fills) if fills else None,
            visits=visits,
            map=route_map.route_map(catalog, plan),
            frame=(route_map.WIDTH, route_map.HEIGHT),
            timeline=timeline(plan.routes, visits, problem.first_day),
            trains=list(train_use(catalog, plan)),
            scenes=[loading.scene(catalog, route) for route in plan.routes],
            loading_steps=loading.steps,
            stop_numbers=loading.stop_numbers,
            moment=partial(text.moment, first_day=problem.first_day),
        )
    )


def comparison_page(title: str, table: Sheet, plans: Sequence[Plan | None]) -> str:
    """Return a comparison as HTML.

    `table` has a row for each plan, whose columns before `status` say which run it is.
    """
    labels = table.headers[: list(table.headers).index("status")]
    rows = table.shown()
    costs = [(plan and plan.costs) or {} for plan in plans]
    complete = [(plan.totals.cost or 0.0, at) for at, plan in enumerate(plans) if plan and plan.is_complete]
    return (
        _templates()
        .get_template("comparison.html")
        .render(
            title=title,
            labels=labels,
            headers=[header for header in table.headers if any(row[header] for row in rows)],
            rows=rows,
            plans=plans,
            costs=costs,
            causes=list(dict.fromkeys(cause for by_cause in costs for cause, cost in by_cause.items() if cost > 0)),
            max_cost=max(sum(by_cause.values()) for by_cause in costs),
            cheapest=min(complete)[1] if complete else None,
        )
    )
