"""Putting results where users find them, and taking them back when they are stale.

A job's files go on a ledger before any of them appears, so tbua can remove all that it wrote and nothing else.
The ledger has each file's checksum, so a file that is cut short or altered later is made again.
"""

import errno
import json
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tbua.pipeline.store.layout import Layout
from tbua.results.files import PARTIAL_PREFIX, atomic_path, move_synced, write_text


@contextmanager
def publishing(layout: Layout, job: str) -> Iterator[Path]:
    """Yield an empty folder to write in. What it then holds is moved to the same place under `outdir`."""
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=layout.store) as folder:
        stage = Path(folder)
        yield stage
        files = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        write_text(layout.ledger(job), json.dumps({file: _checksum(stage / file) for file in files}))
        for file in files:
            _move(stage / file, layout.outdir / file)
    write_text(layout.done(job), "")


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        move_synced(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The store is a link to another disk.
        with atomic_path(target) as partial:
            shutil.copyfile(source, partial)


def _checksum(path: Path) -> str | None:
    size = crc = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                size, crc = size + len(block), zlib.crc32(block, crc)
    except OSError:
        return None
    return f"{size}-{crc:08x}"


def _read_ledger(layout: Layout, job: str) -> dict[Path, str]:
    """Each published file with its checksum. Earlier versions listed the names alone."""
    try:
        listed = json.loads(layout.ledger(job).read_bytes())
        checksums = {Path(name): listed[name] if isinstance(listed, dict) else "" for name in listed}
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    inside = (name for name in checksums if not name.is_absolute() and ".." not in name.parts)
    return {layout.outdir / name: checksums[name] for name in inside}


def is_published(layout: Layout, job: str) -> bool:
    if not layout.done(job).exists():
        return False
    files = _read_ledger(layout, job)
    if not files:
        # A model may have no figures; otherwise the ledger is lost or damaged.
        return layout.ledger(job).is_file() and layout.ledger(job).read_bytes() == b"{}"
    return all(_checksum(path) == checksum for path, checksum in files.items())


def retract(layout: Layout, job: str) -> None:
    layout.done(job).unlink(missing_ok=True)
    for path in _read_ledger(layout, job):
        path.unlink(missing_ok=True)
        for folder in path.relative_to(layout.outdir).parents[:-1]:
            remove_if_empty(layout.outdir / folder)
    layout.ledger(job).unlink(missing_ok=True)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
