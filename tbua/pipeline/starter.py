"""`tbua init`: a study to start from."""

import json
import os
import re
from pathlib import Path
from typing import Any

import yaml

from tbua.errors import Location
from tbua.expressions.names import suggestion
from tbua.pipeline import shipped
from tbua.pipeline.store.layout import DEFAULT_STUDY
from tbua.problems import quoted, refusal
from tbua.readers.schema import json_schema
from tbua.readers.study.file import load_study
from tbua.readers.yaml.document import read_document
from tbua.results.files import write_text

_KINDS = {"models": "model", "claims": "claims"}
_SHIPPED = (".yaml", ".csv")
_SCHEMAS = DEFAULT_STUDY.parent / "schemas"


def write_study(folder: Path, paper: str | None = None, example: str | None = None) -> list[Path]:
    """Write the starter study, a paper's entry of the default study, or a shipped example, and return its files."""
    if paper and example:
        raise refusal("`--paper` and `--example` each give a whole study.", "Use one of them.")
    chosen = _paper_files(paper) if paper else _example_files(example) if example else _starter_files()
    files = _with_schemas(chosen)
    if taken := [folder / name for name in files if os.path.lexists(folder / name)]:
        fix = "Give a new folder: `tbua init` overwrites nothing."
        raise refusal("This file exists already.", fix, Location(str(taken[0])))
    for name, text in files.items():
        write_text(folder / name, text)
    return [folder / name for name in files if name.parent != _SCHEMAS]


def first_steps(folder: Path) -> list[str]:
    """Return what the study's comments say must be done before it can run, such as to download its data."""
    return re.findall(r"(?m)^# First: (.*)", (folder / DEFAULT_STUDY).read_text(encoding="utf-8"))


def schema_text(kind: str) -> str:
    return json.dumps(json_schema(kind), indent=2) + "\n"


def _starter_files() -> dict[Path, str]:
    paths = sorted(path for path in shipped.STARTER.rglob("*") if path.is_file())
    return {path.relative_to(shipped.STARTER): path.read_text(encoding="utf-8") for path in paths}


def _paper_files(paper: str) -> dict[Path, str]:
    default = shipped.ROOT / DEFAULT_STUDY
    settings, entries = _split(default.read_text(encoding="utf-8"))
    if paper not in entries:
        raise refusal(f"Unknown paper {quoted(paper)}.", suggestion(paper, entries))
    inputs = [path.resolve() for path in load_study(default, only=paper).experiments[paper].inputs]
    files = {path.relative_to(shipped.ROOT): path.read_text(encoding="utf-8") for path in inputs}
    return {**files, DEFAULT_STUDY: f"# {paper}, from tbua's default study.\n{settings}{entries[paper]}"}


def _example_files(example: str) -> dict[Path, str]:
    """Return an example's files: its study as config/config.yaml, and those that it reads in their places from it."""
    default = shipped.ROOT / DEFAULT_STUDY
    studies = {path.stem: path for folder in ("", "fits") for path in sorted((default.parent / folder).glob("*.yaml"))}
    del studies[default.stem]
    if example not in studies:
        raise refusal(f"Unknown example {quoted(example)}.", suggestion(example, studies))
    study = studies[example]
    files = {DEFAULT_STUDY: study.read_text(encoding="utf-8")}
    named, models = _files_named_in(study), sorted((default.parent / "models").glob("*.yaml"))
    # A model comes with its variants.
    for path in named | {path for path in models if _files_named_in(path) & named}:
        place = os.path.normpath(DEFAULT_STUDY.parent / os.path.relpath(path, study.parent))
        files[Path(place)] = path.read_text(encoding="utf-8")
    return files


def _files_named_in(file: Path) -> set[Path]:
    """Return the shipped files that a YAML file names, and those that they name. It may name others, for the user."""
    document = read_document(file)
    texts = [part.data for part in document.walk() if isinstance(part.data, str)]
    named = {path for text in texts if text.endswith(_SHIPPED) if (path := document.file_at(text).resolve()).is_file()}
    return named.union(*(_files_named_in(path) for path in named if path.suffix == ".yaml"))


def _split(study: str) -> tuple[str, dict[str, str]]:
    """Return the study's text from its first key to `models:`, and each model's text, with their comments."""
    lines = study.splitlines(keepends=True)
    root: Any = yaml.compose(study, yaml.SafeLoader)
    heading, models = next((key, value) for key, value in root.value if key.value == "models")
    starts = {key.value: _above_comments(lines, key.start_mark.line) for key, _ in models.value}
    ends = [*list(starts.values())[1:], len(lines)]
    entries = {
        name: "".join(lines[start:end]).rstrip() + "\n" for (name, start), end in zip(starts.items(), ends, strict=True)
    }
    return "".join(lines[root.start_mark.line : heading.start_mark.line + 1]), entries


def _above_comments(lines: list[str], line: int) -> int:
    while lines[line - 1].lstrip().startswith("#"):
        line -= 1
    return line


def _with_schemas(files: dict[Path, str]) -> dict[Path, str]:
    """Point each YAML file at its JSON Schema, from which editors offer completion."""
    complete = dict(sorted(files.items()))
    for name, text in files.items():
        if name.suffix == ".yaml":
            kind = _KINDS.get(name.parent.name, "study")
            schema = _SCHEMAS / f"{kind}.json"
            complete[name] = f"# yaml-language-server: $schema={os.path.relpath(schema, name.parent)}\n{text}"
            complete[schema] = schema_text(kind)
    return complete
