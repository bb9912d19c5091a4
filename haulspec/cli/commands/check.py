"""`haulspec check`."""

from haulspec.backends.registry import able_backends, choose
from haulspec.cli.common import Overrides, Quiet, SpecArgument, Variants
from haulspec.cli.process import Exit, say
from haulspec.dsl import Spec
from haulspec.ir.problem import COLLECTIONS, Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.support.diagnostics import SpecError, printable


def check(spec: SpecArgument, variant: Variants = None, settings: Overrides = None, quiet: Quiet = False) -> Exit:
    """Compile a spec and each of its variants, and report every error and warning."""
    source = Spec.from_file(spec)
    problem, found = source.check(variant or (), settings or (), admit=lambda problem: choose(problem, None, None))
    if problem is None or any(diagnostic.is_error for diagnostic in found):
        raise SpecError(found)
    if not quiet:
        for warning in found:
            say(f"{warning}\n")
    print(printable(f"{spec}: {_size(problem)}"))
    if source.variants:
        print(printable(f"variants: {', '.join(source.variants)}"))
    print(f"backends: {', '.join(backend.name for backend in able_backends(problem))}")
    return Exit.DONE


def _size(problem: Problem) -> str:
    catalog = Catalog(problem)
    nouns = {"vehicle": "vehicle type", "box": "box type", "item": "item type"}
    counts = [(len(getattr(problem, field)), nouns.get(kind, kind)) for kind, field in COLLECTIONS.items()]
    counts += [(sum(catalog.boxes_in(order.items).total() for order in problem.orders), "box")]
    counts += [(len(problem.own_rules), "custom rule")]
    return ", ".join(
        text.counted(count, noun) for count, noun in counts if count or (noun == "order" and not problem.jobs)
    )
