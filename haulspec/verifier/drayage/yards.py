"""The rules of empties: which yards may be used, and their balances."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from haulspec.ir.model.containers import Drayage, Export, Import
from haulspec.ir.model.sites import Site
from haulspec.ir.plan import Yard
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.drayage.activities import Act, Truck
from haulspec.verifier.violation import Breach, Violation

BALANCE = "balance"


def _returns(act: Act) -> bool:
    return act.action == "lift_off" and isinstance(act.job, Import)


def _takes(act: Act) -> bool:
    return act.action == "lift_on" and isinstance(act.job, Export)


def check_empties(catalog: Catalog, truck: Truck) -> Iterator[Breach]:
    freedom, acts = (catalog.problem.drayage or Drayage()).empties, [act for act in truck.acts if act.job]
    for at, act in enumerate(acts):
        if isinstance(act.job, Import) and _returns(act):
            own, beside = act.job.empty_to, acts[at + 1 : at + 2]
        elif isinstance(act.job, Export) and _takes(act):
            own, beside = act.job.empty_from, acts[max(0, at - 1) : at]
        else:
            continue
        is_on_the_way = freedom == "semi_free" and any(other.site == act.site for other in beside)
        if not catalog.sites[act.site].empties:
            yield "empties", f"the {act} needs a yard, and {act.site} is none"
        elif own not in (None, act.site) and freedom != "free" and not is_on_the_way:
            yield "empties", f"the {act} belongs at {own}"


def balances(catalog: Catalog, trucks: list[Truck]) -> tuple[Yard, ...]:
    acts = [act for truck in trucks for act in truck.acts]
    returned = Counter(act.site for act in acts if _returns(act))
    taken = Counter(act.site for act in acts if _takes(act))
    return tuple(
        Yard(site=name, returned=returned[name], taken=taken[name], balance=returned[name] - taken[name])
        for name, site in catalog.sites.items()
        if site.empties
    )


def _excess(site: Site, yard: Yard) -> Fraction:
    least, most = site.balance or (Fraction(yard.balance),) * 2
    return max(least - yard.balance, yard.balance - most, Fraction(0))


def check_balances(catalog: Catalog, yards: tuple[Yard, ...]) -> Iterator[Violation]:
    for yard in yards:
        site = catalog.sites[yard.site]
        if site.balance and site.imbalance_cost is None and _excess(site, yard):
            least, most = site.balance
            yield Violation(BALANCE, f"yard {site.name} ends at {yard.balance}, outside {least}..{most}")


def imbalance_cost(catalog: Catalog, yards: tuple[Yard, ...]) -> float:
    sites = ((catalog.sites[yard.site], yard) for yard in yards)
    return float(sum(_excess(site, yard) * (site.imbalance_cost or 0) for site, yard in sites))
