"""The rules of empties: which yards may be used, and their balances."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from haulspec.ir.model.containers import Drayage, Export, Import
from haulspec.ir.model.sites import Site
from haulspec.ir.plan import Yard
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.drayage.activities import Activity, Truck
from haulspec.verifier.violation import Breach, Violation

BALANCE = "balance"


def _returns(activity: Activity) -> bool:
    return activity.action == "lift_off" and isinstance(activity.job, Import)


def _takes(activity: Activity) -> bool:
    return activity.action == "lift_on" and isinstance(activity.job, Export)


def check_empties(catalog: Catalog, truck: Truck) -> Iterator[Breach]:
    """Yield a breach for each empty that a truck returns to, or takes from, a site that it may not use."""
    freedom = (catalog.problem.drayage or Drayage()).empties
    activities = [activity for activity in truck.activities if activity.job]
    for at, activity in enumerate(activities):
        if isinstance(activity.job, Import) and _returns(activity):
            assigned_yard, neighbours = activity.job.empty_to, activities[at + 1 : at + 2]
        elif isinstance(activity.job, Export) and _takes(activity):
            assigned_yard, neighbours = activity.job.empty_from, activities[max(0, at - 1) : at]
        else:
            continue
        is_on_the_way = freedom == "semi_free" and any(neighbour.site == activity.site for neighbour in neighbours)
        if not catalog.sites[activity.site].empties:
            yield "empties", f"the {activity} needs a yard, and {activity.site} is none"
        elif assigned_yard not in (None, activity.site) and freedom != "free" and not is_on_the_way:
            yield "empties", f"the {activity} belongs at {assigned_yard}"


def balances(catalog: Catalog, trucks: list[Truck]) -> tuple[Yard, ...]:
    """Return the empties that are returned to and taken from each yard."""
    activities = [activity for truck in trucks for activity in truck.activities]
    returned = Counter(activity.site for activity in activities if _returns(activity))
    taken = Counter(activity.site for activity in activities if _takes(activity))
    return tuple(
        Yard(site=name, returned=returned[name], taken=taken[name], balance=returned[name] - taken[name])
        for name, site in catalog.sites.items()
        if site.empties
    )


def _excess(site: Site, yard: Yard) -> Fraction:
    """Return by how many containers a yard ends outside its permitted balance."""
    if site.balance is None:
        return Fraction(0)
    lower, upper = site.balance
    return max(lower - yard.balance, yard.balance - upper, Fraction(0))


def check_balances(catalog: Catalog, yards: tuple[Yard, ...]) -> Iterator[Violation]:
    """Yield a violation for each yard that ends outside a balance that is a hard limit."""
    for yard in yards:
        site = catalog.sites[yard.site]
        if site.balance and site.imbalance_cost is None and _excess(site, yard):
            lower, upper = site.balance
            yield Violation(BALANCE, f"yard {site.name} ends at {yard.balance}, outside {lower}..{upper}")


def imbalance_cost(catalog: Catalog, yards: tuple[Yard, ...]) -> float:
    """Return the cost of the yards that end outside their balance."""
    sites = ((catalog.sites[yard.site], yard) for yard in yards)
    return float(sum(_excess(site, yard) * (site.imbalance_cost or 0) for site, yard in sites))
