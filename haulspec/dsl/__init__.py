"""From spec text to a `Problem`."""

from haulspec.dsl.spec import Spec

__all__ = ["Spec"]
