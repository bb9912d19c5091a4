"""Reads a plan in any form that `verify` takes, and writes one in the form that a file's name asks for."""

from pathlib import Path

from haulspec.formats import solution_text
from haulspec.ir.exports.writing import check_extension, write_plan
from haulspec.ir.plan import EXPORTS, Plan, refuse_export
from haulspec.ir.problem import Problem
from haulspec.support.files import read_text
from haulspec.support.limits import MAX_DATA_BYTES

__all__ = ["EXPORTS", "check_extension", "read_plan", "write_plan"]


def read_plan(path: Path, problem: Problem) -> Plan:
    """Return the plan in a file of JSON, or of 3L-CVRP solution text."""
    refuse_export(path)
    content = read_text(path, MAX_DATA_BYTES)
    if solution_text.recognises(content):
        return solution_text.read_solution(content, str(path), problem)
    return Plan.from_json(content, str(path))
