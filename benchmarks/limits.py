"""Passes each stated limit on input, under a cap on memory and time, and prints how soon it was refused. POSIX only.

python -m benchmarks.limits
"""

import io
import json
import os
import resource
import sys
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import xlsxwriter

from benchmarks.timing import command, warm_cache
from haulspec.support import limits

_CAP_BYTES, _CAP_SECONDS = 2 * 2**30, 60
_BASE = "site D { x: 0 km, y: 0 km }\nvehicle V { start: D, space: 9 x 9 x 9 m }\nbox B { size: 1 x 1 x 1 m }\n"
_TINY_VAN = """vehicle W { start: D, payload: 1 kg }, item I { weight: 1 kg }
order O { to: D, items: { I: 1000000 }, vehicles: [W] }"""

Case = Callable[[], str]  # writes its files into the current folder, and gives the command


def _spec(text: str, line: str = "check a.haul") -> str:
    Path("a.haul").write_text(text, encoding="utf-8")
    return line


def _lines(pattern: str, count: int) -> str:
    return "".join(pattern.format(number, number + 1) + "\n" for number in range(count))


def _table(kind: str, name: str, data: bytes) -> str:
    Path(name).write_bytes(data)
    return _spec(f'{kind} from "{name}"')


def _huge(name: str, size: int, line: str) -> str:
    _spec(_BASE)
    with Path(name).open("wb") as file:
        file.truncate(size + 1)
    return line


def _chain_of_files() -> str:
    for number in range(1000):
        Path(f"{number}.haul").write_text(f'use "{number + 1}.haul"', encoding="utf-8")
    return "check 0.haul"


def _workbook(row: int, column: int, padding: int = 0) -> bytes:
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "name")
        sheet.write(row, column, "far")
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            with new.open(name, "w") as part:
                part.write(old.read(name))
                if name.endswith("sheet1.xml"):
                    for _ in range(padding >> 20):
                        part.write(b" " * 2**20)
    return out.getvalue()


def _plan(text: str, spec: str = _BASE) -> str:
    Path("plan.json").write_text(text, encoding="utf-8")
    return _spec(spec, "verify a.haul plan.json")


def _heap(boxes: int) -> str:
    load = [{"order": "O", "box": "B", "at": [0, 0, 0], "size": [1000] * 3}] * boxes
    route = {"id": "1", "vehicle": "V", "stops": [{"site": "D", "order": "O"}], "load": load}
    return _plan(json.dumps({"format": 1, "routes": [route]}), _BASE + "order O { to: D, items: { B: 1 } }")


_CASES: dict[str, Case] = {
    "sites": lambda: _spec(_lines("site S{} {{}}", limits.MAX_SITES + 1)),
    "sites in a table": lambda: _table("site", "a.csv", ("name\n" + _lines("S{}", 5_000_000)).encode()),
    "declarations": lambda: _spec(_lines("item I{} {{}}", limits.MAX_DECLARATIONS + 1)),
    "rows": lambda: _table("item", "a.csv", ("name\n" + _lines("I{}", 5_000_000)).encode()),
    "boxes": lambda: _spec(_BASE + _lines("order O{} {{ to: D, items: {{ B: 600000 }} }}", 2)),
    "a count": lambda: _spec(_BASE + "order O { to: D, items: { B: 1000001 } }"),
    "customers": lambda: _spec(_BASE + f"container C {{}}\nimport I {{ type: C, from: D, to: [{'D, ' * 5000}] }}"),
    "brackets": lambda: _spec("param p = " + "(" * 1_000_000),
    "files": _chain_of_files,
    "operators": lambda: _spec("param p = " + "1 + " * 1_000_000 + "1"),
    "params": lambda: _spec(_lines("param p{} = p{} + 1", 20_000) + "param p20000 = 1"),
    "digits": lambda: _spec("param p = " + "9" * 10_000_000),
    "a value": lambda: _spec(_lines("param p{1} = p{0} * p{0}", 100) + "param p0 = 99"),
    "days": lambda: _spec(_BASE + "order O { to: D, window: 1000000000000 h..2000000000000 h }"),
    "loads": lambda: _spec(_BASE + _TINY_VAN, "solve a.haul"),
    "a spec file": lambda: _huge("a.haul", limits.MAX_SPEC_BYTES, "check a.haul"),
    "an endless file": lambda: "check /dev/zero",
    "a plan file": lambda: _huge("plan.json", limits.MAX_DATA_BYTES, "verify a.haul plan.json"),
    "a plan's nesting": lambda: _plan("[" * 10_000_000),
    "a heap of boxes": lambda: _heap(100_000),
    "a benchmark file": lambda: _huge("a.txt", limits.MAX_DATA_BYTES, "convert a.txt -o b.haul"),
    "a workbook": lambda: _table("site", "a.xlsx", _workbook(1, 0, limits.MAX_DATA_BYTES + 2**20)),
    "cells": lambda: _table("site", "a.xlsx", _workbook(1_048_575, 16_383)),
    "runs": lambda: _spec(_BASE, "compare a.haul --seeds 1000000000"),
    "errors": lambda: _spec(_lines("wrong{} ] ]", 500_000)),
    "threads": lambda: _spec(_BASE, "solve a.haul --threads 100000"),
    "coefficients": lambda: _spec(_BASE + _lines("order O{} {{ to: D }}", 5000), "solve a.haul --backend highs"),
}


def _written(name: str) -> str:
    return _CASES[name]()


def main() -> None:
    """Run the benchmark, and print its figures."""
    warm_cache()
    resource.setrlimit(resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))  # the commands inherit both
    resource.setrlimit(resource.RLIMIT_CPU, (_CAP_SECONDS, _CAP_SECONDS))
    home = Path.cwd()
    for name in sys.argv[1:] or _CASES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            with ProcessPoolExecutor(1) as writer:  # a command's peak memory starts at that of its parent
                line = writer.submit(_written, name).result()
            run = command(*line.split())
            os.chdir(home)
        said = run.errors.partition("\n")[0][:110]
        print(f"{name:<18} exit {run.code} {run.seconds:5.1f} s {run.megabytes:5.0f} MB  {said}", flush=True)


if __name__ == "__main__":
    main()
