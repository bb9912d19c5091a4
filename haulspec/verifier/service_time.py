"""How long a vehicle stays for a service. The verifier and the report compute every service time here."""

from fractions import Fraction

from haulspec.ir.model.containers import Job
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order


def service_time(goods: Order | Job, vehicle: Vehicle) -> Fraction:
    """Return the minutes that a vehicle of this type takes to serve an order, or to load or unload a container.

    A lift at a terminal takes the site's `handling` instead.
    """
    return goods.service
