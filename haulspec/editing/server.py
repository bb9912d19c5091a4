"""The language server."""

import asyncio
import os
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

from lsprotocol import types as lsp
from pygls import uris
from pygls.lsp.server import LanguageServer

from haulspec.dsl.syntax.formatter import formatted
from haulspec.editing.analysis import Analysis, analyse
from haulspec.editing.choices import Choices, Completion
from haulspec.editing.cursor import Cursor, cursor_at
from haulspec.ir.problem import COLLECTIONS
from haulspec.support.diagnostics import Diagnostic, SourceSpan, SpecError, quoted
from haulspec.support.encodings import plain_lines

_PAUSE_IN_TYPING = 0.15  # seconds
_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "field": lsp.CompletionItemKind.Field,
    "name": lsp.CompletionItemKind.Variable,
    "value": lsp.CompletionItemKind.EnumMember,
}


class Server(LanguageServer):
    """A language server that checks every open spec in the background whenever one of them changes."""

    def __init__(self) -> None:
        super().__init__("haulspec", version("haulspec"), text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self._analyses: dict[str, asyncio.Task[Analysis]] = {}
        self.has_shut_down = False
        self.has_exited = False

    def text_of(self, uri: str) -> str:
        """Return the text of an open document, with plain line ends."""
        return plain_lines(self.workspace.get_text_document(uri).source)

    def _open(self) -> list[str]:
        """Return the URIs of the open documents as the client spells them. The workspace's keys are unquoted."""
        return [document.uri for document in self.workspace.text_documents.values()]

    def refresh(self) -> None:
        """Start to analyse every open spec anew, since one may include another."""
        for task in self._analyses.values():
            task.cancel()
        self._analyses = {uri: asyncio.create_task(self._analyse(uri)) for uri in self._open()}

    async def _analyse(self, uri: str) -> Analysis:
        await asyncio.sleep(_PAUSE_IN_TYPING)
        unsaved = {Path(os.path.realpath(_name(document))): self.text_of(document) for document in self._open()}
        analysis = await asyncio.to_thread(analyse, self.text_of(uri), _name(uri), unsaved)
        diagnostics = [self._diagnostic(*pair) for pair in analysis.diagnostics]
        version = self.workspace.get_text_document(uri).version
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics, version))
        return analysis

    async def choices(self, uri: str) -> Choices | None:
        """Return the choices of a document once its latest analysis has ended, or None if it is not open."""
        while task := self._analyses.get(uri):
            await asyncio.wait([task])
            if not task.cancelled():
                return Choices(task.result().declarations)
        return None

    def _diagnostic(self, found: Diagnostic, here: SourceSpan | None) -> lsp.Diagnostic:
        elsewhere = found.place if found.place != here else None
        return lsp.Diagnostic(
            range=self.range_of(here),
            message=(f"{elsewhere}: " if elsewhere else "") + f"{found.message}\nfix: {found.fix}",
            severity=lsp.DiagnosticSeverity.Error if found.is_error else lsp.DiagnosticSeverity.Warning,
            code=str(found.code),
            source="haulspec",
        )

    def range_of(self, place: SourceSpan | None) -> lsp.Range:
        """Return a place in the client's units. For a table it is the start of the row."""
        if place is None or place.source.is_table or place.line > len(place.source.lines):
            start = lsp.Position(place.line - 1 if place else 0, 0)
            return lsp.Range(start, start)
        line = place.source.lines[place.line - 1]
        units = self.workspace.position_codec.client_num_units
        ends = (place.column - 1, place.column - 1 + place.length)
        return lsp.Range(*(lsp.Position(place.line - 1, units(line[:end])) for end in ends))

    def cursor(self, uri: str, position: lsp.Position) -> tuple[Cursor, lsp.Range] | None:
        """Return the cursor at a position with the range of its word, or None within a comment."""
        text = self.text_of(uri)
        codec = self.workspace.position_codec
        lines = text.split("\n")
        if position.line >= len(lines):
            return None
        line = lines[position.line]
        begin = sum(len(earlier) + 1 for earlier in lines[: position.line])
        column = codec.position_from_client_units([f"{line}\n"], lsp.Position(0, position.character)).character
        if (cursor := cursor_at(text, begin + min(column, len(line)))) is None:
            return None
        ends = (codec.client_num_units(line[: end - begin]) for end in (cursor.start, cursor.end))
        return cursor, lsp.Range(*(lsp.Position(position.line, end) for end in ends))

    async def choice_at(self, uri: str, position: lsp.Position) -> tuple[Completion, lsp.Range] | None:
        """Return what the word at a position stands for, with its range, or None if that is not known."""
        choices = await self.choices(uri)
        found = self.cursor(uri, position)
        if choices is None or found is None:
            return None
        cursor, span = found
        candidates = chain(choices.at(cursor.frame), choices.names(COLLECTIONS))
        return next(((choice, span) for choice in candidates if choice.word == cursor.name), None)


def _name(uri: str) -> str:
    return (uris.to_fs_path(uri) if uri.startswith("file:") else None) or uri.replace("/", " ")


def _markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


server = Server()


@server.feature(lsp.SHUTDOWN)
def _shut_down(_params: None) -> None:
    server.has_shut_down = True


@server.feature(lsp.EXIT)
def _exit(_params: None) -> None:
    server.has_exited = True


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
@server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed(_params: Any) -> None:
    server.refresh()


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: lsp.DidCloseTextDocumentParams) -> None:
    server.refresh()
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=[".", ":", "{", "["]))
async def _complete(params: lsp.CompletionParams) -> lsp.CompletionList:
    uri = params.text_document.uri
    choices = await server.choices(uri)
    found = server.cursor(uri, params.position)
    if choices is None or found is None:
        return lsp.CompletionList(False, [])
    cursor, span = found
    items = []
    is_key = cursor.frame.kind is not None and not cursor.frame.words
    for choice in choices.at(cursor.frame):
        if is_key and choice.word in cursor.frame.given:
            continue
        written = quoted(choice.word) if choice.role in ("name", "field") else choice.word
        item = lsp.CompletionItem(choice.word, kind=_KINDS[choice.role], text_edit=lsp.TextEdit(span, written))
        item.documentation = _markdown(choice.help) if choice.help else None
        item.filter_text = f'"{choice.word}"' if cursor.word.startswith('"') else None
        items.append(item)
    return lsp.CompletionList(False, items)


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
async def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    found = await server.choice_at(params.text_document.uri, params.position)
    return lsp.Hover(_markdown(found[0].help), found[1]) if found and found[0].help else None


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
async def _definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    uri = params.text_document.uri
    found = await server.choice_at(uri, params.position)
    if found is None or (place := found[0].place) is None:
        return None
    target = uri if place.source.name == _name(uri) else Path(os.path.abspath(place.source.name)).as_uri()
    return lsp.Location(target, server.range_of(place))


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def _format(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    text = server.text_of(params.text_document.uri)
    try:
        new = formatted(text)
    except SpecError:
        return []  # the diagnostics say why
    everything = lsp.Range(lsp.Position(0, 0), lsp.Position(text.count("\n") + 1, 0))
    return [] if new == text else [lsp.TextEdit(everything, new)]
