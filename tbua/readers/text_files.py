"""A user's file as bytes or text, whatever program saved it."""

from pathlib import Path

import chardet

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import closest
from tbua.problems import quoted, refusal

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")


def check_file(path: Path) -> None:
    """Refuse a path that is not an ordinary file. The caller knows where the path was written."""
    try:
        if path.is_file():
            return
        if path.exists():
            raise refusal(f"{quoted(path, 400)} is not an ordinary file.", "Give the path of a file.")
        neighbours = sorted(other.name for other in path.parent.iterdir()) if path.parent.is_dir() else []
    except (OSError, ValueError):
        neighbours = []
    meant = closest(path.name, neighbours)
    guess = f"Did you mean {quoted(meant)}? " if meant else "Check the path. "
    raise refusal(
        f"The file {quoted(path, 400)} does not exist.", f"{guess}A path in a file is relative to that file's folder."
    )


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    check_file(path)
    try:
        if path.stat().st_size <= limit:
            return path.read_bytes()
    except OSError as error:
        raise refusal(
            f"Cannot read the file: {error.strerror}.", "Check its permissions.", Location(str(path))
        ) from None
    raise refusal(
        f"The file is over the limit of {limit:,} bytes.", "Check that it is the right one.", Location(str(path))
    )


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decoded(read_bytes(path, limit), path)


def decoded(content: bytes, path: Path) -> str:
    """Return the text, with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = chardet.detect(content, include_encodings=[*_UNICODE, "cp1252"], max_bytes=len(content) + 1)["encoding"]
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        cause = "The file is not text in an encoding that tbua reads."
        raise refusal(cause, "Save it as UTF-8.", Location(str(path))) from None
    if "\0" in text:
        place = Location(str(path), text.count("\n", 0, text.index("\0")) + 1)
        raise refusal("The line has a NUL character, which no text has.", "Remove it.", place)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
