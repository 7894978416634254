"""The files from which a study can be run again, by names that show no folder outside the study's own."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from tbua.model.study import Experiment, Study
from tbua.problems import Problems
from tbua.readers.model.extends import extended
from tbua.readers.standalone.numbers import draws_csv, inline_parameters, inline_tables, inline_target, target_in_file
from tbua.readers.study.extends import extended_study
from tbua.readers.study.for_each import study_entries
from tbua.readers.tabular.files import is_table_path, split_sheet
from tbua.readers.tabular.table import reading_tables_once
from tbua.readers.text_files import read_text
from tbua.readers.yaml.document import Document, python_document, read_document

_ELSEWHERE = "elsewhere"  # stands for every folder outside the study's
_MOST_INLINE = 20_000  # words and numbers in a study file


def shareable_names(study_file: Path, files: Iterable[Path]) -> dict[Path, str]:
    """Return each file's path from the study's folder, or `elsewhere/NAME` for one outside it."""
    relative = {file: Path(os.path.relpath(file, study_file.parent)).as_posix() for file in files}
    names = {way: way for way in relative.values() if not way.startswith("../")}
    for way in relative.values():
        if way not in names:
            names[way] = _unused(f"{_ELSEWHERE}/{PurePosixPath(way).name}", names.values())
    return {file: names[way] for file, way in relative.items()}


def _unused(name: str, taken: Iterable[str]) -> str:
    """Return the name, or if it is taken NAME.2.SUFFIX, NAME.3.SUFFIX..."""
    path, lower = PurePosixPath(name), {other.casefold() for other in taken}
    candidates = (name if number == 1 else str(path.with_stem(f"{path.stem}.{number}")) for number in count(1))
    return next(candidate for candidate in candidates if candidate.casefold() not in lower)


@dataclass
class StandaloneStudy:
    """The files from which a study can be run again, as text by each one's shareable name."""

    files: dict[str, str] = field(default_factory=dict)  # enough to run the study
    as_written: dict[str, str] = field(default_factory=dict)  # the user's text, where `files` has another


def standalone_study(study: Study, names: Mapping[Path, str]) -> StandaloneStudy:
    """Return the study's YAML files, with the numbers that they use in place of the table files that they name."""
    return _StandaloneBuilder(study, names).build()


class _StandaloneBuilder:
    def __init__(self, study: Study, names: Mapping[Path, str]) -> None:
        self._study, self._names = study, names
        self._result = StandaloneStudy()
        self._models: dict[tuple[Path, float | None], str] = {}  # by file, and the date from which its tables count

    def build(self) -> StandaloneStudy:
        document, bases = extended_study(written := read_document(self._study.file), Problems())
        self._add_as_written(bases)
        data = deepcopy(document.data)
        with reading_tables_once():
            entries = {name: x.document for name, x in study_entries(document.child("models"), Problems()).items()}
            data["models"] = {
                name: entries[name].data | self._changed_keys(entries[name], experiment)
                for name, experiment in self._study.experiments.items()
            }
        listed = {name: x.data["models"] for name, x in document.child("compare").entries().items()}
        if listed != {x.name: list(x.models) for x in self._study.comparisons}:
            data["compare"] = {x.name: {"models": x.models, "weights": x.weights} for x in self._study.comparisons}
        if data != document.data and sum(1 for _ in _texts(python_document(data).data)) > _MOST_INLINE:
            for name, entry in data["models"].items():
                self._move_data_to_files(name, entry)
        if _is_outside(data.get("outdir") or ""):
            data["outdir"] = "results"
        self._add(written, data)
        return self._result

    def _move_data_to_files(self, name: str, entry: dict[str, Any]) -> None:
        """Put the entry's data in CSV files, for a study that would be too large for one YAML file."""
        if calibrate := entry.get("calibrate"):
            targets = {
                key: target_in_file(target, partial(self._add_file, f"numbers/{name}/target_{number}.csv"))
                for number, (key, target) in enumerate(calibrate["targets"].items(), 1)
            }
            entry["calibrate"] = calibrate | {"targets": targets}

    def _changed_keys(self, entry: Document, experiment: Experiment) -> dict[str, Any]:
        """Return the keys of a study's entry that name files, with what takes their place."""
        changed: dict[str, Any] = {}
        for key, name in (("file", self._add_model(entry, experiment)), ("claims", self._add_claims(experiment))):
            if name and name != os.path.normpath(entry.data[key]):
                changed[key] = name
        if entry.child("parameters").data:
            changed["parameters"] = inline_parameters(entry.child("parameters"), experiment.model)
        if entry.child("tables").data:
            add_csv = partial(self._add_table, PurePosixPath(), f"{experiment.name}/")
            changed["tables"] = inline_tables(entry.child("tables"), experiment.model, add_csv)
        if experiment.model.groups and not entry.child("groups").data:
            changed["groups"] = {name: x for name, x in experiment.groups.items() if x != (name,)}
        if written := entry.child("draws").child("file").data or entry.child("draws").data:
            stem = Path(split_sheet(next(_texts(written)))[0].replace("\\", "/")).stem
            changed["draws"] = self._add_file(f"draws/{stem}.csv", draws_csv(entry.child("draws"), experiment.model))
        if experiment.calibration:
            targets = entry.child("calibrate").child("targets")
            inline = {name: inline_target(targets.child(name), experiment) for name in targets.data}
            changed["calibrate"] = entry.data["calibrate"] | {"targets": inline}
        return changed

    def _add_model(self, entry: Document, experiment: Experiment) -> str:
        """Add the entry's model, with what it extends written out in it, and return its name."""
        path, model = entry.child("file").file_at(entry.data["file"]), experiment.original_model or experiment.model
        if (path, model.origin) not in self._models:
            document, bases = extended(written := read_document(path), Problems())
            data, folder = dict(document.data), PurePosixPath(self._names[path]).parent
            if data.get("parameters"):
                data["parameters"] = inline_parameters(document.child("parameters"))
            if data.get("tables"):
                data["tables"] = inline_tables(document.child("tables"), model, partial(self._add_table, folder, ""))
            self._add_as_written([base for base in bases if not is_table_path(base.name)])
            self._models[path, model.origin] = self._add(written, data)
        return self._models[path, model.origin]

    def _add_as_written(self, bases: list[Path]) -> None:
        """Keep the text of the files that another extends. Their entries are written out in that one."""
        for base in bases:
            self._result.as_written[self._names[base]] = self._without_folders(read_text(base), read_document(base))

    def _add_table(self, folder: PurePosixPath, prefix: str, table: str, text: str) -> str:
        """Add a table's numbers as CSV, and return their path from the `folder` of the file that reads them."""
        return str(
            PurePosixPath(self._add_file(f"{folder / 'numbers' / prefix / table}.csv", text)).relative_to(folder)
        )

    def _add_claims(self, experiment: Experiment) -> str:
        return self._add_file(self._names[experiment.claims], read_text(experiment.claims)) if experiment.claims else ""

    def _add(self, document: Document, data: Any) -> str:
        """Add a YAML file with this data, and return its name. It keeps its text if the data are its own."""
        path = Path(str(document.file))
        if data == document.data:
            return self._add_file(self._names[path], read_text(path))
        self._result.as_written[self._names[path]] = self._without_folders(read_text(path), document)
        return self._add_file(self._names[path], _yaml_text(data))

    def _add_file(self, name: str, text: str) -> str:
        """Add a file, under another name if that one has other content, and return the name."""
        files = self._result.files
        if files.get(name, text) != text:
            name = _unused(name, [*files, *self._names.values()])
        files[name] = text
        return name

    def _without_folders(self, text: str, document: Document) -> str:
        """Return the document's text with a shareable name for each path in it that leaves its folder."""
        paths = (split_sheet(x)[0] for x in _texts(document.data) if _is_outside(x) and x.strip("./~"))
        masks = {}
        for path in paths:
            if (file := document.file_at(path)) in self._names:
                masks[path] = self._names[file]
            elif "$" in path or file.suffix[1:].isalpha() or any(x.is_relative_to(file) for x in self._names):
                # A `for_each` completes it, or it belongs to an entry that a later file replaces.
                masks[path] = f"{_ELSEWHERE}/{file.name}"
        if _is_outside(outdir := document.child("outdir").data or "") and outdir.strip("./~"):
            masks[outdir] = "results"
        for path in sorted(masks, key=len, reverse=True):
            for spelled in (
                path,
                path.replace("'", "''"),
                *(json.dumps(path, ensure_ascii=x)[1:-1] for x in (False, True)),
            ):
                text = text.replace(spelled, masks[path])
        return text


def _is_outside(written: str) -> bool:
    path = PurePosixPath(written.replace("\\", "/"))
    return written.startswith("~") or path.is_absolute() or ".." in path.parts


def _texts(data: Any) -> Iterator[str]:
    """Yield every scalar of a document's data, without the keys."""
    if isinstance(data, str):
        yield data
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _texts(item)


class _PlainDumper(yaml.SafeDumper):
    """Writes YAML that quotes only what looks like a null or a merge, since tbua reads every scalar as text."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "merge"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def _yaml_text(data: Any) -> str:
    plain = python_document(data).data
    return yaml.dump(
        plain, Dumper=_PlainDumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
    )
