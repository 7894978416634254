"""The checks, before a run writes anything, that its `outdir` holds neither its inputs nor another study's results."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tbua.errors import Location
from tbua.model.study import Study
from tbua.pipeline.planning.keys import key
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, PAGES, PROVENANCE, REPORT, ResultsLayout
from tbua.pipeline.store.publishing import published_files
from tbua.problems import quoted, refusal
from tbua.results.files import write_text
from tbua.results.tables import COLUMNS


def check_inputs_are_safe(study: Study, inputs: Collection[Path], layout: ResultsLayout) -> None:
    """Refuse a study that reads a file which its own run would replace or remove."""
    read = {_identity(path): path for path in inputs}
    for path in (*_result_files(study, layout), *published_files(layout)):
        if path.exists() and _identity(path) in read:
            cause = f"The study reads this file, and its run would replace or remove it, as {quoted(path, 400)}."
            fix = "Move or copy the file out of the results and name it there, or give the study another `outdir`."
            raise refusal(cause, fix, Location(str(read[_identity(path)])))


def _identity(path: Path) -> tuple[int, int]:
    """Return what a file's names have in common, through links and on a disk that ignores case."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _result_files(study: Study, layout: ResultsLayout) -> Iterator[Path]:
    """Yield the paths outside the store to which a run of the study may write."""
    outdir = layout.outdir
    yield from (outdir / name for name in (PROVENANCE, REPORT, FINDINGS))
    yield from map(layout.table, COLUMNS)
    for name, experiment in study.experiments.items():
        yield from (outdir / PAGES / f"{name}.html", layout.draws / f"{name}.csv")
        optima = (scenario for problem in experiment.problems for scenario in problem.scenario_names)
        yield from (layout.draws / name / f"{x}.csv" for x in (*(x.name for x in experiment.scenarios), *optima))
    yield from (outdir / PAGES / f"{rivals.name}.html" for rivals in study.comparisons)
    yield outdir / MANUSCRIPT / "tables.xlsx"
    for folder, suffixes in ((FIGURES, (".png", ".pdf")), (MANUSCRIPT, (".tex", ".md"))):
        yield from (path for path in (outdir / folder).rglob("*") if path.suffix in suffixes)


def check_same_study(study_file: Path, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> None:
    """Refuse an `outdir` that holds the results of another study."""
    has_work = any(any(folder.glob("*")) for folder in (layout.jobs, layout.fits, layout.runs))
    if has_work and (other := _other_study(study_file, inputs, layout)):
        cause = f"This folder holds the results of another study, {quoted(other)}."
        fix = (
            f"Give {quoted(study_file.name)} an `outdir` of its own, as with `--config outdir=DIR`; "
            "or, if those results are not needed here, move or delete the folder."
        )
        raise refusal(cause, fix, Location(str(layout.outdir)))


def claim_outdir(study_file: Path, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> None:
    """Record whose results the folder holds."""
    record = {"name": study_file.name, "place": _place(study_file, layout), "inputs": _content(inputs)}
    if _read_json(layout.owner) != record:
        write_text(layout.owner, json.dumps(record))


def _other_study(study_file: Path, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> str:
    """Return the name of the study that owns the folder; "" if it is this one, even renamed, moved or edited."""
    owner = _read_json(layout.owner)
    if owner.keys() != {"name", "place", "inputs"}:
        earlier = _unrecorded_owner(study_file, layout)
        return earlier.name if earlier.is_file() and not earlier.samefile(study_file) else ""
    former_name = study_file.parent / str(owner["name"])
    is_renamed = not former_name.exists() and owner["place"] == _place(former_name, layout)
    is_same = is_renamed or owner["place"] == _place(study_file, layout) or owner["inputs"] == _content(inputs)
    return "" if is_same else str(owner["name"])


def _unrecorded_owner(study_file: Path, layout: ResultsLayout) -> Path:
    """Return where the study would be that made a folder with no record of its owner."""
    named = _read_json(layout.plan).get("study") or _read_json(layout.outdir / PROVENANCE).get("study")
    earlier = Path(str(named or study_file.name))
    # A path outside the working folder may be that of the project from which this one was copied.
    is_here = earlier.is_file() and earlier.resolve().is_relative_to(Path.cwd())
    return earlier if is_here else study_file.parent / earlier.name


def _place(study_file: Path, layout: ResultsLayout) -> str:
    """Return a digest of the way from `outdir` to the study, which is the same in a moved or copied project."""
    return key(os.path.relpath(study_file.parent.resolve() / study_file.name, layout.outdir.resolve()))


def _content(inputs: Mapping[Path, bytes]) -> str:
    return key(set(inputs.values()))


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(record := json.loads(path.read_bytes()), dict):
            return record
    return {}
