"""The runs that a comparison is made of, and making one of them."""

import math
import os
import re
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from haulspec import api
from haulspec.backends import registry
from haulspec.backends.base import ignore
from haulspec.backends.kernels import warm_kernels_for
from haulspec.dsl import Spec
from haulspec.dsl.syntax.literals import normal
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.support.diagnostics import Code, SpecError, error, suggest
from haulspec.support.limits import MAX_RUNS


@dataclass(frozen=True)
class Combinations:
    """What is compared. There is a run for every combination of these."""

    variants: Sequence[str] = ()  # besides the base; all of them if empty
    backends: Sequence[str] = ()
    methods: Sequence[str] = ()
    sweeps: Sequence[str] = ()
    seeds: int = 1
    settings: Sequence[str] = ()  # for every run


@dataclass(frozen=True)
class Result:
    """The outcome of one run, which has no plan if the run was refused, failed or was cancelled."""

    plan: Plan | None = None
    seconds: float | None = None
    status: str = "failed"
    note: str = ""
    is_internal_error: bool = field(default=False, compare=False)  # The run failed by a fault in haulspec.


@dataclass(frozen=True)
class Trial:
    """One run, with all that another process needs to make it."""

    labels: dict[str, str]  # what sets it apart, by column
    problem: Problem | SpecError
    backend: str | None
    lock: Sequence[str]
    flags: dict[str, Any]  # as `api.solve` takes them

    def get_ready(self, notice: Callable[[str], None]) -> None:
        """Compile or load the kernels that this run needs."""
        if isinstance(self.problem, Problem):
            warm_kernels_for(self.problem, self.flags["method"] or self.problem.settings.method, notice)

    def run(self, threads: int) -> Result:
        """Make the run. Whatever goes wrong is its result, so that the other runs go on."""
        try:
            if isinstance(self.problem, SpecError):
                raise self.problem
            self.get_ready(ignore)
            started = time.monotonic()
            notices: list[str] = []
            options = api.options_for(self.problem, started, ignore, notices.append, threads=threads, **self.flags)
            plan = api.solve_with(self.problem, self.backend, options, self.lock)
        except SpecError as failure:
            first = next(diagnostic for diagnostic in failure.diagnostics if diagnostic.is_error)
            return Result(status="refused", note=f"{first.place or ''} {first.message}; {first.fix}".strip())
        except MemoryError:
            return Result(note="this machine has too little memory for the input")
        except Exception as failure:
            if os.environ.get("HAULSPEC_DEBUG"):
                traceback.print_exc()
            return Result(note=f"{type(failure).__name__}: {failure}", is_internal_error=True)
        note = " ".join(filter(None, [*notices, plan.status_note]))
        return Result(plan, time.monotonic() - started, plan.status, note)


def listed_values(text: str) -> list[str]:
    """Return the distinct values of a list, which is split at the commas outside brackets and quotes."""
    values = [""]
    depth = 0
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|.', text, re.DOTALL):
        if token in ("(", "[", "{"):
            depth += 1
        elif token in (")", "]", "}"):
            depth -= 1
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    return list(dict.fromkeys(filter(None, map(str.strip, values))))


def _sweeps(written: Sequence[str]) -> dict[str, list[str]]:
    sweeps: dict[str, list[str]] = {}
    for sweep in written:
        parts = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.*)', sweep, re.DOTALL)
        if parts is None or not listed_values(parts[2]):
            fix = "write KEY=VALUE,VALUE, as in --sweep rules.support=75%,100%"
            raise error(Code.OPTION, f"'{sweep}' sweeps nothing", fix)
        sweeps.setdefault(parts[1].strip(), []).extend(listed_values(parts[2]))
    return sweeps


def _backends_and_methods(combinations: Combinations) -> Iterator[tuple[str | None, str | None]]:
    """Yield each backend with those of the methods that it has. A method that none of them has goes to `auto`."""
    known = registry.methods_by_backend()
    for method in combinations.methods:
        if method not in known["auto"]:
            raise error(Code.OPTION, f"there is no method '{method}'", suggest(method, known["auto"]))
    for backend in combinations.backends:
        if backend.partition(":")[0] not in known:
            raise error(Code.OPTION, f"there is no backend '{backend}'", suggest(backend, known))
    unclaimed = list(combinations.methods)
    for backend in combinations.backends:
        supported = [method for method in combinations.methods if method in known[backend.partition(":")[0]]]
        unclaimed = [method for method in unclaimed if method not in supported]
        yield from ((backend, method) for method in supported)
        if not supported:
            yield backend, None
    yield from (("auto", method) for method in unclaimed)
    if not (combinations.backends or combinations.methods):
        yield None, None


def trials_of(spec: Spec, combinations: Combinations, lock: Sequence[str] = (), **flags: Any) -> list[Trial]:
    """Return the runs, with the base first. A variant or a swept value with an error is a run that will be refused."""
    base = spec.problem((), combinations.settings)
    sweeps = _sweeps(combinations.sweeps)
    solvers = list(_backends_and_methods(combinations))
    first_seed = api.options_for(base, 0.0, ignore, ignore, **flags).seed
    variants = _variants(spec, combinations)
    count = len(variants) * len(solvers) * combinations.seeds * math.prod(map(len, sweeps.values()))
    if count > MAX_RUNS:
        raise error(Code.LIMIT, f"{count:,} runs are past the limit of {MAX_RUNS:,}", "sweep fewer values or seeds")
    trials = []
    for variant, values in product(variants, product(*sweeps.values())):
        swept = dict(zip(sweeps, values, strict=True))
        problem = _compiled(spec, variant, [*combinations.settings, *map("=".join, swept.items())])
        for (backend, method), seed in product(solvers, range(first_seed, first_seed + combinations.seeds)):
            labels = {"variant": variant} | {_column(key): value for key, value in swept.items()}
            run_flags = flags | {"method": method}
            if combinations.backends:
                labels["backend"] = backend or ""
            if combinations.methods:
                labels["method"] = method or ""
            if combinations.seeds > 1:
                labels["seed"] = str(seed)
                run_flags["seed"] = seed
            trials.append(Trial(labels, problem, backend, lock, run_flags))
    errors = [trial.problem for trial in trials if isinstance(trial.problem, SpecError)]
    if len(errors) == len(trials):
        raise errors[0]
    return trials


def _variants(spec: Spec, combinations: Combinations) -> list[str]:
    """Return `base`, and then the variants that are named, or else all."""
    known = ["base", *spec.variants]
    named = [normal(name) for name in combinations.variants]
    if unknown := [name for name in named if name not in known]:
        raise error(Code.UNKNOWN_NAME, f"there is no variant '{unknown[0]}'", suggest(unknown[0], known))
    return list(dict.fromkeys(["base", *(named or known)]))


def _compiled(spec: Spec, variant: str, settings: list[str]) -> Problem | SpecError:
    try:
        return spec.problem([variant], settings)
    except SpecError as failure:
        return SpecError(failure.diagnostics)


def _column(key: str) -> str:
    """Return the header for a swept key, which may be a param that is named like a column of the table."""
    taken = "variant backend method seed status cost change vehicles distance fill unserved gap time note"
    return f"param {key}" if key in taken.split() else key
