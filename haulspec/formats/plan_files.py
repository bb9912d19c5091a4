"""Reads a plan in any form that `verify` takes, and writes one in the form that a file's name asks for."""

from collections.abc import Callable
from pathlib import Path

from haulspec.formats import solution_text
from haulspec.formats.geojson import geojson_text
from haulspec.formats.plan_sheets import TABLES, plan_sheets
from haulspec.formats.sheets import csv_bytes, xlsx_bytes
from haulspec.ir.diagnostics import Code, error, suggest
from haulspec.ir.files import read_text, write_bytes, write_text
from haulspec.ir.limits import MAX_DATA_BYTES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

EXPORTS = (".csv", ".xlsx", ".geojson")


def read_plan(path: Path, problem: Problem) -> Plan:
    content = read_text(path, MAX_DATA_BYTES)
    if solution_text.recognises(content):
        return solution_text.read_solution(content, str(path), problem)
    return Plan.from_json(content, str(path))


def check_ending(path: Path | None) -> None:
    """A plan file or solution text may have any ending but that of another format."""
    if path is not None and path.suffix.lower() in (".xls", ".ods", ".tsv", ".pdf", ".html", ".haul"):
        fix = "name a .csv, .xlsx or .geojson file; a report is written by --report or 'haulspec report'"
        raise error(Code.OPTION, f"a plan cannot be written as {path.suffix}", fix)


def _main_table(plan: Plan) -> str:
    if any(stop.site for route in plan.routes for stop in route.stops) or plan.unserved:
        return "stops"
    return "bookings" if plan.bookings else "loads" if any(route.load for route in plan.routes) else "stops"


def write_plan(plan: Plan, path: Path, notice: Callable[[str], None], table: str | None = None) -> None:
    """As a plan file, unless the name ends in one of `EXPORTS`. `table` picks one of the plan's tables."""
    kind = path.suffix.lower()
    if table is not None and table not in TABLES:
        raise error(Code.OPTION, f"a plan has no table '{table}'", suggest(table, TABLES))
    if kind == ".csv":
        write_bytes(path, csv_bytes(plan_sheets(plan)[table or _main_table(plan)]))
    elif kind == ".xlsx":
        sheets = plan_sheets(plan)
        write_bytes(path, xlsx_bytes([sheets[table]] if table else [one for one in sheets.values() if one.rows]))
    elif kind == ".geojson":
        write_text(path, geojson_text(plan, notice))
    else:
        plan.save(path)
