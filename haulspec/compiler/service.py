"""How long a vehicle stays for a service. Every solver's Python code asks here."""

from haulspec.ir.model.containers import Export, Import, Shipment
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order


def service_minutes(goods: Order | Import | Export | Shipment, vehicle: Vehicle) -> float:
    """Return the minutes that a vehicle of this type takes to serve an order, or to load or unload a container."""
    return float(goods.service)
