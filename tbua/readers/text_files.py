"""A user's file as bytes or text, whatever program saved it."""

import codecs
from pathlib import Path

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import closest
from tbua.problems import quoted, refusal

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_file(path: Path) -> None:
    """Refuses a path that is not an ordinary file. The caller knows where the path was written."""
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
    """The text, with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
        if text.count("\0") < len(text) / 10 and encoding == "utf-8":
            place = Location(str(path), text.count("\n", 0, text.index("\0")) + 1)
            raise refusal("The line has a NUL character, which no text has.", "Remove it.", place)
    raise refusal("The file is not text in an encoding that tbua reads.", "Save it as UTF-8.", Location(str(path)))


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]
