"""`haulspec lsp`."""

from typing import Annotated

import typer

from haulspec.cli.process import Exit


def lsp(_stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True) -> Exit:  # Some editors pass this flag.
    """Run the language server on standard input and output, for an editor."""
    from haulspec.editing.server import server
    from haulspec.support.streams import take_standard_streams

    server.start_io(*take_standard_streams())
    if server.has_exited and not server.has_shut_down:
        return Exit.INCOMPLETE  # The protocol asks for code 1 here.
    return Exit.DONE
