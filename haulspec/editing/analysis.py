"""Compiles a spec that is open in an editor."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from haulspec.dsl import Spec
from haulspec.dsl.findings import Findings
from haulspec.dsl.inputs import Inputs
from haulspec.dsl.semantics.declarations import Declarations
from haulspec.support.diagnostics import Diagnostic, SourceSpan, SpecError


class Analysis(NamedTuple):
    """What a spec declares in any of its variants, and its errors and warnings."""

    declarations: Declarations
    # Each comes with a place in this file: its own, or where this file names the file that it is in.
    diagnostics: list[tuple[Diagnostic, SourceSpan | None]]


def analyse(text: str, name: str, unsaved: Mapping[Path, str]) -> Analysis:
    """Check a spec and all its variants. `unsaved` has the text of the files that are open in the editor."""
    inputs = Inputs(unsaved)
    try:
        spec = Spec(text, name, inputs)
        declarations = spec.with_every_variant()
        _, diagnostics = spec.check()
    except SpecError as failure:
        declarations = Declarations(Findings())
        diagnostics = list(failure.diagnostics)

    def place_here(place: SourceSpan | None) -> SourceSpan | None:
        for _ in inputs.named_at:  # A chain of files that name one another is no longer than this.
            if place is not None and place.source.name != name:
                place = inputs.named_at.get(place.source.name)
        return place if place is not None and place.source.name == name else None

    return Analysis(declarations, [(diagnostic, place_here(diagnostic.place)) for diagnostic in diagnostics])
