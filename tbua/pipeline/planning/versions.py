"""Which code a result comes from: digests of tbua's own source, and the versions of its libraries."""

import hashlib
import re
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
    waiting = [module]
    # The report finds its topics and their drawers by name, so no import line shows them.
    report_modules = [_module_of(path, package) for path in (package / "report").rglob("*.py")]
    while waiting:
        path = _file_of(waiting.pop(), package)
        if path and path not in found:
            found.add(path)
            waiting += _imports(path.read_text(encoding="utf-8"))
            if path.is_relative_to(package / "report"):
                waiting += report_modules
                report_modules = []
    folders = {package / path.relative_to(package).parts[0] for path in found}
    return found | {path for folder in folders for path in folder.rglob("*") if _is_data(path)}


def _file_of(module: str, package: Path) -> Path | None:
    stem = package.joinpath(*module.split(".")[1:])
    # The top-level package only names the public calls, which no job uses.
    candidates = [] if stem == package else [stem.with_suffix(".py"), stem / "__init__.py"]
    return next((path for path in candidates if path.is_file()), None)


def _module_of(path: Path, package: Path) -> str:
    return ".".join(["tbua", *path.relative_to(package).with_suffix("").parts])


def _imports(source: str) -> list[str]:
    """The modules that the source may import: a name after `import` can be a module too."""
    modules = []
    for parent, names, plain in _IMPORT.findall(source):
        modules += [plain] if plain else [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return modules


def _is_data(path: Path) -> bool:
    return path.suffix != ".py" and "__pycache__" not in path.parts and path.name[0] != "." and path.is_file()
