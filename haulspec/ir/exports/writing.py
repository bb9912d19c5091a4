"""Writes a plan in the format that a file's name asks for."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from haulspec.ir.exports.geojson import geojson_text
from haulspec.ir.exports.plan_sheets import TABLES, plan_sheets
from haulspec.ir.exports.sheets import csv_bytes, xlsx_bytes
from haulspec.ir.plan import Plan
from haulspec.support.arguments import require_type
from haulspec.support.diagnostics import Code, SpecWarning, error, suggest
from haulspec.support.files import write_bytes, write_text


def check_extension(path: Path | None) -> None:
    """Refuse an output path whose file extension is that of a format which a plan cannot be written in."""
    if path is not None and path.suffix.lower() in (".xls", ".ods", ".tsv", ".pdf", ".html", ".haul"):
        fix = "name a .csv, .xlsx or .geojson file; a report is written by --report or 'haulspec report'"
        raise error(Code.OPTION, f"a plan cannot be written as {path.suffix}", fix)


def _main_table(plan: Plan) -> str:
    """Return the name of the table that a CSV file gets by default."""
    if any(stop.site for route in plan.routes for stop in route.stops) or plan.unserved:
        return "stops"
    if plan.bookings:
        return "bookings"
    return "loads" if any(route.load for route in plan.routes) else "stops"


def write_plan(plan: Plan, path: Path, notice: Callable[[str], None], table: str | None = None) -> None:
    """Write a plan file, or an export if the file extension is in `EXPORTS`. `table` picks one table of it."""
    extension = path.suffix.lower()
    if table is not None and table not in TABLES:
        raise error(Code.OPTION, f"a plan has no table '{table}'", suggest(table, TABLES))
    if extension == ".csv":
        write_bytes(path, csv_bytes(plan_sheets(plan)[table or _main_table(plan)]))
    elif extension == ".xlsx":
        sheets = plan_sheets(plan)
        write_bytes(path, xlsx_bytes([sheets[table]] if table else [sheet for sheet in sheets.values() if sheet.rows]))
    elif extension == ".geojson":
        write_text(path, geojson_text(plan, notice))
    else:
        write_text(path, plan.to_json())


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a plan for a Python program, which gets the notices as warnings."""
    require_type("path", path, str | os.PathLike, "a file's path", 'write plan.save("plan.json")')
    check_extension(Path(path))
    notices: list[str] = []
    write_plan(plan, Path(path), notices.append)
    for notice in notices:
        warnings.warn(notice, SpecWarning, stacklevel=3)
