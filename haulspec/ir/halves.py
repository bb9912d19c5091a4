"""Orders and containers share no vehicle, so a problem with both falls into two halves."""

from haulspec.ir.fleet import Vehicle
from haulspec.ir.problem import Problem


def has_moves(problem: Problem) -> bool:
    has_balance = any(site.balance is not None for site in problem.sites)
    return bool(problem.jobs) or has_balance or any(vehicle.onward for vehicle in problem.vehicles)


def has_tours(problem: Problem) -> bool:
    return bool(problem.orders) or not has_moves(problem)


def moves_containers(problem: Problem, vehicle: Vehicle) -> bool:
    """A vehicle that does not say what it `carries` serves the orders, or with no orders any container."""
    return vehicle.carries is not None or not has_tours(problem)


def tours_half(problem: Problem) -> Problem:
    vehicles = tuple(one for one in problem.vehicles if not moves_containers(problem, one))
    names = {vehicle.name for vehicle in vehicles}
    patterns = tuple(pattern for pattern in problem.patterns if pattern.vehicle in names)
    return problem.model_copy(
        update={"vehicles": vehicles, "patterns": patterns, "imports": (), "exports": (), "shipments": ()}
    )


def moves_half(problem: Problem) -> Problem:
    vehicles = tuple(one for one in problem.vehicles if moves_containers(problem, one))
    return problem.model_copy(update={"vehicles": vehicles, "patterns": (), "orders": ()})
