"""A spec, read once; each variant of it gives a `Problem`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from haulspec.dsl import literals
from haulspec.dsl.assembly import Assembler
from haulspec.dsl.declarations import Declarations
from haulspec.dsl.inputs import Conventions, Inputs
from haulspec.dsl.lowering import Lowering
from haulspec.ir.diagnostics import Code, Diagnostic, SpecError, error
from haulspec.ir.encodings import plain_lines
from haulspec.ir.limits import MAX_SPEC_BYTES
from haulspec.ir.problem import Problem


class Spec:
    def __init__(self, text: str, name: str = "<spec>", inputs: Inputs | None = None) -> None:
        if len(text) > MAX_SPEC_BYTES:
            message = f"the spec is larger than the limit of {MAX_SPEC_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "keep bulk data in tables")
        self._inputs = inputs or Inputs()
        self._assembler = Assembler(self._inputs)
        self.declarations = self._assembler.base(plain_lines(text), name)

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
        found: dict[Diagnostic, Diagnostic] = {}

        def compiled(variants: Sequence[str], settings: Sequence[str], note: str) -> Problem | None:
            problem, faults = None, tuple[Diagnostic, ...]()
            try:
                problem = self.problem(variants, settings)
                admit(problem)
            except SpecError as fault:
                faults = fault.diagnostics
            for diagnostic in (*(problem.origin.warnings if problem else ()), *faults):
                found.setdefault(diagnostic, replace(diagnostic, message=diagnostic.message + note))
            return problem

        problem = compiled(variants, settings, "")
        for name in () if variants else self.variants:
            compiled([name], (), f" (in variant {name})")
        return problem, list(found.values())

    def problem(self, variants: Sequence[str] = (), settings: Sequence[str] = ()) -> Problem:
        chosen = self._assembler.updated(self.declarations, list(map(literals.normal, variants)), list(settings))
        problem = Lowering(chosen, self.declarations, self._inputs).problem()
        for warning in self._inputs.warnings.values():
            chosen.findings.add(warning)
        found = chosen.findings.in_order()
        if chosen.findings.error_count:
            raise SpecError(found)
        origin = replace(problem.origin, files=tuple(self._inputs.paths), warnings=tuple(found))
        return problem.model_copy(update={"origin": origin})
