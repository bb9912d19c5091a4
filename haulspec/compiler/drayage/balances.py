"""Finds hard yard balances that no plan can keep, by counting the empties."""

from collections.abc import Iterator

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.ir.plan import Condition
from haulspec.support import text
from haulspec.support.diagnostics import quoted

_YardChoices = set[int | None]  # The rows of the hard yards that a job may use. None stands for using no such yard.


def impossible_balances(compiled: CompiledDrayage) -> tuple[Condition, ...]:
    """Return conditions on balances that cannot hold together, or none if counting finds no conflict."""
    return tuple(_single_yard_conflicts(compiled)) or tuple(_total_conflict(compiled))


def _condition(compiled: CompiledDrayage, yard: str, because: str = "") -> Condition:
    lower, upper = compiled.catalog.sites[yard].balance or (0, 0)
    place = compiled.problem.origin.place("site", yard, "balance")
    return Condition.at(f"yard {quoted(yard)} has balance {lower}..{upper}{because}", place)


def _yard_choices(compiled: CompiledDrayage, hard_rows: list[int]) -> list[_YardChoices]:
    """Return, for each job, where its empty may go to or come from."""
    is_hard = set(hard_rows)
    choices: list[_YardChoices] = [{None} if job.skip_cost is not None else set() for job in compiled.jobs]
    for option in compiled.options:
        rows = (row for task in option.tasks for row, _ in compiled.tasks[task].entries if row in is_hard)
        yard = next(rows, None)
        for job in option.jobs:
            choices[job].add(yard)
    return choices


def _count_users(choices: list[_YardChoices], row: int) -> tuple[int, int]:
    """Return how many of the jobs may use a yard, and how many must."""
    return sum(row in yards for yards in choices), choices.count({row})


def _single_yard_conflicts(compiled: CompiledDrayage) -> Iterator[Condition]:
    """Yield each hard balance that lies outside the range which its yard can reach."""
    hard_rows = [number for number, row in enumerate(compiled.rows) if row.is_hard_balance]
    if not hard_rows:
        return
    choices = _yard_choices(compiled, hard_rows)
    imports = [yards for yards, job in zip(choices, compiled.jobs, strict=True) if job.kind == "import"]
    exports = [yards for yards, job in zip(choices, compiled.jobs, strict=True) if job.kind == "export"]
    for number in hard_rows:
        row = compiled.rows[number]
        may_return, must_return = _count_users(imports, number)
        may_take, must_take = _count_users(exports, number)
        if may_return - must_take < row.lower:
            because = f"at most {may_return} can be returned there, and at least {must_take} must be taken"
            yield _condition(compiled, str(row.name[1]), f", but ends at {may_return - must_take} or less: {because}")
        elif must_return - may_take > row.upper:
            because = f"at least {must_return} must be returned there, and at most {may_take} can be taken"
            yield _condition(compiled, str(row.name[1]), f", but ends at {must_return - may_take} or more: {because}")


def _total_conflict(compiled: CompiledDrayage) -> Iterator[Condition]:
    """Yield all balances if every yard has a hard one and their sum is out of reach.

    A street turn removes one return and one issue, so the balances always add up to the imports less the exports.
    """
    problem = compiled.problem
    yards = [site for site in problem.sites if site.empties]
    ranges = [site.balance for site in yards if site.balance is not None and site.imbalance_cost is None]
    if not yards or len(ranges) < len(yards):
        return
    min_total = sum(lower for lower, _ in ranges)
    max_total = sum(upper for _, upper in ranges)
    imports = sum(job.skip_cost is None for job in problem.imports)
    exports = sum(job.skip_cost is None for job in problem.exports)
    if len(problem.imports) - exports < min_total:
        imports = len(problem.imports)
        total = f"at least {min_total}"
    elif imports - len(problem.exports) > max_total:
        exports = len(problem.exports)
        total = f"at most {max_total}"
    else:
        return
    yield from (_condition(compiled, site.name) for site in yards)
    jobs = f"{text.counted(imports, 'import')} and {text.counted(exports, 'export')}"
    yield Condition(what=f"these balances add up to {total}, but {jobs} make {imports - exports}")
