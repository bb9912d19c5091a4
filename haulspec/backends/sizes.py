"""The sizes up to which a proof usually ends within the default time limit."""

import math

from haulspec.compiler.model_sizes import box_count
from haulspec.ir.problem import Problem

_MAX_TINY_ORDERS = 5
_MAX_TINY_BOXES = 20
_MAX_ORDERS = 20
_MAX_ORDERS_WITH_BOXES = 15
_MAX_BOXES = 40
_MAX_DIVISIONS = 20_000  # the ways to choose a part of the goods, where orders may be split
_MAX_JOBS = 500
_MAX_SHIPMENTS = 30


def is_tiny(problem: Problem) -> bool:
    """Return whether a problem of orders is usually proved in less time than it takes to load the kernels."""
    return len(problem.orders) <= _MAX_TINY_ORDERS and box_count(problem) <= _MAX_TINY_BOXES and not problem.jobs


def has_few_orders(problem: Problem) -> bool:
    """Return whether the problem's orders and boxes are few enough for a quick proof."""
    boxes = box_count(problem)
    max_orders = _MAX_ORDERS_WITH_BOXES if boxes else _MAX_ORDERS
    if len(problem.orders) > max_orders or boxes > _MAX_BOXES:
        return False
    if problem.split != "optional" and "volume" not in problem.terms:
        return True
    return math.prod(count + 1 for order in problem.orders for count in order.items.values()) <= _MAX_DIVISIONS


def has_few_jobs(problem: Problem) -> bool:
    """Return whether the problem's imports, exports and shipments are few enough for a quick proof."""
    return len(problem.jobs) <= _MAX_JOBS and (len(problem.shipments) <= _MAX_SHIPMENTS or not problem.vehicles)
