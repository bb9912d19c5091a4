"""A declarative language for freight planning: routes and 3D loads, every plan verified."""

from haulspec.api import load, loads, solve, verify
from haulspec.ir.diagnostics import Diagnostic, SpecError, SpecWarning
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.verify import Violation

__all__ = [
    "Diagnostic",
    "Plan",
    "Problem",
    "SpecError",
    "SpecWarning",
    "Violation",
    "load",
    "loads",
    "solve",
    "verify",
]
