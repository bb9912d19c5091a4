"""A declarative language for freight planning: routes and 3D loads, every plan verified."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from haulspec.api import load, loads, solve, verify
    from haulspec.ir.plan import Plan
    from haulspec.ir.problem import Problem
    from haulspec.support.diagnostics import Diagnostic, SpecError, SpecWarning
    from haulspec.verifier import Violation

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


class _Package(ModuleType):
    """A module that imports its names on first use, so that the command sets its signal handlers before that."""

    def __getattr__(self, name: str) -> object:
        if name in ("backends", "ir"):
            return import_module(f"haulspec.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'haulspec' has no attribute '{name}'")
        homes = (import_module(f"haulspec.{home}") for home in ("support.diagnostics", "api"))
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
