"""Moving a file out of a run's way, where tbua may not replace it: a user wrote or edited it, or it is damaged."""

import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from tbua.pipeline.messages import say
from tbua.pipeline.store.layout import PROVENANCE, ResultsLayout
from tbua.results.files import write_text

_MOST_NAMED = 5


def set_aside(layout: ResultsLayout, paths: Sequence[Path]) -> None:
    """Move files from under `outdir` to the same places under its `set-aside` folder, and say so."""
    targets = [_move(path, layout.set_aside / path.relative_to(layout.outdir)) for path in paths]
    for path, target in list(zip(paths, targets, strict=True))[:_MOST_NAMED]:
        say(f"Moved {path} to {target}: it may hold your work, since it is not as tbua wrote it.")
    if len(paths) > _MOST_NAMED:
        say(f"Moved {len(paths) - _MOST_NAMED} more such files to {layout.set_aside}.")


def _move(path: Path, wanted: Path) -> Path:
    """Return where the file went: to `wanted`, or to NAME.2.SUFFIX, NAME.3.SUFFIX... if that is taken."""
    names = (wanted if number == 1 else wanted.with_stem(f"{wanted.stem}.{number}") for number in count(1))
    target = next(name for name in names if not os.path.lexists(name))
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(path, target)
    if path.name == PROVENANCE:
        _drop_embedded_inputs(target)
    return target


def _drop_embedded_inputs(path: Path) -> None:
    """Clear an earlier release's provenance of the tables that it holds whole, and of the names of folders."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        record = json.loads(path.read_bytes())
        if "as_written" not in record:
            del record["contents"]
            record["inputs"] = [[Path(name).name, digest] for name, digest in record["inputs"].items()]
            write_text(path, json.dumps(record, indent=2) + "\n")


def files_set_aside(layout: ResultsLayout) -> set[Path]:
    return set(layout.set_aside.rglob("*"))
