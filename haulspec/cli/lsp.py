"""`haulspec lsp`."""

from typing import Annotated

import typer

from haulspec.cli.process import Exit


def lsp(_stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True) -> Exit:  # which some editors pass
    """Run the language server on standard input and output, for an editor."""
    from haulspec.editing.server import server

    server.start_io()
    return Exit.DONE
