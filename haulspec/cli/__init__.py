"""The `haulspec` command."""

import sys
import time

from haulspec.cli import process

__all__ = ["main"]


def main() -> None:
    """Run the command that the process's arguments name, and exit with its code."""
    try:
        process.prepare()
        from haulspec.cli.app import app

        # The imports so far kept one core busy, and count towards the time limit.
        app(prog_name="haulspec", obj=time.monotonic() - time.process_time())
    except (KeyboardInterrupt, Exception) as error:
        sys.exit(process.explain(error))
    finally:
        process.finish()
