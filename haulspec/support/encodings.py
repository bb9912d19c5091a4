"""Bytes to text. Unicode is recognised; a code page is found by which one gives ordinary words."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from itertools import islice, pairwise
from typing import NamedTuple

from haulspec.support.diagnostics import Code, Diagnostic, Source, SourceSpan, SpecError, error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1252", "cp1254", "cp1250", "cp1257", "cp850", "mac_roman")  # on a tie, the first
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")
CODE_PAGES = (*_LATIN_PAGES, *_OTHER_PAGES)
# The accented letters of one word belong to one of these.
_ALPHABETS = (
    *("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúñüºª", "áâãàçéêíóôõúºª", "àèéìíòóùúïç", "æøåäöé", "áðéíóúýþæö", "äöõüšž"),
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž", "çğıi\u0307öşüâî"),  # noqa: RUF001
    *("ąčęėįšųūž", "āčēģīķļņšūž"),
)
_FREE_SIGNS = "\u00a0°€\u2013\u2014\u2018\u2019\u00b4“”„…«»·×µ"
_SIGNS_AFTER_WORDS = "£¥²³¼½¾§®™©±•"
_MAX_WORDS = 400
_SAVE_AS_UTF8 = "save it as UTF-8 text (in Excel: 'CSV UTF-8')"


class Decoded(NamedTuple):
    text: str  # with its line ends and any byte-order mark
    encoding: str
    doubt: Diagnostic | None = None


def plain_lines(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def foreign_words(text: str) -> set[str]:
    return set() if text.isascii() else {word for word in re.findall(r"[^\W\d_²³¼½¾]+", text) if not word.isascii()}


def decode(data: bytes, name: str, code_page: str | None = None, known: Collection[str] = ()) -> Decoded:
    """`code_page` is for data that is not Unicode. Without it, words that are `known` from other files help."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked(data, name)
    try:
        return Decoded(data.decode(marked or "utf-8"), marked or "utf-8")
    except UnicodeDecodeError as fault:
        if marked or (code_page is None and _is_mostly_utf8(data)):
            raise _stray_byte(data, name, marked or "utf-8", fault.start) from None
        first = fault.start
    try:
        found = Decoded(data.decode(code_page), code_page) if code_page else _guess(data, name, known)
    except UnicodeDecodeError as fault:
        raise _stray_byte(data, name, code_page or "utf-8", fault.start) from None
    if found is None:
        raise _stray_byte(data, name, "utf-8", first)
    return found


def _unmarked(data: bytes, name: str) -> str | None:
    """UTF-16 shows by its zeros, which stand on one side of each separator and digit."""
    if b"\0" not in data:
        return None
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 5 * min(even, odd) + len(data[:4096]) // 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise error(Code.ENCODING, f"'{name}' is not text", _SAVE_AS_UTF8, SourceSpan(Source(name), 1, 1))


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken


def _stray_byte(data: bytes, name: str, encoding: str, at: int) -> SpecError:
    before = plain_lines(data[:at].decode(encoding, "replace")).split("\n")
    source = Source(name, plain_lines(data.decode(encoding, "replace")).split("\n"))
    message = f"the file is not {encoding.upper()}: byte 0x{data[at]:02X} is of another encoding"
    return error(Code.ENCODING, message, _SAVE_AS_UTF8, SourceSpan(source, len(before), len(before[-1]) + 1))


def _guess(data: bytes, name: str, known: Collection[str]) -> Decoded | None:
    pieces = (piece[0] for piece in re.finditer(rb"[^\x00-\x2f:;]+", data))
    sample = list(dict.fromkeys(islice((piece for piece in pieces if not piece.isascii()), 20 * _MAX_WORDS)))
    readings: dict[str, list[str]] = {}
    for page in CODE_PAGES:
        try:
            readings[page] = [piece.decode(page) for piece in sample[:_MAX_WORDS]]
        except UnicodeDecodeError:
            continue
    scores = {
        page: sum(map(_is_odd, words)) - 2 * sum(word in known for word in foreign_words(" ".join(words)))
        for page, words in readings.items()
    }
    least = min(scores.values())
    if 2 * least > len(sample[:_MAX_WORDS]):
        return None
    page, *rivals = _by_likelihood([page for page, score in scores.items() if score == least], b" ".join(sample))
    text = data.decode(page)
    differences = (
        (mine, rival, theirs)
        for rival in rivals
        for mine, theirs in zip(readings[page], readings[rival], strict=True)
        if mine != theirs
    )
    words = foreign_words(" ".join(readings[page]))
    if words and all(word in known for word in words):
        return Decoded(text, page)
    word, rival, other = next(differences, (readings[page][0], "", ""))
    lines = plain_lines(text).split("\n")
    line = next(at for at, one in enumerate(lines) if word in one)
    message = f"the file is not Unicode, and is read as {page}, which gives '{word}'"
    message += rival and f"; {rival} gives '{other}'"
    fix = f"{_SAVE_AS_UTF8}, or for a table state the code page: tables {{ encoding: {page} }}"
    place = SourceSpan(Source(name, lines), line + 1, lines[line].index(word) + 1, len(word))
    return Decoded(text, page, Diagnostic(Code.GUESSED_ENCODING, message, fix, place))


def _by_likelihood(pages: list[str], sample: bytes) -> list[str]:
    """Letter frequencies tell scripts apart, but not the Latin pages on a few names."""
    if pages[0] in _LATIN_PAGES or len(pages) == 1:
        return pages
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join([sample] * (1 + 200 // len(sample))), cp_isolation=pages, threshold=0.5).best()
    return sorted(pages, key=lambda page: best is None or page != best.encoding)


def _is_odd(piece: str) -> bool:
    for char, following in pairwise(piece + " "):
        if char.isascii() and unicodedata.category(following) == "Mn":
            return True
        if char.isascii() or char.isalpha() or char in _FREE_SIGNS or unicodedata.category(char) == "Mn":
            continue
        is_wide = unicodedata.east_asian_width(char) in "WF"
        if not is_wide and (char not in _SIGNS_AFTER_WORDS or following.isalpha()):
            return True
    return any(map(_is_odd_word, foreign_words(piece.replace("µ", ""))))


def _is_odd_word(word: str) -> bool:
    scripts = {unicodedata.name(char, "?").split()[0] for char in word if char not in "ºª"}
    if any(one.islower() and other.isupper() and not (one + other).isascii() for one, other in pairwise(word)):
        return "ß" not in word
    if re.match("[A-Z][^\x00-\x7f][a-z]", word) and word[1].isupper():
        return True
    if scripts - {"LATIN"}:
        has_han = "CJK" in scripts
        return "HALFWIDTH" in scripts or (has_han and "HANGUL" in scripts) or (len(scripts) > 1 and "LATIN" in scripts)
    accented = [char for char in word.lower() if not char.isascii()]
    is_unspeakable = len(accented) >= max(2, len(word)) or re.search(r"[^\x00-\x7f]{4}", word) is not None
    return is_unspeakable or not any(set(accented) <= set(alphabet) for alphabet in _ALPHABETS)
