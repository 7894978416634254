"""Compiled code on disk, by the digest of what it was made from. A damaged file is made again."""

import contextlib
import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from tbua.results.files import atomic_path

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _folder() -> Path | None:
    """Return the cache's folder; None if it cannot be made, or is not the user's own: it holds code that will run."""
    folder = Path(os.environ.get("TBUA_CACHE") or platformdirs.user_cache_dir("tbua"))
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if folder.stat().st_uid == os.getuid():
            return folder
    return None


def cached(recipe: str, make: Callable[[], bytes]) -> bytes:
    """Return what `make` returns, cached under `recipe`: a text that holds all that the result depends on."""
    folder = _folder()
    if folder is None:
        return make()
    key = hashlib.sha256(recipe.encode()).digest()
    path = folder / f"{key.hex()[:32]}.kernel"
    if (content := _stored(path, key)) is not None:
        return content
    with _alone(path.with_suffix(".lock")):
        if (content := _stored(path, key)) is None:
            content = make()
            # A full disk costs the next run its compiling, and no more.
            with contextlib.suppress(OSError), atomic_path(path) as temporary:
                temporary.write_bytes(hashlib.sha256(key + content).digest() + content)
    return content


def _stored(path: Path, key: bytes) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if hashlib.sha256(key + content).digest() == checksum:
            return content
    return None


@contextlib.contextmanager
def _alone(lock: Path) -> Iterator[None]:
    """Wait for any process that is compiling the same code, which takes seconds. Without locks, both compile it."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            fcntl.flock(held.enter_context(lock.open("ab")), fcntl.LOCK_EX)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()
