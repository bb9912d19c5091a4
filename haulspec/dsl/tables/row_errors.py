"""Reports an error once where many rows of a table have it."""

from dataclasses import replace

from haulspec.dsl.findings import Abort, Findings
from haulspec.support import text
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, SpecError
from haulspec.support.limits import MAX_DIAGNOSTICS


class RowErrors:
    """Passes diagnostics on to the findings, but holds back the errors in tables until `flush`.

    Errors in one column have one cause if they have the same code and the same fix.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._causes: dict[object, tuple[Diagnostic, dict[int, None]]] = {}  # the first error, and all lines

    def add(self, diagnostic: Diagnostic) -> None:
        """Pass a diagnostic on, or hold it back if it is an error in a table."""
        place = diagnostic.place
        if diagnostic.code == Code.LIMIT:
            self.flush()
        if place is None or not place.source.is_table or not diagnostic.is_error or diagnostic.code == Code.LIMIT:
            self._findings.add(diagnostic)
            return
        column = None if diagnostic.code == Code.UNKNOWN_NAME else place.column
        cause = (place.source, column, diagnostic.code, diagnostic.fix)
        self._causes.setdefault(cause, (diagnostic, {}))[1][place.line] = None
        if len(self._causes) >= MAX_DIAGNOSTICS:
            self.flush()

    def report(self, code: Code, message: str, fix: str, place: SourceSpan | None) -> None:
        """Add a diagnostic that is given by its parts."""
        self.add(Diagnostic(code, message, fix, place))

    def extend(self, failure: SpecError) -> None:
        """Add the diagnostics of an error, or raise it again if it ends the reading."""
        if isinstance(failure, Abort):
            raise failure
        for diagnostic in failure.diagnostics:
            self.add(diagnostic)

    def flush(self) -> None:
        """Report the first error of each cause, with the other rows that have it."""
        causes = self._causes
        self._causes = {}
        for first, rows in causes.values():
            message = first.message
            if others := [str(row) for row in rows if row != first.line]:
                noun = "rows" if len(others) > 1 else "row"
                message += f" (likewise in {noun} {text.listed(others, 5)})"
            self._findings.add(replace(first, message=message))
