"""Writing files so that a reader sees the whole file or none of it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# What a killed writer leaves behind starts with this, so that it can be told from anyone else's files.
PARTIAL_PREFIX = ".tbua-partial-"


@contextmanager
def atomic_path(path: Path | str) -> Iterator[Path]:
    """Yield a temporary path with the same folder and suffix, which replaces `path` once it is safely on disk."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(8)}{path.suffix}")
    try:
        yield partial
        move_synced(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def move_synced(source: Path, target: Path) -> None:
    """Rename a file once its content is on disk: after a power cut the name could otherwise hold nothing."""
    with source.open("r+b") as written:
        os.fsync(written.fileno())
    source.replace(target)


def write_text(path: Path | str, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode())
