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
    declarations: Declarations
    # Each with its place in this file: its own, or where this file names the one that it is in.
    diagnostics: list[tuple[Diagnostic, SourceSpan | None]]


def analyse(text: str, name: str, unsaved: Mapping[Path, str]) -> Analysis:
    inputs = Inputs(unsaved)
    try:
        spec = Spec(text, name, inputs)
        declarations, found = spec.with_every_variant(), spec.check()[1]
    except SpecError as fault:
        declarations, found = Declarations(Findings()), list(fault.diagnostics)

    def place_here(place: SourceSpan | None) -> SourceSpan | None:
        for _ in inputs.named_at:
            if place is not None and place.source.name != name:
                place = inputs.named_at.get(place.source.name)
        return place if place is not None and place.source.name == name else None

    return Analysis(declarations, [(one, place_here(one.place)) for one in found])
