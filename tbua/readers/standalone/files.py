"""The files from which a study can be run again, by names that show no folder outside the study's own."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from tbua.model.study import Experiment, Study
from tbua.readers.model.parameter_section import names_table
from tbua.readers.standalone.numbers import draws_csv, inline_parameters, inline_tables, inline_target
from tbua.readers.tabular.files import split_sheet
from tbua.readers.text_files import read_text
from tbua.readers.yaml.document import Document, python_document, read_document

_ELSEWHERE = "elsewhere"  # stands for every folder outside the study's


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

    def build(self) -> StandaloneStudy:
        document = read_document(self._study.file)
        data = deepcopy(document.data)
        for name, experiment in self._study.experiments.items():
            data["models"][name] |= self._changed_keys(document.child("models").child(name), experiment)
        if _is_outside(data.get("outdir") or ""):
            data["outdir"] = "results"
        self._add(document, data)
        return self._result

    def _changed_keys(self, entry: Document, experiment: Experiment) -> dict[str, Any]:
        """Return the keys of a study's entry that name files, with what takes their place."""
        changed: dict[str, Any] = {}
        for key, name in (("file", self._add_model(entry, experiment)), ("claims", self._add_claims(experiment))):
            if name and name != os.path.normpath(entry.data[key]):
                changed[key] = name
        if names_table(entry.child("parameters")):
            changed["parameters"] = inline_parameters(entry.child("parameters"), experiment.model)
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
        document = read_document(entry.file_at(entry.data["file"]))
        data, folder = dict(document.data), PurePosixPath(self._names[Path(str(document.file))]).parent

        def add_csv(table: str, text: str) -> str:
            return str(PurePosixPath(self._add_file(f"{folder / 'numbers' / table}.csv", text)).relative_to(folder))

        if names_table(document.child("parameters")):
            data["parameters"] = inline_parameters(document.child("parameters"))
        if data.get("tables"):
            data["tables"] = inline_tables(document.child("tables"), experiment.model, add_csv)
        return self._add(document, data)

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
        paths = (split_sheet(written)[0] for written in _texts(document.data) if _is_outside(written))
        masks = {path: self._names[file] for path in paths if (file := document.file_at(path)) in self._names}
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
