"""The independent verifier: plain, exact Python that shares no code with any solver."""

from haulspec.verify.moves.yards import BALANCE
from haulspec.verify.service import UNSERVED
from haulspec.verify.verifier import violations
from haulspec.verify.violation import Violation

__all__ = ["BALANCE", "UNSERVED", "Violation", "violations"]
