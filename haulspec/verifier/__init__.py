"""The independent verifier: plain, exact Python that shares no code with any solver."""

from haulspec.verifier.drayage.yards import BALANCE
from haulspec.verifier.plan import violations
from haulspec.verifier.tours.coverage import UNSERVED
from haulspec.verifier.violation import Violation

__all__ = ["BALANCE", "UNSERVED", "Violation", "violations"]
