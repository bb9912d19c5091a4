"""Hard balances that no plan can keep, found by counting the empties."""

import math
from collections.abc import Iterator

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.ir.plan import Condition
from haulspec.support import text
from haulspec.support.diagnostics import quoted
from haulspec.support.records import NONE


def impossible_balances(compiled: CompiledDrayage) -> tuple[Condition, ...]:
    return tuple(_single_yards(compiled)) or tuple(_all_yards(compiled))


def _condition(compiled: CompiledDrayage, yard: str, because: str = "") -> Condition:
    least, most = compiled.catalog.sites[yard].balance or (0, 0)
    place = compiled.problem.origin.place("site", yard, "balance")
    return Condition.at(f"yard {quoted(yard)} has balance {least}..{most}{because}", place)


def _single_yards(compiled: CompiledDrayage) -> Iterator[Condition]:
    hard = {number: row for number, row in enumerate(compiled.rows) if row.may_break and math.isinf(row.price)}
    # For each job, every hard yard that its empty may go to or come from; None stands for any other way.
    ways: list[set[int | None]] = [{None} if job.skip_cost is not None else set() for job in compiled.jobs]
    for option in compiled.options if hard else ():
        rows = [row for task in option.tasks for row, _ in compiled.tasks[task].entries if row in hard]
        for job in {option.job, option.other} - {NONE}:
            ways[job].add(rows[0] if rows else None)
    for number, row in hard.items():
        (may_return, must_return), (may_take, must_take) = (
            (sum(number in way for way in own), own.count({number}))
            for kind in ("import", "export")
            for own in [[way for way, job in zip(ways, compiled.jobs, strict=True) if job.kind == kind]]
        )
        if may_return - must_take < row.lower:
            because = f"at most {may_return} can be returned there, and at least {must_take} must be taken"
            yield _condition(compiled, str(row.name[1]), f", but ends at {may_return - must_take} or less: {because}")
        elif must_return - may_take > row.upper:
            because = f"at least {must_return} must be returned there, and at most {may_take} can be taken"
            yield _condition(compiled, str(row.name[1]), f", but ends at {must_return - may_take} or more: {because}")


def _all_yards(compiled: CompiledDrayage) -> Iterator[Condition]:
    """A street turn takes one from each side, so the balances always add up to the imports less the exports."""
    problem, yards = compiled.problem, [site for site in compiled.problem.sites if site.empties]
    ranges = [site.balance for site in yards if site.balance is not None and site.imbalance_cost is None]
    if not yards or len(ranges) < len(yards):
        return
    least, most = (sum(ends) for ends in zip(*ranges, strict=True))
    imports, exports = (sum(job.skip_cost is None for job in jobs) for jobs in (problem.imports, problem.exports))
    if len(problem.imports) - exports < least:
        imports, side = len(problem.imports), f"at least {least}"
    elif imports - len(problem.exports) > most:
        exports, side = len(problem.exports), f"at most {most}"
    else:
        return
    yield from (_condition(compiled, site.name) for site in yards)
    jobs = f"{text.counted(imports, 'import')} and {text.counted(exports, 'export')}"
    yield Condition(what=f"these balances add up to {side}, but {jobs} make {imports - exports}")
