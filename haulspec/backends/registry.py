"""Which backends there are, and which takes a given problem."""

from haulspec.backends.base import Backend
from haulspec.backends.heuristic import Heuristic
from haulspec.ir.diagnostics import Code, Place, SpecError, error, suggest
from haulspec.ir.features import features_used, refusals
from haulspec.ir.problem import Problem

BACKENDS: tuple[Backend, ...] = (Heuristic(),)
_NOT_BUILT = ("highs", "scip", "cvxpy")


def able_backends(problem: Problem) -> list[Backend]:
    """Those that plan every feature of the problem. If there is none, an error that names what is lacking."""
    used = features_used(problem).keys()
    able = [backend for backend in BACKENDS if used <= set(backend.features)]
    if not able:
        nearest = max(BACKENDS, key=lambda backend: len(used & set(backend.features)))
        raise SpecError(refusals(problem, nearest.features, "no backend yet plans"))
    return able


def choose(problem: Problem, name: str | None, method: str | None) -> Backend:
    """`name` and `method` override the spec's `solve` block."""
    able = able_backends(problem)
    name, place = _setting(problem, "backend", name)
    by_name = {backend.name: backend for backend in BACKENDS}
    if name is not None and name.partition(":")[0] in _NOT_BUILT:
        raise error(Code.UNSUPPORTED, f"the backend '{name}' is not available yet", f"use '{able[0].name}'", place)
    if name not in (None, "auto", *by_name):
        raise error(Code.OPTION, f"there is no backend '{name}'", suggest(name or "", ["auto", *by_name]), place)
    backend = by_name.get(name or "", able[0])
    if refused := refusals(problem, backend.features, f"the backend '{backend.name}' does not plan"):
        raise SpecError(refused)
    method, place = _setting(problem, "method", method)
    if method is not None and method not in backend.methods:
        message = f"the backend '{backend.name}' has no method '{method}'"
        raise error(Code.OPTION, message, suggest(method, backend.methods), place)
    return backend


def _setting(problem: Problem, field: str, given: str | None) -> tuple[str | None, Place | None]:
    if given is not None:
        return given, None
    return getattr(problem.settings, field), problem.origin.place("solve", "", field)
