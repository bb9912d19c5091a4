"""Reads a plan in any form that `verify` takes."""

from pathlib import Path

from haulspec.formats import solution_text
from haulspec.ir.plan import Plan, refuse_export
from haulspec.ir.problem import Problem
from haulspec.support.files import read_text
from haulspec.support.limits import MAX_DATA_BYTES


def read_plan(path: Path, problem: Problem) -> Plan:
    """Return the plan in a file of JSON, or of 3L-CVRP solution text."""
    refuse_export(path)
    content = read_text(path, MAX_DATA_BYTES)
    if solution_text.recognises(content):
        return solution_text.read_solution(content, str(path), problem)
    return Plan.from_json(content, str(path))
