"""A spec, read once; each variant of it gives a `Problem`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from haulspec.dsl.inputs import Conventions, Inputs
from haulspec.dsl.semantics.assembly import Assembler
from haulspec.dsl.semantics.declarations import Declarations
from haulspec.dsl.semantics.ineffective_fields import FieldUsage, no_effect_warnings
from haulspec.dsl.semantics.lowering import Lowering
from haulspec.dsl.syntax import literals
from haulspec.ir.problem import Problem
from haulspec.support.diagnostics import Code, Diagnostic, SpecError, error
from haulspec.support.encodings import plain_lines
from haulspec.support.limits import MAX_SPEC_BYTES

# Outside `check`, variants are compiled to see whether they use a field only while their declarations add up to this.
_MAX_VARIANT_DECLARATIONS = 20_000


class Spec:
    """A parsed spec. Errors in it are raised when a problem is asked for, unless they exceed a limit."""

    def __init__(self, text: str, name: str = "<spec>", inputs: Inputs | None = None) -> None:
        if len(text) > MAX_SPEC_BYTES:
            message = f"the spec is larger than the limit of {MAX_SPEC_BYTES >> 20} MB"
            raise error(Code.LIMIT, message, "keep bulk data in tables")
        self._inputs = inputs or Inputs()
        self._assembler = Assembler(self._inputs)
        self.declarations = self._assembler.base(plain_lines(text), name)
        self._usages: dict[tuple[str, ...], FieldUsage] = {}  # by the variants applied

    @classmethod
    def from_file(cls, path: Path) -> Self:
        """Read a spec from a file."""
        inputs = Inputs()
        return cls(inputs.read(path, MAX_SPEC_BYTES), str(path), inputs)

    @property
    def variants(self) -> list[str]:
        """Return the names of the variants that the spec declares."""
        return list(self.declarations.variants)

    @property
    def conventions(self) -> Conventions:
        """Return the spec's `tables` block."""
        return self._inputs.conventions

    def with_every_variant(self) -> Declarations:
        """Return all that the spec declares anywhere, for an editor. The first declaration of a name wins."""
        merged = self.declarations.for_update()
        for name in self.variants:
            added = self._assembler.updated(self.declarations, [name], [])
            for kind, entries in merged.things.items():
                entries |= added.things[kind] | entries
            merged.params = added.params | merged.params
            merged.rules = added.rules | merged.rules
        return merged

    def check(
        self, variants: Sequence[str] = (), settings: Sequence[str] = (), admit: Callable[[Problem], object] = id
    ) -> tuple[Problem | None, list[Diagnostic]]:
        """Return the problem, or None if it has errors, and all its errors and warnings.

        With no `variants`, the diagnostics include what each variant adds. `admit` may raise further errors.
        """
        found: dict[object, Diagnostic] = {}

        def compiled(variants: Sequence[str], settings: Sequence[str], note: str) -> Problem | None:
            problem = None
            diagnostics: list[Diagnostic] = []
            try:
                problem = self._problem(variants, settings, math.inf)
                diagnostics += problem.origin.warnings
                admit(problem)
            except SpecError as failure:
                diagnostics += failure.diagnostics
            for diagnostic in diagnostics:
                # A variant may change how many things share an ineffective field, and that is no new warning.
                key = (diagnostic.place, diagnostic.fix) if diagnostic.code == Code.NO_EFFECT else diagnostic
                found.setdefault(key, replace(diagnostic, message=diagnostic.message + note))
            return problem

        problem = compiled(variants, settings, "")
        if not variants:
            for name in self.variants:
                compiled([name], (), f" (in variant {name})")
        return problem, list(found.values())

    def problem(self, variants: Sequence[str] = (), settings: Sequence[str] = ()) -> Problem:
        """Return the problem after these variants and then these `KEY=VALUE` overrides, or raise its errors."""
        return self._problem(variants, settings, _MAX_VARIANT_DECLARATIONS)

    def _problem(self, variants: Sequence[str], settings: Sequence[str], max_declarations: float) -> Problem:
        names = list(map(literals.normal, variants))
        chosen = self._assembler.updated(self.declarations, names, list(settings))
        problem = Lowering(chosen, self.declarations, self._inputs).problem()
        for warning in self._inputs.warnings.values():
            chosen.findings.add(warning)
        if chosen.findings.error_count:
            raise SpecError(chosen.findings.in_order())
        files = tuple(self._inputs.paths)
        usage = FieldUsage.of(problem, chosen)
        if not settings:
            self._usages[tuple(names)] = usage
        size = sum(map(len, chosen.things.values()))
        for warning in no_effect_warnings(usage, self._variant_usages(max_declarations / max(1, size))):
            chosen.findings.add(warning)
        origin = replace(problem.origin, files=files, warnings=tuple(chosen.findings.in_order()))
        return problem.model_copy(update={"origin": origin})

    def _variant_usages(self, max_compiled: float) -> Iterator[FieldUsage | None]:
        """Yield the usage of the base, of each variant, and of all together; or None once too many are compiled."""
        compiled = 0
        for names in dict.fromkeys([(), *((name,) for name in self.variants), tuple(self.variants)]):
            if names not in self._usages:
                compiled += 1
                if compiled > max_compiled:
                    yield None
                    return
                self._usages[names] = self._usage(names)
            yield self._usages[names]

    def _usage(self, variants: Sequence[str]) -> FieldUsage:
        """Return the usage of fields under these variants, which is empty if they have errors."""
        inputs = self._inputs
        saved = dict(inputs.paths), dict(inputs.warnings), dict(inputs.matrices)
        try:
            chosen = self._assembler.updated(self.declarations, list(variants), [])
            problem = Lowering(chosen, self.declarations, inputs).problem()
        except SpecError:
            return FieldUsage({}, {})
        finally:  # The files of a variant that is not run must leave no warnings.
            inputs.paths, inputs.warnings, inputs.matrices = saved
        return FieldUsage({}, {}) if chosen.findings.error_count else FieldUsage.of(problem, chosen)
