"""One model's results, as the analysis makes them and the report reads them, and the file that keeps them.

The file is a ZIP archive of `description.json`, `draws.csv` and a CSV for each table under `tables/`.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tbua.errors import Location, Problem, TbuaError
from tbua.results.archive import DESCRIPTION, DRAWS, table_entry
from tbua.results.description import Description
from tbua.results.files import atomic_path
from tbua.results.notes import recovered_codes
from tbua.results.tables import COLUMNS, Kind, conform, csv_text, kinds_of, read_csv

FORMAT = 1


@dataclass(frozen=True)
class ModelResults:
    description: Description
    tables: Mapping[str, pd.DataFrame]  # every table of `COLUMNS`, empty where it does not apply
    draws: pd.DataFrame  # the baseline's Latin hypercube: varying parameters, outcomes and `status`


def assemble(description: Description, tables: Mapping[str, pd.DataFrame], draws: pd.DataFrame) -> ModelResults:
    """Results with every table and column in place, from those that apply to the model."""
    if unknown := sorted(tables.keys() - COLUMNS.keys()):
        raise ValueError(f"undeclared tables: {unknown}")
    complete = {
        name: conform(tables.get(name, pd.DataFrame()).assign(model=description.name), kinds_of(name))
        for name in COLUMNS
    }
    return ModelResults(description, complete, conform(draws, _draw_kinds(draws.columns)))


def save_results(results: ModelResults, path: Path) -> None:
    entries = {
        DESCRIPTION: results.description.model_dump_json(indent=1),
        DRAWS: csv_text(results.draws, _draw_kinds(results.draws.columns)),
        **{table_entry(name): csv_text(table, kinds_of(name)) for name, table in results.tables.items()},
    }
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, text in entries.items():
            # A bare ZipInfo has a fixed date, so equal results make equal files.
            archive.writestr(zipfile.ZipInfo(name), text)


def load_results(path: Path) -> ModelResults:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, path)
    except (zipfile.BadZipFile, KeyError) as error:
        cause = f"The stored results are damaged ({error})."
        raise TbuaError(Problem(cause, "Run the study again.", Location(str(path)))) from error


def _read(archive: zipfile.ZipFile, path: Path) -> ModelResults:
    described = json.loads(archive.read(DESCRIPTION))
    if described["format"] > FORMAT:
        cause = f"These results have format {described['format']}, and this tbua reads up to format {FORMAT}."
        raise TbuaError(Problem(cause, "Upgrade tbua.", Location(str(path))))
    tables = {name: _read_table(archive, name) for name in COLUMNS}
    header = archive.open(DRAWS).readline().decode().rstrip("\n").split(",")
    draws = read_csv(archive.open(DRAWS), _draw_kinds(header))
    return ModelResults(Description.model_validate(described), tables, draws)


def _read_table(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    if table_entry(name) not in archive.namelist():
        # It was added after the file was written.
        return conform(pd.DataFrame(), kinds_of(name))
    table = read_csv(archive.open(table_entry(name)), kinds_of(name))
    if "codes" in table and b",codes" not in archive.open(table_entry(name)).readline():
        table["codes"] = table["note"].map(recovered_codes)
    return table


def _draw_kinds(columns: Iterable[str]) -> dict[str, Kind]:
    return {name: "text" if name == "status" else "number" for name in columns}
