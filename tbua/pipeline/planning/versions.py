"""Which code a result comes from: digests of tbua's own source, and the versions of its libraries."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import grimp

from tbua.pipeline.shipped import PACKAGE

NUMERICAL = ("llvmlite", "numba", "numpy", "SALib", "scipy", "sympy")
FITTING = ("arviz-stats",)
TABULAR = ("pandas",)
GRAPHICAL = ("fonttools", "jinja2", "matplotlib", "pillow", "seaborn", "xlsxwriter")

_REPORT = "tbua.report"


@cache
def versions(*libraries: str) -> dict[str, str]:
    """Return each library's installed version."""
    return {library: metadata.version(library) for library in libraries}


@cache
def code_digest(module: str) -> str:
    """Return a digest of the module and of all that it imports from tbua, late imports and templates included."""
    # The source is read, not imported: importing the engine or the report takes seconds.
    graph = _import_graph()
    modules = {module, *graph.find_upstream_modules(module)}
    if any(name.startswith(_REPORT) for name in modules):
        # The report finds its topics and their drawers by name, so no import line shows them.
        modules |= graph.find_descendants(_REPORT) | graph.find_upstream_modules(_REPORT, as_package=True)
    paths = [Path(*name.split(".")[1:]) for name in modules]
    files = {path / "__init__.py" if (PACKAGE / path).is_dir() else path.with_suffix(".py") for path in paths}
    files |= {file for folder in {path.parts[0] for path in paths if path.parts} for file in _data_files(folder)}
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.as_posix().encode() + hashlib.sha256((PACKAGE / file).read_bytes()).digest())
    return digest.hexdigest()


@cache
def _import_graph() -> grimp.ImportGraph:
    return grimp.build_graph("tbua", cache_dir=None)


@cache
def _data_files(folder: str) -> list[Path]:
    """Return the templates and other files in a folder of the package that are not Python."""
    paths = (PACKAGE / folder).rglob("[!.]*.*")
    return [path.relative_to(PACKAGE) for path in paths if path.suffix != ".py" and "__pycache__" not in path.parts]
