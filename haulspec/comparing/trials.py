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
    """What is compared: every combination of these."""

    variants: Sequence[str] = ()  # besides the base; all of them if empty
    backends: Sequence[str] = ()
    methods: Sequence[str] = ()
    sweeps: Sequence[str] = ()
    seeds: int = 1
    settings: Sequence[str] = ()  # for every run


@dataclass(frozen=True)
class Result:
    plan: Plan | None = None
    seconds: float | None = None
    status: str = "failed"
    note: str = ""
    is_internal_error: bool = field(default=False, compare=False)  # The run failed by a fault in haulspec.


@dataclass(frozen=True)
class Trial:
    labels: dict[str, str]  # what sets it apart, by column
    problem: Problem | SpecError
    backend: str | None
    lock: Sequence[str]
    flags: dict[str, Any]  # as `api.solve` takes them

    def get_ready(self, notice: Callable[[str], None]) -> None:
        if isinstance(self.problem, Problem):
            warm_kernels_for(self.problem, self.flags["method"] or self.problem.settings.method, notice)

    def run(self, threads: int) -> Result:
        """Whatever goes wrong is its result, so that the other runs go on."""
        try:
            if isinstance(self.problem, SpecError):
                raise self.problem
            self.get_ready(ignore)
            started, notices = time.monotonic(), list[str]()
            options = api.options_for(self.problem, started, ignore, notices.append, threads=threads, **self.flags)
            plan = api.solve_with(self.problem, self.backend, options, self.lock)
        except SpecError as fault:
            first = next(one for one in fault.diagnostics if one.is_error)
            return Result(status="refused", note=f"{first.place or ''} {first.message}; {first.fix}".strip())
        except MemoryError:
            return Result(note="this machine has too little memory for the input")
        except Exception as fault:
            if os.environ.get("HAULSPEC_DEBUG"):
                traceback.print_exc()
            return Result(note=f"{type(fault).__name__}: {fault}", is_internal_error=True)
        note = " ".join(filter(None, [*notices, plan.status_note]))
        return Result(plan, time.monotonic() - started, plan.status, note)


def listed_values(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    values, depth = [""], 0
    for piece in re.findall(r'"(?:[^"\\]|\\.)*"|.', text, re.DOTALL):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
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


def _means(combinations: Combinations) -> Iterator[tuple[str | None, str | None]]:
    """Each backend with those of the methods that it has. A method that none of them has picks its own."""
    known = registry.methods_by_backend()
    for method in combinations.methods:
        if method not in known["auto"]:
            raise error(Code.OPTION, f"there is no method '{method}'", suggest(method, known["auto"]))
    for backend in combinations.backends:
        if backend.partition(":")[0] not in known:
            raise error(Code.OPTION, f"there is no backend '{backend}'", suggest(backend, known))
    unclaimed = list(combinations.methods)
    for backend in combinations.backends:
        own = [method for method in combinations.methods if method in known[backend.partition(":")[0]]]
        unclaimed = [method for method in unclaimed if method not in own]
        yield from [(backend, method) for method in own] if own else [(backend, None)]
    yield from (("auto", method) for method in unclaimed)
    if not (combinations.backends or combinations.methods):
        yield None, None


def trials_of(spec: Spec, combinations: Combinations, lock: Sequence[str] = (), **flags: Any) -> list[Trial]:
    """The base comes first. A variant or a swept value with an error is a run that will be refused."""
    base, sweeps, means = (
        spec.problem((), combinations.settings),
        _sweeps(combinations.sweeps),
        list(_means(combinations)),
    )
    first_seed = api.options_for(base, 0.0, ignore, ignore, **flags).seed
    variants = list(
        dict.fromkeys(["base", *(map(normal, combinations.variants) if combinations.variants else spec.variants)])
    )
    for variant in (one for one in variants[1:] if one not in spec.variants):
        raise error(Code.UNKNOWN_NAME, f"there is no variant '{variant}'", suggest(variant, ["base", *spec.variants]))
    if (count := len(variants) * len(means) * combinations.seeds * math.prod(map(len, sweeps.values()))) > MAX_RUNS:
        raise error(Code.LIMIT, f"{count:,} runs are past the limit of {MAX_RUNS:,}", "sweep fewer values or seeds")
    trials = []
    for variant, values in product(variants, product(*sweeps.values())):
        swept = dict(zip(sweeps, values, strict=True))
        problem = _compiled(spec, variant, [*combinations.settings, *map("=".join, swept.items())])
        for (backend, method), seed in product(means, range(combinations.seeds)):
            labels = {"variant": variant} | {_column(key): value for key, value in swept.items()}
            labels |= {"backend": backend or ""} if combinations.backends else {}
            labels |= {"method": method or ""} if combinations.methods else {}
            own = {"seed": first_seed + seed} if combinations.seeds > 1 else {}
            labels |= {key: str(value) for key, value in own.items()}
            trials.append(Trial(labels, problem, backend, lock, flags | own | {"method": method}))
    faults = [trial.problem for trial in trials if isinstance(trial.problem, SpecError)]
    if len(faults) == len(trials):
        raise faults[0]
    return trials


def _compiled(spec: Spec, variant: str, settings: list[str]) -> Problem | SpecError:
    try:
        return spec.problem([variant], settings)
    except SpecError as fault:
        return SpecError(fault.diagnostics)


def _column(key: str) -> str:
    """A param may be named like a column of the table."""
    taken = "variant backend method seed status cost change vehicles distance fill unserved gap time note"
    return f"param {key}" if key in taken.split() else key
