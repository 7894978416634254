"""Which code a result comes from: digests of tbua's own source, and the versions of its libraries."""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

from tbua.pipeline.shipped import PACKAGE

NUMERICAL = ("llvmlite", "numba", "numpy", "SALib", "scipy", "sympy")
FITTING = ("arviz-stats",)
TABULAR = ("pandas",)
GRAPHICAL = ("fonttools", "jinja2", "matplotlib", "openpyxl", "pillow", "seaborn")

_IMPORT = re.compile(r"^\s*(?:from (tbua[\w.]*) import (\([^)]*\)|.*)|import (tbua[\w.]*))", re.MULTILINE)


@cache
def versions(*libraries: str) -> dict[str, str]:
    return {library: metadata.version(library) for library in libraries}


@cache
def code_digest(module: str, package: Path = PACKAGE) -> str:
    """A digest of the module and of all that it imports from tbua, late imports and templates included."""
    digest = hashlib.sha256()
    for path in sorted(source_files(module, package)):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def source_files(module: str, package: Path = PACKAGE) -> set[Path]:
    # The source is read, not imported: importing the engine or the report takes seconds.
    found: set[Path] = set()
    files, waiting = _modules(package), [module]
    # The report finds its topics and their drawers by name, so no import line shows them.
    report_modules = [name for name in files if name.startswith("tbua.report")]
    while waiting:
        path = files.get(name := waiting.pop())
        if path and path not in found:
            found.add(path)
            waiting += _imports(path.read_text(encoding="utf-8"))
            if name.startswith("tbua.report"):
                waiting += report_modules
                report_modules = []
    folders = {name.split(".")[1] for name, path in files.items() if path in found}
    return found | {path for folder in folders for path in _files_under(package / folder) if _is_data(path)}


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name != "__pycache__"]
        yield from (Path(parent, name) for name in names)


def _modules(package: Path) -> dict[str, Path]:
    """Without the top-level package, which only names the public calls: no job uses them."""
    depth = len(package.parts)
    paths = (path for path in _files_under(package) if path.suffix == ".py")
    named = {".".join(["tbua", *path.parts[depth:-1], path.stem]).removesuffix(".__init__"): path for path in paths}
    return {name: path for name, path in named.items() if name != "tbua"}


def _imports(source: str) -> list[str]:
    """The modules that the source may import: a name after `import` can be a module too."""
    modules = []
    for parent, names, plain in _IMPORT.findall(source):
        modules += [plain] if plain else [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return modules


def _is_data(path: Path) -> bool:
    return path.suffix != ".py" and path.name[0] != "."
