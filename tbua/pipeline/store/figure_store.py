"""Figures that need no drawing again: the trace of each, and the files that a stale job had published."""

import json
import shutil
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tbua.pipeline.store.layout import FIGURES, ResultsLayout
from tbua.pipeline.store.publishing import checksum_of
from tbua.pipeline.store.traces import Watcher
from tbua.report.view import ModelView

_SUFFIXES = (".png", ".pdf")


@dataclass(frozen=True)
class Drawing:
    name: str
    recipe: str  # a key of all that it depends on besides the views: the code, and the plot
    write: Callable[..., object]  # takes the folder to write in, and then the views


class FigureStore:
    """The figures of one folder under `figures/`, on their way to a job's stage."""

    def __init__(self, layout: ResultsLayout, stage: Path, folder: str, views: Sequence[ModelView]) -> None:
        self._staged, self._published = stage / FIGURES / folder, layout.outdir / FIGURES / folder
        self._kept, self._watcher = layout.figures / folder, Watcher(views)
        for made in (self._staged, self._kept):
            made.mkdir(parents=True, exist_ok=True)

    def reuse(self, drawing: Drawing) -> bool:
        """Stage the figure's earlier files and return True, if drawing it would only make them again."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads(self._record(drawing).read_bytes())
            if record["recipe"] == drawing.recipe and self._watcher.confirms(record["trace"]):
                return all(self._stage(drawing.name + suffix, record["files"][suffix]) for suffix in _SUFFIXES)
        return False

    def draw(self, drawings: Iterable[Drawing]) -> None:
        for drawing in drawings:
            trace = self._watcher.trace(partial(drawing.write, self._staged))
            files = {suffix: checksum_of(self._staged / (drawing.name + suffix)) for suffix in _SUFFIXES}
            # Written in place: a record that is cut short is not JSON, and only costs a drawing.
            self._record(drawing).write_text(json.dumps({"recipe": drawing.recipe, "files": files, "trace": trace}))

    def keep_traces_of(self, drawings: Collection[Drawing]) -> None:
        """Remove the earlier files, and the traces of figures that there no longer are."""
        for path in set(self._kept.glob("*.*")) - set(map(self._record, drawings)):
            if path.is_file():
                path.unlink()

    def _record(self, drawing: Drawing) -> Path:
        return self._kept / f"{drawing.name}.json"

    def _stage(self, file: str, checksum: str) -> bool:
        for folder in (self._kept, self._published):
            with suppress(FileNotFoundError):
                if checksum_of(shutil.copyfile(folder / file, self._staged / file)) == checksum:
                    return True
        return False
