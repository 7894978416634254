"""The entries of a stored results file, for readers that only copy them and should not wait for pandas."""

import zipfile
from collections.abc import Mapping
from pathlib import Path

from tbua.results.files import atomic_path

DESCRIPTION = "description.json"
DRAW_CHECKSUMS = "draws.json"


def table_entry(name: str) -> str:
    return f"tables/{name}.csv"


def save_entries(path: Path, entries: Mapping[str, str]) -> None:
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, text in entries.items():
            # A bare ZipInfo has a fixed date, so equal results make equal files.
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, compresslevel=1)
