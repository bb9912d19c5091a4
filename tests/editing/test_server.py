"""The language server, through a real client over stdio; and the highlighters."""

import asyncio
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from pygments.lexers import get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number

from haulspec.dsl import help as help_
from haulspec.dsl.semantics.units import UNITS
from haulspec.dsl.syntax.errors import KEYWORDS
from haulspec.editing.analysis import analyse
from haulspec.editing.choices import Choices
from haulspec.editing.cursor import cursor_at
from tests.helpers import CASES, ROOT

SPEC = """use "fleet.haul"
site from "sites.csv"
order "😀" { to: "DC-North", vehicles: [Van], wieght: 1 t }
"""


async def converse(path):
    client, published = LanguageClient("test", "1"), asyncio.Queue()
    client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: published.put_nowait(params.diagnostics))
    await client.start_io(sys.executable, "-m", "haulspec", "lsp")
    await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
    client.initialized(lsp.InitializedParams())
    uri = path.as_uri()
    document = lsp.TextDocumentIdentifier(uri)

    client.text_document_did_open(lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(uri, "haul", 1, SPEC)))
    typo, in_table = sorted(await published.get(), key=lambda one: one.code)
    assert (typo.code, typo.range) == ("E202", lsp.Range(lsp.Position(2, 46), lsp.Position(2, 52)))
    assert "did you mean 'weight'?" in typo.message
    assert (in_table.range.start.line, "sites.csv:4:2" in in_table.message) == (1, True)

    for column, (file, line) in {20: ("sites.csv", 2), 41: ("fleet.haul", 1)}.items():
        found = await client.text_document_definition_async(lsp.DefinitionParams(document, lsp.Position(2, column)))
        assert (found.uri, found.range.start.line) == (path.with_name(file).as_uri(), line)
    hover = await client.text_document_hover_async(lsp.HoverParams(document, lsp.Position(2, 31)))
    assert help_.meaning("order", "vehicles") in hover.contents.value

    def retype(version, text):
        change = lsp.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(
            lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(version, uri), [change])
        )

    retype(2, SPEC + "order B { to: D")
    listed = await client.text_document_completion_async(lsp.CompletionParams(document, lsp.Position(3, 15)))
    assert [item.text_edit.new_text for item in listed.items] == ["Depot", '"DC-North"', "Bad"]
    assert "E105" in [diagnostic.code for diagnostic in await published.get()]

    retype(3, "site   A{}")
    assert not await published.get()
    edits = await client.text_document_formatting_async(
        lsp.DocumentFormattingParams(document, lsp.FormattingOptions(2, True))
    )
    assert edits[0].new_text == "site A {}\n"
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()


def test_a_session_in_an_editor(folder):
    folder("my specs/sites.csv", "name,x (km),y (km)\nDepot,0,0\nDC-North,1,1\nBad,far,1\n")
    path = folder("my specs/fleet.haul", "\nvehicle Van { start: Depot }").with_name("day.haul")
    with ThreadPoolExecutor(1) as thread:  # the browser's tests keep a loop running in this one
        thread.submit(asyncio.run, asyncio.wait_for(converse(path), 60)).result()


KNOWN = """param n = 1, attribute site.narrow: bool
site S {}, box Oven { size: 1 x 1 x 1 m }, vehicle Van { start: S }
variant big { vehicle Truck { start: S } }
"""


@pytest.mark.parametrize(
    ("typed", "offered", "not_offered"),
    [
        ("ve", "vehicle", "payload"),
        ("vehicle W {\n  start: S\n  pay", "payload", "window"),
        ("vehicle W { front_axle: { ", "limit", "payload"),
        ("vehicle W { payload: 5 ", "kg", "km"),
        ("vehicle W { count:\n ", "n", "S"),
        ("order A { window: 08:00..09:00, items: { Oven: 1 }, vehicles: [Van, ", "Truck", "Oven"),
        ("order A { items: { ", "Oven", "S"),
        ('site from "t.csv" { ', "narrow", "size"),
        ("variant v { rules { split: ", "forced", "true"),
        ("variant v { remove box ", "Oven", "Van"),
        ("rule r: forbid serving where order.to.", "narrow", "items"),
        ("rule r: forbid serving where vehicle == ", "Van", "S"),
        ("minimize vehicles, ", "cost", "site"),
    ],
)
def test_what_is_offered_depends_on_the_place(typed, offered, not_offered):
    text = KNOWN + typed
    words = [
        completion.word
        for completion in Choices(analyse(text, "a", {}).declarations).at(cursor_at(text, len(text)).frame)
    ]
    assert (offered in words, not_offered in words) == (True, False)


def test_no_position_in_a_half_written_spec_fails():
    text = (ROOT / "tests" / "fixtures" / "language-1.haul").read_text(encoding="utf-8")
    choices = Choices(analyse(text, "a", {}).declarations)
    cursors = [cursor_at(text[:end], end) for end in range(0, len(text), 3)]
    assert sum(len(list(choices.at(cursor.frame))) for cursor in cursors if cursor) > len(cursors)


def test_pygments_finds_the_lexer():
    lexer = get_lexer_for_filename("a.haul")
    tokens = {(kind, text) for kind, text in lexer.get_tokens("vehicle Köln { shift: 08:00, payload: 1.5 t } # a")}
    assert {(Keyword, "vehicle"), (Name, "Köln"), (Name.Attribute, "shift"), (Number.Other, "08:00")} <= tokens
    assert {(Keyword.Type, "t"), (Comment.Single, "# a")} <= tokens
    assert not [text for path in CASES.values() for kind, text in lexer.get_tokens(path.read_text()) if kind is Error]


def test_the_textmate_grammar_knows_every_keyword_and_unit():
    folder = ROOT / "editors" / "vscode"
    (entry,) = json.loads((folder / "package.json").read_bytes())["contributes"]["grammars"]
    patterns = json.loads((folder / entry["path"]).read_bytes())["patterns"]
    for text in (*KEYWORDS, *(f"5 {unit}" for unit in UNITS)):
        assert any(re.fullmatch(pattern["match"], text) for pattern in patterns), text
