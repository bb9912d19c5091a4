"""The one place where users' files are read and written."""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from haulspec.support.diagnostics import Code, SourceSpan, SpecError, error, suggest
from haulspec.support.encodings import decode, plain_lines


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain line ends."""
    return plain_lines(decode(read_bytes(path, max_bytes), str(path)).text)


def read_bytes(path: Path, max_bytes: int, named_at: SourceSpan | None = None) -> bytes:
    """Return a file's bytes, or raise a diagnostic at `named_at`, which is where a spec names the file."""
    try:
        with path.open("rb") as file:
            is_too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if is_too_large else file.read(max_bytes + 1)
    except FileNotFoundError:
        fix = suggest(path.name, _neighbours(path), "check the path; it starts at the file that names it")
        raise error(Code.FILE, f"there is no file '{path}'", fix, named_at) from None
    except (OSError, ValueError) as failure:
        reason = getattr(failure, "strerror", None) or failure
        raise error(Code.FILE, f"cannot read '{path}': {reason}", "name a readable file", named_at) from None
    if is_too_large or len(data) > max_bytes:
        raise too_large(f"'{path}'", max_bytes, named_at)
    return data


def too_large(what: str, max_bytes: int, named_at: SourceSpan | None = None) -> SpecError:
    """Return the error for input that exceeds a limit on its size."""
    message = f"{what} is larger than the limit of {max_bytes >> 20} MB"
    return error(Code.LIMIT, message, "split the problem, and keep bulk data in tables", named_at)


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except OSError:
        return []


def cache_home() -> Path:
    """Return the folder that keeps what is slow to build from run to run. It may be missing or read-only."""
    return Path(os.environ.get("HAULSPEC_CACHE_DIR") or platformdirs.user_cache_dir("haulspec"))


def cache_folder(name: str) -> Path:
    """Return a writable folder for what is slow to build: in the user's cache, or else only for this run."""
    folder = cache_home() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="haulspec-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def check_writable(path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Refuse an output path before any work is spent on it."""
    try:
        reason = _obstacle(path, inputs)
    except (OSError, ValueError) as failure:
        reason = getattr(failure, "strerror", None) or str(failure)
    if reason:
        raise error(Code.FILE, f"cannot write '{path}': {reason}", "choose another output path")
    if _is_held_open(path):
        raise _held_open_error(path)


def _is_held_open(path: Path) -> bool:
    """Tell whether another program denies write access to a file whose permissions allow it, as Excel does on Windows.

    `os.access` does not see such a sharing violation, so the file is opened, and closed again unchanged.
    """
    if not (os.path.isfile(path) and os.access(path, os.W_OK)):
        return False
    try:
        os.close(os.open(path, os.O_WRONLY))
    except OSError as failure:
        return isinstance(failure, PermissionError)
    return False


def _held_open_error(path: Path) -> SpecError:
    message = f"cannot write '{path}': another program, such as Excel, seems to have it open"
    return error(Code.FILE, message, "close it there, or choose another output path")


def _obstacle(path: Path, inputs: tuple[Path, ...]) -> str | None:
    """Return why a file cannot be written at this path, or None if it can."""
    if os.path.isdir(path):
        return "it is a folder"
    if not os.path.isdir(path.parent):
        return f"there is no folder '{path.parent}'"
    with suppress(FileNotFoundError):
        is_file = stat.S_ISREG(path.stat().st_mode)
        if is_file and any(os.path.exists(source) and path.samefile(source) for source in inputs):
            return "it is an input of this command"
        if not os.access(path, os.W_OK):
            return "permission denied"
        if not is_file:
            return None
    with tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0) as draft:  # Writing needs one.
        draft.write(b"\n")
    return None


def write_text(path: Path, text: str) -> None:
    """Write a text file as UTF-8, whole or not at all."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    try:
        if path.exists() and not path.is_file():  # a device or pipe cannot be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as failure:
        if _is_held_open(path):
            raise _held_open_error(path) from None
        fix = "free some space or choose another output path"
        raise error(Code.FILE, f"cannot write '{path}': {failure.strerror}", fix) from None


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".haulspec-{os.urandom(6).hex()}.tmp")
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
