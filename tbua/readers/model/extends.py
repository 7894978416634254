"""`extends`: a model file that starts from another."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from tbua.expressions.names import canonical, suggestion
from tbua.expressions.strata import split_indices
from tbua.problems import Problems, quoted
from tbua.readers.fields import as_list
from tbua.readers.model.parameter_section import as_entries, names_table, read_section
from tbua.readers.model.sections.compartments import compartment_of
from tbua.readers.model.sections.tables import split_argument
from tbua.readers.yaml.document import Document, python_document
from tbua.readers.yaml.extension import bases_of

Parts = dict[str, Document]


def extended(document: Document, problems: Problems) -> tuple[Document, list[Path]]:
    """Return the model with the entries of the files that it extends, and every other file that this read.

    Each entry keeps its own file and line.
    """
    *later, whole = chain = [document, *bases_of(document, problems, "model")]
    files = [Path(str(base.file)) for base in chain[1:]]
    for extension in reversed(later):
        whole = _over(whole, extension, files, problems)
    return whole, files


def _over(base: Document, document: Document, files: list[Path], problems: Problems) -> Document:
    sections = base.entries()
    sets = {*base.child("sets").keys(), *document.child("sets").keys()}
    for key, section in document.entries().items():
        if key == "extends":
            continue
        if section.data is None:
            sections.pop(key, None)
            continue
        sides = [_by_name(key, x, files, problems) for x in (sections[key], section)] if key in sections else []
        if sides and all(isinstance(side.data, dict) for side in sides):
            section = section.composed(_merged(key, sides[0].entries(), sides[1].entries(), sets, problems))
        sections[key] = section
    return document.composed(sections)


def _by_name(key: str, section: Document, files: list[Path], problems: Problems) -> Document:
    """Return the section as entries by name, where it has another form: listed compartments, or a range table."""
    if key == "compartments" and isinstance(names := as_list(section.data), list):
        return replace(section, data=dict.fromkeys(map(str, names), ""))
    if key == "parameters" and names_table(section):
        table = read_section(section, problems)
        files += table.files
        return replace(section, data=python_document(as_entries(table)).data)
    return section


def _merged(section: str, base: Parts, new: Parts, sets: Collection[str], problems: Problems) -> Parts:
    """Return the base's entries in their order, each replaced or removed by a new one of its name, then the rest."""
    by_name: dict[str, dict[Any, str]] = {}
    for key in base:
        name, indices = _name(section, key)
        by_name.setdefault(name, {})[indices] = key
    successors: dict[str, str | None] = {}
    added: Parts = {}
    for key, entry in new.items():
        name, indices = _name(section, key)
        earlier = by_name.get(name, {})
        if entry.data is None and indices is None:
            replaced = list(earlier.values())
        elif indices in earlier:
            replaced = [earlier[indices]]
        else:
            replaced = [old for x, old in earlier.items() if _is_whole(x, sets) and _is_whole(indices, sets)]
        successors |= dict.fromkeys(replaced)
        if replaced and entry.data is not None:
            successors[replaced[0]] = key
        # A compartment needs no label.
        elif not replaced and (entry.data is not None or section == "compartments"):
            added[key] = entry
        elif not replaced:
            cause = f"The model that is extended has no {quoted(key)} to remove under `{section}`."
            problems.add(cause, suggestion(key, base), entry.locate())
    kept = ((key, successors.get(key, key)) for key in base)
    return {key: new[key] if old in successors else base[old] for old, key in kept if key} | added


def _name(section: str, key: str) -> tuple[str, tuple[str, ...] | None]:
    """Return the name and the indices that a key stands for: those of `S` for `dS/dt`, and of `art` for `art(t)`."""
    name, indices = split_indices((compartment_of(key) or key) if section == "equations" else split_argument(key)[0])
    return canonical(name), indices


def _is_whole(indices: tuple[str, ...] | None, sets: Collection[str]) -> bool:
    return all(word == "*" or word in sets for word in indices or ())
