"""Putting results where users find them, and taking them back when they are stale.

A job's files go on a ledger before any of them appears, so tbua can remove all that it wrote and nothing else.
"""

import errno
import json
import shutil
import tempfile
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
        write_text(layout.ledger(job), json.dumps(files))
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


def published_files(layout: Layout, job: str) -> list[Path]:
    try:
        names = [Path(name) for name in json.loads(layout.ledger(job).read_bytes())]
    except (FileNotFoundError, ValueError, TypeError):
        return []
    return [layout.outdir / name for name in names if not name.is_absolute() and ".." not in name.parts]


def is_published(layout: Layout, job: str) -> bool:
    finished = layout.done(job).exists() and layout.ledger(job).exists()
    return finished and all(path.exists() for path in published_files(layout, job))


def retract(layout: Layout, job: str) -> None:
    layout.done(job).unlink(missing_ok=True)
    for path in published_files(layout, job):
        path.unlink(missing_ok=True)
        for folder in path.relative_to(layout.outdir).parents[:-1]:
            remove_if_empty(layout.outdir / folder)
    layout.ledger(job).unlink(missing_ok=True)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
