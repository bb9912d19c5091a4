"""Detects the format of a file, and converts it."""

from collections.abc import Callable
from pathlib import Path

from haulspec.formats import bischoff_ratcliff, bortfeldt_yi, krebs, solution_text, vrplib_files
from haulspec.formats.lines import Lines
from haulspec.formats.spec_text import Converted
from haulspec.ir.exports.writing import check_extension, write_plan
from haulspec.ir.plan import EXPORTS, Plan
from haulspec.support.diagnostics import Code, Source, SourceSpan, error
from haulspec.support.files import check_writable, read_text, write_text
from haulspec.support.limits import MAX_DATA_BYTES


def convert_file(
    source: Path,
    target: Path,
    axles: bool = False,
    problem: int | None = None,
    sheet: str | None = None,
    notice: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """Convert a benchmark to a spec, or a plan to an export or to solution text. Return the files written."""
    check_writable(target, (source,))
    text = read_text(source, MAX_DATA_BYTES)
    if axles and not krebs.recognises(text):
        raise error(Code.OPTION, f"'{source}' has no axle figures", "leave out --axles")
    if problem is not None and not bischoff_ratcliff.recognises(text):
        raise error(Code.OPTION, f"'{source}' does not hold several problems", "leave out --problem")
    is_plan = text.lstrip().startswith("{")
    if sheet is not None and not (is_plan and target.suffix.lower() in (".csv", ".xlsx")):
        raise error(Code.OPTION, "only a plan as .csv or .xlsx has tables", "leave out --table")
    if is_plan:
        _export(Plan.from_json(text, str(source)), source.stem, target, sheet, notice)
        return [target]
    table = target.with_name(f"{target.stem}.distances.csv")
    converted = _benchmark(text, source, table.name, axles, 1 if problem is None else problem)
    written = [target]
    if converted.distance_table is not None:
        check_writable(table, (source,))
        write_text(table, converted.distance_table)
        written.append(table)
    write_text(target, "\n".join(converted.statements) + "\n")
    return written


def _export(plan: Plan, name: str, target: Path, sheet: str | None, notice: Callable[[str], None]) -> None:
    check_extension(target)
    extension = target.suffix.lower()
    if extension == ".json":
        fix = "name a .csv, .xlsx or .geojson file, or a .txt file for the 3L-CVRP solution text"
        raise error(Code.OPTION, f"a plan cannot be converted to {extension}", fix)
    if extension in EXPORTS:
        write_plan(plan, target, notice, sheet)
    else:
        write_text(target, solution_text.write_solution(plan, name))


def _benchmark(text: str, source: Path, table_name: str, axles: bool, problem: int) -> Converted:
    if krebs.recognises(text):
        return krebs.convert(Lines(text, str(source)), axles)
    if bortfeldt_yi.recognises(text):
        return bortfeldt_yi.convert(Lines(text, str(source)), source.stem, table_name)
    if bischoff_ratcliff.recognises(text):
        return bischoff_ratcliff.convert(Lines(text, str(source)), source.stem, problem)
    if vrplib_files.recognises(text):
        return vrplib_files.convert(text, str(source), table_name)
    fix = "give a Krebs, Bortfeldt-Yi, Bischoff-Ratcliff or VRPLIB benchmark file, or a plan"
    place = SourceSpan(Source(str(source), text.split("\n", 1)), 1, 1)
    raise error(Code.BENCHMARK, "this file is in no format that haulspec converts", fix, place)
