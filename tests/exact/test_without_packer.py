import subprocess
import sys

from tests.helpers import LINE

SPEC = """
    vehicle Van { start: Depot, space: 3 x 2 x 2 m, count: 1 }
    box Cube { size: 1.6 x 1.6 x 1.6 m }
    box Flat { size: 2.1 x 1.1 x 1.1 m }
    order Near { to: A, items: { Cube: 1 } }
    order Pair { to: B, items: { Flat: 2 }, skip_cost: 1 }
    """
SCRIPT = """
import sys
import haulspec
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.reasons import unserved_reasons
from haulspec.exact.tours.forced_split import splittable

compiled = CompiledTours(haulspec.loads(sys.stdin.read()))
check = LoadCheck(compiled, 0, 1, lambda: False, use_packer=False)
assert splittable(compiled, check, lambda: False) == ({1}, set())
print(unserved_reasons(compiled, [], check, "proof"))
assert "numba" not in sys.modules
"""


def test_loads_splits_and_reasons_are_decided_without_numba():
    done = subprocess.run([sys.executable, "-c", SCRIPT], input=LINE + SPEC, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "an unused Van can take it" in done.stdout
    assert "no unused vehicle is left for the last of its 2 loads" in done.stdout
