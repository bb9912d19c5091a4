"""The results of a comparison as one table."""

from collections.abc import Sequence
from statistics import fmean

from haulspec.comparing.trials import Result, Trial
from haulspec.ir.exports.sheets import Cell, Sheet
from haulspec.ir.plan import Plan

_FORMATS = {"cost": ",.2f", "change": "+.1%", "distance": ",.1f", "fill": ".0%", "gap": ".2%", "time": ".1f"}


def comparison(trials: Sequence[Trial], results: Sequence[Result]) -> Sheet:
    """`change` is against the first run, and only between complete plans, since leaving orders out is cheap."""
    first = results[0].plan
    base = first.totals.cost if first is not None and first.is_complete else None
    rows = [
        {**trial.labels, "status": result.status, **_figures(result.plan, base)}
        | {"time": result.seconds and round(result.seconds, 2), "note": result.note}
        for trial, result in zip(trials, results, strict=True)
    ]
    return Sheet("comparison", list(rows[0]), [list(row.values()) for row in rows], _FORMATS)


def _figures(plan: Plan | None, base: float | None) -> dict[str, Cell]:
    if plan is None:
        return dict.fromkeys(("cost", "change", "vehicles", "distance", "fill", "unserved", "gap"))
    totals, fills = plan.totals, [route.fill for route in plan.routes if route.fill is not None]
    is_comparable = plan.is_complete and base is not None and totals.cost is not None
    change = None if not is_comparable else round((totals.cost or 0) / base - 1, 6) + 0.0 if base else None
    return {
        "cost": totals.cost,
        "change": change,
        "vehicles": totals.vehicles,
        "distance": totals.distance,
        "fill": round(fmean(fills), 6) if fills else None,
        "unserved": len(plan.unserved),
        "gap": plan.gap,
    }
