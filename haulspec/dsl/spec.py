"""A spec, read once; each variant of it gives a `Problem`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from haulspec.dsl.inputs import Conventions, Inputs
from haulspec.dsl.semantics.assembly import Assembler
from haulspec.dsl.semantics.declarations import Declarations
from haulspec.dsl.semantics.ineffective_fields import Survey, idle_warnings
from haulspec.dsl.semantics.lowering import Lowering
from haulspec.dsl.syntax import literals
from haulspec.ir.problem import Problem
from haulspec.support.diagnostics import Code, Diagnostic, SpecError, error
from haulspec.support.encodings import plain_lines
from haulspec.support.limits import MAX_SPEC_BYTES

# Outside `check`, variants are compiled to see whether they use a field only while their declarations add up to this.
_MAX_SURVEYED = 20_000


class Spec:
    def __init__(self, text: str, name: str = "<spec>", inputs: Inputs | None = None) -> None:
        if len(text) > MAX_SPEC_BYTES:
            message = f"the spec is larger than the limit of {MAX_SPEC_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "keep bulk data in tables")
        self._inputs = inputs or Inputs()
        self._assembler = Assembler(self._inputs)
        self.declarations = self._assembler.base(plain_lines(text), name)
        self._surveys: dict[tuple[str, ...], Survey] = {}  # by the variants applied

    @classmethod
    def from_file(cls, path: Path) -> Self:
        inputs = Inputs()
        return cls(inputs.read(path, MAX_SPEC_BYTES), str(path), inputs)

    @property
    def variants(self) -> list[str]:
        return list(self.declarations.variants)

    @property
    def conventions(self) -> Conventions:
        return self._inputs.conventions

    def with_every_variant(self) -> Declarations:
        """All that the spec declares anywhere, for an editor."""
        merged = self.declarations.for_update()
        for name in self.variants:
            added = self._assembler.updated(self.declarations, [name], [])
            for mine, theirs in ((merged.things[kind], added.things[kind]) for kind in merged.things):
                mine |= theirs | mine
            merged.params, merged.rules = added.params | merged.params, added.rules | merged.rules
        return merged

    def check(
        self, variants: Sequence[str] = (), settings: Sequence[str] = (), admit: Callable[[Problem], object] = id
    ) -> tuple[Problem | None, list[Diagnostic]]:
        """The problem, and its errors and warnings. With no `variants`, also what each variant adds to those."""
        found: dict[object, Diagnostic] = {}

        def compiled(variants: Sequence[str], settings: Sequence[str], note: str) -> Problem | None:
            problem, faults = None, tuple[Diagnostic, ...]()
            try:
                problem = self._problem(variants, settings, math.inf)
                admit(problem)
            except SpecError as fault:
                faults = fault.diagnostics
            for diagnostic in (*(problem.origin.warnings if problem else ()), *faults):
                # A variant may change how many things share an idle field, and that is no new warning.
                key = (diagnostic.place, diagnostic.fix) if diagnostic.code == Code.NO_EFFECT else diagnostic
                found.setdefault(key, replace(diagnostic, message=diagnostic.message + note))
            return problem

        problem = compiled(variants, settings, "")
        for name in () if variants else self.variants:
            compiled([name], (), f" (in variant {name})")
        return problem, list(found.values())

    def problem(self, variants: Sequence[str] = (), settings: Sequence[str] = ()) -> Problem:
        return self._problem(variants, settings, _MAX_SURVEYED)

    def _problem(self, variants: Sequence[str], settings: Sequence[str], max_surveyed: float) -> Problem:
        names = list(map(literals.normal, variants))
        chosen = self._assembler.updated(self.declarations, names, list(settings))
        problem = Lowering(chosen, self.declarations, self._inputs).problem()
        for warning in self._inputs.warnings.values():
            chosen.findings.add(warning)
        if chosen.findings.error_count:
            raise SpecError(chosen.findings.in_order())
        files, survey = tuple(self._inputs.paths), Survey.of(problem, chosen)
        if not settings:
            self._surveys[tuple(names)] = survey
        size = sum(map(len, chosen.things.values()))
        for warning in idle_warnings(survey, self._other_surveys(max_surveyed / max(1, size))):
            chosen.findings.add(warning)
        origin = replace(problem.origin, files=files, warnings=tuple(chosen.findings.in_order()))
        return problem.model_copy(update={"origin": origin})

    def _other_surveys(self, max_compiled: float) -> Iterator[Survey | None]:
        """Yield the surveys of the base, of each variant, and of all together; or None once too many are compiled."""
        compiled = 0
        for names in dict.fromkeys([(), *((name,) for name in self.variants), tuple(self.variants)]):
            if names not in self._surveys:
                compiled += 1
                if compiled > max_compiled:
                    yield None
                    return
                self._surveys[names] = self._survey(names)
            yield self._surveys[names]

    def _survey(self, variants: Sequence[str]) -> Survey:
        """Return the survey of these variants, which is empty if they have errors."""
        inputs = self._inputs
        noted = dict(inputs.paths), dict(inputs.warnings), dict(inputs.matrices)
        try:
            chosen = self._assembler.updated(self.declarations, list(variants), [])
            problem = Lowering(chosen, self.declarations, self._inputs).problem()
        except SpecError:
            return Survey({}, {})
        finally:  # the files of a variant that is not run must leave no warnings
            inputs.paths, inputs.warnings, inputs.matrices = noted
        return Survey({}, {}) if chosen.findings.error_count else Survey.of(problem, chosen)
