"""Decodes bytes to text. Unicode is recognised, and a code page is guessed by which one gives ordinary words."""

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
_MAX_WORDS = 400  # distinct non-ASCII words on which a guess is based
_MAX_SCANNED = 20 * _MAX_WORDS  # non-ASCII words that are read to find those
_KNOWN_WORD_WEIGHT = 2  # A word that is known from another file makes up for this many odd ones.
_UTF16_SAMPLE = 4096  # bytes
_MIN_DETECTOR_BYTES = 200  # A shorter sample is repeated for charset_normalizer.
_SAVE_AS_UTF8 = "save it as UTF-8 text (in Excel: 'CSV UTF-8')"


class Decoded(NamedTuple):
    """The text of a file, and the encoding that it was read in."""

    text: str  # with its line ends and any byte-order mark
    encoding: str
    warning: Diagnostic | None = None  # set if the code page is a guess that may be wrong


def plain_lines(text: str) -> str:
    """Return text with Unix line ends, and without a byte-order mark or an end-of-file character."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def foreign_words(text: str) -> set[str]:
    """Return the words of a text that hold a letter outside ASCII."""
    return set() if text.isascii() else {word for word in re.findall(r"[^\W\d_²³¼½¾]+", text) if not word.isascii()}


def decode(data: bytes, name: str, code_page: str | None = None, known: Collection[str] = ()) -> Decoded:
    """Return the text of a file's bytes.

    `code_page` is for data that is not Unicode. Without it the code page is guessed, with the help of words that are
    `known` from other files.
    """
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked(data, name)
    try:
        return Decoded(data.decode(marked or "utf-8"), marked or "utf-8")
    except UnicodeDecodeError as failure:
        if marked or (code_page is None and _is_mostly_utf8(data)):
            raise _stray_byte(data, name, marked or "utf-8", failure.start) from None
        first = failure.start
    try:
        found = Decoded(data.decode(code_page), code_page) if code_page else _guess(data, name, known)
    except UnicodeDecodeError as failure:
        raise _stray_byte(data, name, code_page or "utf-8", failure.start) from None
    if found is None:
        raise _stray_byte(data, name, "utf-8", first)
    return found


def _unmarked(data: bytes, name: str) -> str | None:
    """Return the UTF-16 encoding of data that has no byte-order mark, or None if the data has no zero byte.

    UTF-16 shows by its zeros, which stand on one side of each separator and digit.
    """
    if b"\0" not in data:
        return None
    sample = data[:_UTF16_SAMPLE]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    is_one_sided = max(even_zeros, odd_zeros) > 5 * min(even_zeros, odd_zeros) + len(sample) // 16
    if is_one_sided:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    raise error(Code.ENCODING, f"'{name}' is not text", _SAVE_AS_UTF8, SourceSpan(Source(name), 1, 1))


def _is_mostly_utf8(data: bytes) -> bool:
    """Return whether at least half of the non-ASCII characters are valid UTF-8."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken


def _stray_byte(data: bytes, name: str, encoding: str, at: int) -> SpecError:
    before = plain_lines(data[:at].decode(encoding, "replace")).split("\n")
    source = Source(name, plain_lines(data.decode(encoding, "replace")).split("\n"))
    message = f"the file is not {encoding.upper()}: byte 0x{data[at]:02X} is of another encoding"
    return error(Code.ENCODING, message, _SAVE_AS_UTF8, SourceSpan(source, len(before), len(before[-1]) + 1))


def _guess(data: bytes, name: str, known: Collection[str]) -> Decoded | None:
    """Return the text in the code page that gives the fewest odd words, or None if over half are odd in each."""
    pieces = (piece[0] for piece in re.finditer(rb"[^\x00-\x2f:;]+", data))
    sample = list(dict.fromkeys(islice((piece for piece in pieces if not piece.isascii()), _MAX_SCANNED)))
    readings = _readings(sample[:_MAX_WORDS])
    scores = {page: _oddness(words, known) for page, words in readings.items()}
    best_score = min(scores.values())
    if 2 * best_score > len(sample[:_MAX_WORDS]):
        return None
    page, *tied = _by_likelihood([page for page, score in scores.items() if score == best_score], b" ".join(sample))
    text = data.decode(page)
    words = foreign_words(" ".join(readings[page]))
    if words and all(word in known for word in words):
        return Decoded(text, page)
    alternatives = {tied_page: readings[tied_page] for tied_page in tied}
    return Decoded(text, page, _guess_warning(text, name, page, readings[page], alternatives))


def _readings(pieces: list[bytes]) -> dict[str, list[str]]:
    """Return the pieces as each code page reads them, for the pages that can read them all."""
    readings: dict[str, list[str]] = {}
    for page in CODE_PAGES:
        try:
            readings[page] = [piece.decode(page) for piece in pieces]
        except UnicodeDecodeError:
            continue
    return readings


def _oddness(words: list[str], known: Collection[str]) -> int:
    known_count = sum(word in known for word in foreign_words(" ".join(words)))
    return sum(map(_is_odd, words)) - _KNOWN_WORD_WEIGHT * known_count


def _guess_warning(text: str, name: str, page: str, words: list[str], alternatives: dict[str, list[str]]) -> Diagnostic:
    """Return the warning for a guess, at the first word that an equally likely code page reads differently."""
    differences = (
        (word, f"; {alternative} gives '{other_word}'")
        for alternative, other_words in alternatives.items()
        for word, other_word in zip(words, other_words, strict=True)
        if word != other_word
    )
    word, remark = next(differences, (words[0], ""))
    lines = plain_lines(text).split("\n")
    index = next(index for index, line in enumerate(lines) if word in line)
    message = f"the file is not Unicode, and is read as {page}, which gives '{word}'{remark}"
    fix = f"{_SAVE_AS_UTF8}, or for a table state the code page: tables {{ encoding: {page} }}"
    place = SourceSpan(Source(name, lines), index + 1, lines[index].index(word) + 1, len(word))
    return Diagnostic(Code.GUESSED_ENCODING, message, fix, place)


def _by_likelihood(pages: list[str], sample: bytes) -> list[str]:
    """Return the pages with the likeliest first. Letter frequencies tell scripts apart, but not Latin pages."""
    if pages[0] in _LATIN_PAGES or len(pages) == 1:
        return pages
    from charset_normalizer import from_bytes

    repeated = b" ".join([sample] * (1 + _MIN_DETECTOR_BYTES // len(sample)))
    best = from_bytes(repeated, cp_isolation=pages, threshold=0.5).best()
    return sorted(pages, key=lambda page: best is None or page != best.encoding)


def _is_odd(piece: str) -> bool:
    """Return whether a piece of text has a sign or a word that no ordinary text has."""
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
    """Return whether a word mixes cases, scripts or accents as no language does."""
    scripts = {unicodedata.name(char, "?").split()[0] for char in word if char not in "ºª"}
    if any(left.islower() and right.isupper() and not (left + right).isascii() for left, right in pairwise(word)):
        return "ß" not in word
    if re.match("[A-Z][^\x00-\x7f][a-z]", word) and word[1].isupper():
        return True
    if scripts - {"LATIN"}:
        has_han = "CJK" in scripts
        return "HALFWIDTH" in scripts or (has_han and "HANGUL" in scripts) or (len(scripts) > 1 and "LATIN" in scripts)
    accented = [char for char in word.lower() if not char.isascii()]
    is_mostly_accents = len(accented) >= max(2, len(word)) or re.search(r"[^\x00-\x7f]{4}", word) is not None
    return is_mostly_accents or not any(set(accented) <= set(alphabet) for alphabet in _ALPHABETS)
