"""Putting results where users find them, and taking them back when they are stale.

A job's files go on a ledger, with their checksums, before any of them appears. Only a file that still has its checksum
is ever replaced or removed. Any other is set aside, and the result is made again.
"""

import errno
import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tbua.pipeline.store.layout import FIGURES, ResultsLayout
from tbua.pipeline.store.set_aside import set_aside
from tbua.results.files import PARTIAL_PREFIX, atomic_path, move_synced, write_text

Checksums = dict[Path, str | None]


@contextmanager
def publishing(layout: ResultsLayout, job: str) -> Iterator[Path]:
    """Yield an empty folder to write in. What it then holds is moved to the same place under `outdir`."""
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=layout.store) as folder:
        stage = Path(folder)
        yield stage
        files = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        checksums = {file: checksum_of(stage / file) for file in files}
        _clear(layout, _read_ledger(layout, job), {layout.outdir / file: checksums[file] for file in files})
        write_text(layout.ledger(job), json.dumps(checksums))
        for file in files:
            _move(stage / file, layout.outdir / file)
    write_text(layout.done(job), "")


def _clear(layout: ResultsLayout, published: Checksums, coming: Checksums) -> None:
    """Remove the `published` files and set aside the edited ones, to make way for those that are `coming`."""
    present = {path: checksum_of(path) for path in published | coming if os.path.lexists(path)}
    ours = {path for path, found in present.items() if found and found in (published.get(path), coming.get(path))}
    set_aside(layout, [path for path in present if path not in ours])
    for path in ours - coming.keys():
        path.unlink(missing_ok=True)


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


def checksum_of(path: Path) -> str | None:
    """Return a file's size and CRC as text; None if it cannot be read."""
    size = crc = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                size, crc = size + len(block), zlib.crc32(block, crc)
    except OSError:
        return None
    return f"{size}-{crc:08x}"


def _read_ledger(layout: ResultsLayout, job: str) -> Checksums:
    """Return each file that the job published, with its checksum; None where the ledger is a list of names."""
    try:
        listed = json.loads(layout.ledger(job).read_bytes())
        checksums = {Path(name): listed[name] if isinstance(listed, dict) else None for name in listed}
    except (OSError, ValueError, TypeError):
        return {}
    inside = (name for name in checksums if not name.is_absolute() and ".." not in name.parts)
    return {layout.outdir / name: checksums[name] for name in inside}


def published_files(layout: ResultsLayout) -> list[Path]:
    """Return the files on every ledger in the store."""
    return [path for ledger in layout.jobs.glob("*.json") for path in _read_ledger(layout, ledger.stem)]


def is_published(layout: ResultsLayout, job: str) -> bool:
    """Return whether the job has finished, and all its files are as it wrote them."""
    if not layout.done(job).exists():
        return False
    files = _read_ledger(layout, job)
    if not files:
        # A model may have no figures; otherwise the ledger is lost or damaged.
        return layout.ledger(job).is_file() and layout.ledger(job).read_bytes() == b"{}"
    return all(checksum_of(path) == checksum for path, checksum in files.items())


def retract(layout: ResultsLayout, job: str) -> None:
    """Take a job's files out of the results, with the folders that this leaves empty. Its figures go to the store."""
    layout.done(job).unlink(missing_ok=True)
    published = _read_ledger(layout, job)
    figures = layout.outdir / FIGURES
    for path, checksum in published.items():
        if path.is_relative_to(figures) and checksum and checksum_of(path) == checksum:
            _move(path, layout.figures / path.relative_to(figures))
    _clear(layout, published, {})
    for path in published:
        for folder in path.relative_to(layout.outdir).parents[:-1]:
            remove_if_empty(layout.outdir / folder)
    layout.ledger(job).unlink(missing_ok=True)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
