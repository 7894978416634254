"""Compiled code on disk, by the digest of what it was made from. A damaged file is made again."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from tbua.results.files import atomic_path

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("TBUA_CACHE"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tbua")  # noqa: PTH111
    yield Path(tempfile.gettempdir(), f"tbua-{os.getuid()}")


def _folder() -> Path | None:
    """The first usable folder. It holds code that will run, so it must be the user's own."""
    for folder in _candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return None


def cached(recipe: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns, stored under `recipe`: a text that holds all that it depends on."""
    folder = _folder()
    if folder is None:
        return make()
    key = hashlib.sha256(recipe.encode()).digest()
    path = folder / f"{key.hex()[:32]}.kernel"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if hashlib.sha256(key + content).digest() == checksum:
            return content
    content = make()
    # A full disk costs the next run its compiling, and no more.
    with contextlib.suppress(OSError), atomic_path(path) as temporary:
        temporary.write_bytes(hashlib.sha256(key + content).digest() + content)
    return content
