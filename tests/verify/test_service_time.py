"""The verifier and the report take every service time from one function."""

import ast

from tests.helpers import ROOT


def test_only_one_file_reads_the_field():
    readers = {
        path.name
        for package in ("verifier", "report")
        for path in (ROOT / "haulspec" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "service"
    }
    assert readers == {"service_time.py"}
