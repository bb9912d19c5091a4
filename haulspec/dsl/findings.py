"""Collects the diagnostics of one spec, so that users see them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, SpecError
from haulspec.support.limits import MAX_DECLARATIONS, MAX_DIAGNOSTICS, MAX_SITES


class Abort(SpecError):
    """Reading stops, because a limit is exceeded or there are too many errors."""


class Findings:
    """The distinct errors and warnings that have been found so far."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self.error_count = 0

    def copy(self) -> "Findings":
        """Return an independent copy."""
        copy = Findings()
        copy._found = dict(self._found)
        copy.error_count = self.error_count
        return copy

    def add(self, diagnostic: Diagnostic) -> None:
        """Record a diagnostic once. Raise `Abort` if it is about a limit, or if there are now too many errors."""
        if diagnostic in self._found:
            return
        self._found[diagnostic] = None
        if diagnostic.is_error:
            self.error_count += 1
        if diagnostic.code == Code.LIMIT:
            raise Abort(self.in_order())
        if self.error_count >= MAX_DIAGNOSTICS:
            message = f"stopped after {MAX_DIAGNOSTICS} errors"
            raise Abort([*self.in_order(), Diagnostic(Code.LIMIT, message, "correct these and run again")])

    def report(self, code: Code, message: str, fix: str, place: SourceSpan | None) -> None:
        """Record a new diagnostic."""
        self.add(Diagnostic(code, message, fix, place))

    def check_count(self, kind: str, count: int, place: SourceSpan) -> None:
        """Abort if this many declarations of a kind exceed its limit."""
        max_count = MAX_SITES if kind == "site" else MAX_DECLARATIONS
        if count > max_count:
            message = f"this is past the limit of {max_count:,} declarations of '{kind}'"
            self.report(Code.LIMIT, message, "split the problem into several specs", place)

    def extend(self, failure: SpecError) -> None:
        """Record the diagnostics of an exception. An `Abort` is raised again."""
        if isinstance(failure, Abort):
            raise failure
        for diagnostic in failure.diagnostics:
            self.add(diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record a `SpecError` from the body, and go on after it."""
        try:
            yield
        except SpecError as failure:
            self.extend(failure)

    def in_order(self) -> list[Diagnostic]:
        """Return the diagnostics by file, line and column. Those with no place come last."""
        files = list(dict.fromkeys(found.place and found.place.source.name for found in self._found))

        def position(found: Diagnostic) -> tuple[int, int, int]:
            place = found.place
            return (files.index(place.source.name), place.line, place.column) if place else (len(files), 0, 0)

        return sorted(self._found, key=position)


def already_reported() -> SpecError:
    """Return an exception that ends work which depends on something broken, without a second message."""
    return SpecError([])
