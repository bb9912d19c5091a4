"""Collects the diagnostics of one spec, so that users see them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, SpecError
from haulspec.support.limits import MAX_DECLARATIONS, MAX_DIAGNOSTICS, MAX_SITES


class Abort(SpecError):
    """Nothing more is worth reading: a limit is passed, or there are too many errors."""


class Findings:
    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self.error_count = 0

    def copy(self) -> "Findings":
        twin = Findings()
        twin._found, twin.error_count = dict(self._found), self.error_count
        return twin

    def add(self, diagnostic: Diagnostic) -> None:
        if diagnostic in self._found:
            return
        self._found[diagnostic] = None
        self.error_count += diagnostic.is_error
        if diagnostic.code == Code.LIMIT:
            raise Abort(self.in_order())
        if self.error_count >= MAX_DIAGNOSTICS:
            message = f"stopped after {MAX_DIAGNOSTICS} errors"
            raise Abort([*self.in_order(), Diagnostic(Code.LIMIT, message, "correct these and run again")])

    def report(self, code: Code, message: str, fix: str, place: SourceSpan | None) -> None:
        self.add(Diagnostic(code, message, fix, place))

    def check_count(self, kind: str, count: int, place: SourceSpan) -> None:
        most = MAX_SITES if kind == "site" else MAX_DECLARATIONS
        if count > most:
            message = f"this is past the limit of {most:,} declarations of '{kind}'"
            self.report(Code.LIMIT, message, "split the problem into several specs", place)

    def extend(self, fault: SpecError) -> None:
        if isinstance(fault, Abort):
            raise fault
        for diagnostic in fault.diagnostics:
            self.add(diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record a `SpecError` from the body, and go on after it."""
        try:
            yield
        except SpecError as fault:
            self.extend(fault)

    def in_order(self) -> list[Diagnostic]:
        files = list(dict.fromkeys(found.place and found.place.source.name for found in self._found))

        def position(found: Diagnostic) -> tuple[int, int, int]:
            place = found.place
            return (files.index(place.source.name), place.line, place.column) if place else (len(files), 0, 0)

        return sorted(self._found, key=position)


def already_reported() -> SpecError:
    """Ends work that depends on something broken, without a second message."""
    return SpecError([])
