"""A plan as tables, as the commands use them."""

from haulspec.ir.exports.plan_sheets import TABLES, plan_sheets

__all__ = ["TABLES", "plan_sheets"]
