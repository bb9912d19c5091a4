"""The `haulspec` command."""

from haulspec.cli.app import main

__all__ = ["main"]
