"""A damaged cache of kernels is compiled again. A tiny kernel stands in for the real ones, which take a minute."""

import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT

KERNEL = """
from haulspec.heuristics.jit import entry

@entry
def double(value):
    return 2 * value
"""
PROGRAM = """
import numba
from haulspec.heuristics.warmup import _load_or_compile
from tiny.kernel import double

_load_or_compile(double, (numba.int64,))
print(double(21), "compiled" if double.stats.cache_misses else "cached")
"""


def flipped(data):
    at = data.index(b"ELF") + 100 if b"ELF" in data else len(data) // 2  # in the machine code
    return data[:at] + bytes(byte ^ 0x55 for byte in data[at : at + 200]) + data[at + 200 :]


@pytest.mark.parametrize(("ending", "damage"), [("nbc", flipped), ("nbi", lambda data: data[:40])])
def test_it_is_compiled_again_once(ending, damage, folder, tmp_path):
    def outcome():
        settings = {**os.environ, "PYTHONPATH": str(ROOT), "HAULSPEC_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, env=settings).stdout

    folder("tiny/kernel.py", KERNEL)
    assert outcome() == "42 compiled\n"
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert (outcome(), outcome()) == ("42 compiled\n", "42 cached\n")
