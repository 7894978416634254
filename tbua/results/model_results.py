"""One model's results, as the analysis makes them and the report reads them, and the file that keeps them.

The file is a ZIP archive of `description.json`, `draws.csv`, a CSV for each table under `tables/`, and one for each
scenario under `draws/`.
"""

import csv
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tbua.errors import Location, Problem, TbuaError
from tbua.results.archive import DESCRIPTION, DRAWS, SCENARIO_DRAWS, scenario_entry, table_entry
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
    # Each scenario's outcomes and `status`, row for row with `draws`.
    scenario_draws: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def assemble(
    description: Description,
    tables: Mapping[str, pd.DataFrame],
    draws: pd.DataFrame,
    scenario_draws: Mapping[str, pd.DataFrame] | None = None,
) -> ModelResults:
    """Results with every table and column in place, from those that apply to the model."""
    if unknown := sorted(tables.keys() - COLUMNS.keys()):
        raise ValueError(f"undeclared tables: {unknown}")
    complete = {
        name: conform(tables.get(name, pd.DataFrame()).assign(model=description.name), kinds_of(name))
        for name in COLUMNS
    }
    of_scenarios = {name: conform(each, _draw_kinds(each.columns)) for name, each in (scenario_draws or {}).items()}
    return ModelResults(description, complete, conform(draws, _draw_kinds(draws.columns)), of_scenarios)


def save_results(results: ModelResults, path: Path) -> None:
    entries = {
        DESCRIPTION: results.description.model_dump_json(indent=1),
        DRAWS: csv_text(results.draws, _draw_kinds(results.draws.columns)),
        **{table_entry(name): csv_text(table, kinds_of(name)) for name, table in results.tables.items()},
        **{scenario_entry(name): csv_text(x, _draw_kinds(x.columns)) for name, x in results.scenario_draws.items()},
    }
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, text in entries.items():
            # A bare ZipInfo has a fixed date, so equal results make equal files.
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, compresslevel=1)


def load_results(path: Path) -> ModelResults:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, path)
    except (zipfile.BadZipFile, zlib.error, KeyError) as error:
        cause = f"The stored results are damaged ({error})."
        raise TbuaError(Problem(cause, "Run the study again.", Location(str(path)))) from error


def _read(archive: zipfile.ZipFile, path: Path) -> ModelResults:
    described = json.loads(archive.read(DESCRIPTION))
    if described["format"] > FORMAT:
        cause = f"These results have format {described['format']}, and this tbua reads up to format {FORMAT}."
        raise TbuaError(Problem(cause, "Upgrade tbua.", Location(str(path))))
    tables = {name: _read_table(archive, name) for name in COLUMNS}
    entries = (name for name in archive.namelist() if name.startswith(SCENARIO_DRAWS))
    stored = {name.removeprefix(SCENARIO_DRAWS).removesuffix(".csv"): archive.read(name) for name in entries}
    draws = _read_draws(archive.read(DRAWS))
    return ModelResults(Description.model_validate(described), tables, draws, _ParsedOnDemand(stored))


def _read_draws(content: bytes) -> pd.DataFrame:
    # An element's name, `I[adult,ds]`, is quoted.
    header = next(csv.reader([content.partition(b"\n")[0].decode()]))
    return read_csv(io.BytesIO(content), _draw_kinds(header))


class _ParsedOnDemand(Mapping[str, pd.DataFrame]):
    """Few readers want the scenarios' draws, which take longer to parse than all the tables."""

    def __init__(self, stored: Mapping[str, bytes]) -> None:
        self._stored = stored

    def __getitem__(self, scenario: str) -> pd.DataFrame:
        return _read_draws(self._stored[scenario])

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)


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
