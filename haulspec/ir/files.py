"""The one place where users' files are read and written."""

import atexit
import codecs
import os
import secrets
import shutil
import stat
import tempfile
from pathlib import Path

import platformdirs

from haulspec.ir.diagnostics import Code, Place, Source, error, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, named_at: Place | None = None) -> str:
    """A file's text with plain line ends. `named_at` is where a spec names the file."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except FileNotFoundError:
        fix = suggest(path.name, _neighbours(path), "check the path; it starts at the file that names it")
        raise error(Code.FILE, f"there is no file '{path}'", fix, named_at) from None
    except (OSError, ValueError) as fault:
        reason = getattr(fault, "strerror", None) or fault
        raise error(Code.FILE, f"cannot read '{path}': {reason}", "name a readable file", named_at) from None
    if too_large or len(data) > max_bytes:
        message = f"'{path}' is larger than the limit of {max_bytes >> 20} MB"
        raise error(Code.LIMIT, message, "split the problem, and keep bulk data in tables", named_at)
    return plain_lines(_decode(data, path))


def plain_lines(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except OSError:
        return []


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    fix = "save it as UTF-8 text (in Excel: 'CSV UTF-8')"
    if encoding == "utf-8" and b"\0" in data:
        message = f"'{path}' is not text, or is UTF-16 without a byte-order mark"
        raise error(Code.ENCODING, message, fix, Place(Source(str(path)), 1, 1))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as fault:
        before = plain_lines(data[: fault.start].decode(encoding, "replace")).split("\n")
        source = Source(str(path), plain_lines(data.decode(encoding, "replace")).split("\n"))
        message = f"the file is not {encoding.upper()}: byte 0x{data[fault.start]:02X} is of another encoding"
        raise error(Code.ENCODING, message, fix, Place(source, len(before), len(before[-1]) + 1)) from None


def cache_folder(name: str) -> Path:
    """A writable folder for what is slow to build: in the user's cache, or else only for this run."""
    folder = Path(os.environ.get("HAULSPEC_CACHE_DIR") or platformdirs.user_cache_dir("haulspec")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="haulspec-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def check_writable(path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Refuse an output path before any work is spent on it."""
    folder = path.parent
    if os.path.isdir(path):
        reason = "it is a folder"
    elif not os.path.isdir(folder):
        reason = f"there is no folder '{folder}'"
    elif os.path.exists(path) and any(os.path.exists(one) and path.samefile(one) for one in inputs):
        reason = "it is an input of this command"
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        reason = "permission denied"
    else:
        return
    raise error(Code.FILE, f"cannot write '{path}': {reason}", "choose another output path")


def write_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    try:
        if path.exists() and not path.is_file():  # a device or pipe cannot be replaced
            path.write_text(text, encoding="utf-8")
        else:
            _replace(path.resolve(), text.encode())
    except OSError as fault:
        fix = "free some space or choose another output path"
        raise error(Code.FILE, f"cannot write '{path}': {fault.strerror}", fix) from None


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".haulspec-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
