"""The ways to solve a problem. Each declares the features that it plans, and refuses the rest.

The names here are what another package needs to add one.
"""

from haulspec.backends.base import Backend, Options
from haulspec.backends.features import TOUR_FEATURES

__all__ = ["TOUR_FEATURES", "Backend", "Options"]
