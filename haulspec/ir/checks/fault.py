"""What a check of a problem finds."""

from typing import NamedTuple

from haulspec.ir.problem import Address, Problem
from haulspec.support.diagnostics import Code, Diagnostic, quoted


class Fault(NamedTuple):
    """An error or a warning about a problem. It has an address, since a problem built in code has no source."""

    address: Address
    code: Code
    message: str  # continues "KIND NAME "
    fix: str

    def diagnostic(self, problem: Problem) -> Diagnostic:
        """Return the fault as a diagnostic, at the place where the problem's spec has its address."""
        kind, name, _ = self.address
        subject = f"{kind} {quoted(name)} " if name else ""
        return Diagnostic(self.code, subject + self.message, self.fix, problem.origin.place(*self.address))
