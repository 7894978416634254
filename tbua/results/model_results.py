"""One model's results, as the analysis makes them and the report reads them, and the file that keeps them.

The file is a ZIP archive of `description.json`, a CSV for each table under `tables/`, and the checksums of the draws.
Its name holds a digest of the code that wrote it, and other code never opens it.
The draws are most of the results, so they are kept once, in the CSV files that the user reads.
"""

import csv
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from tbua.errors import Location, Problem, TbuaError
from tbua.results.archive import DESCRIPTION, DRAW_CHECKSUMS, save_entries, table_entry
from tbua.results.codes import with_codes
from tbua.results.description import Description
from tbua.results.reasons.calibration import CANNOT_FIT
from tbua.results.tables import COLUMNS, ColumnKind, conform, csv_text, kinds_of, read_csv


@dataclass(frozen=True)
class ModelResults:
    description: Description
    tables: Mapping[str, pd.DataFrame]  # every table of `COLUMNS`, empty where it does not apply
    draws: pd.DataFrame  # the baseline's Latin hypercube: varying parameters, outcomes and `status`
    # Each scenario's outcomes and `status`, row for row with `draws`.
    scenario_draws: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    rivals: tuple["ModelResults", ...] = ()  # of a comparison, which has no draws: its entries, stored on their own


def assemble(
    description: Description,
    tables: Mapping[str, pd.DataFrame],
    draws: pd.DataFrame,
    scenario_draws: Mapping[str, pd.DataFrame] | None = None,
) -> ModelResults:
    """Return results with every table and column in place, given the tables that apply to the model."""
    if unknown := sorted(tables.keys() - COLUMNS.keys()):
        raise ValueError(f"undeclared tables: {unknown}")
    complete = {name: completed(tables.get(name, pd.DataFrame()), name, description.name) for name in COLUMNS}
    of_scenarios = {name: conform(each, _draw_kinds(each.columns)) for name, each in (scenario_draws or {}).items()}
    return ModelResults(description, complete, conform(draws, _draw_kinds(draws.columns)), of_scenarios)


def unfitted_tables(name: str, reason: Problem) -> dict[str, pd.DataFrame]:
    """Return the tables of an entry that cannot be fitted: empty but for the reason, in `fit_summary`."""
    rows = {"fit_summary": with_codes([{"model": name, "note": CANNOT_FIT(why=reason.cause)}])}
    return {table: conform(pd.DataFrame(rows.get(table)), kinds_of(table)) for table in COLUMNS}


def completed(table: pd.DataFrame, name: str, model: str) -> pd.DataFrame:
    """Return a model's table with every column in place."""
    return conform(table.assign(model=model), kinds_of(name))


def save_draws(results: ModelResults, folder: Path) -> dict[str, int]:
    """Write MODEL.csv and each MODEL/SCENARIO.csv, and return their checksums, the baseline's under ""."""
    checksums = {}
    for scenario, draws in {"": results.draws, **results.scenario_draws}.items():
        path = _draws_path(folder, results.description.name, scenario)
        content = csv_text(draws, _draw_kinds(draws.columns)).encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        checksums[scenario] = zlib.crc32(content)
    return checksums


def save_results(results: ModelResults, draw_checksums: Mapping[str, int], path: Path) -> None:
    save_entries(path, archive_entries(results, draw_checksums))


def archive_entries(results: ModelResults, draw_checksums: Mapping[str, int]) -> dict[str, str]:
    return {DRAW_CHECKSUMS: json.dumps(draw_checksums), **described_entries(results.description, results.tables)}


def described_entries(description: Description, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Return the archive's entries for a description and some tables."""
    texts = {table_entry(name): csv_text(table, kinds_of(name)) for name, table in tables.items()}
    return {DESCRIPTION: description.model_dump_json(indent=1), **texts}


def load_results(path: Path, draws_folder: Path) -> ModelResults:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read({name: archive.read(name) for name in archive.namelist()}, draws_folder)
    except (zipfile.BadZipFile, zlib.error, KeyError) as error:
        raise _damaged(path, str(error)) from error


def _damaged(path: Path, how: str) -> TbuaError:
    return TbuaError(Problem(f"The stored results are damaged ({how}).", "Run the study again.", Location(str(path))))


def _read(entries: Mapping[str, bytes], draws_folder: Path) -> ModelResults:
    description = Description.model_validate_json(entries[DESCRIPTION])
    tables = _ParsedOnDemand(COLUMNS, lambda name: _read_table(entries[table_entry(name)], name))
    checksums = json.loads(entries[DRAW_CHECKSUMS])

    def draws_of(scenario: str) -> pd.DataFrame:
        file = _draws_path(draws_folder, description.name, scenario)
        if zlib.crc32(content := file.read_bytes()) != checksums[scenario]:
            raise _damaged(file, "this file has changed")
        return _read_draws(content)

    draws = draws_of("") if checksums else pd.DataFrame()
    return ModelResults(description, tables, draws, _ParsedOnDemand(filter(None, checksums), draws_of))


def _draws_path(folder: Path, model: str, scenario: str) -> Path:
    return folder / model / f"{scenario}.csv" if scenario else folder / f"{model}.csv"


def _read_draws(content: bytes) -> pd.DataFrame:
    # An element's name, `I[adult,ds]`, is quoted.
    header = next(csv.reader([content.partition(b"\n")[0].decode()]))
    return read_csv(io.BytesIO(content), _draw_kinds(header))


class _ParsedOnDemand(Mapping[str, pd.DataFrame]):
    """Tables that are parsed when first asked for, since most readers want only some."""

    def __init__(self, names: Iterable[str], parse: Callable[[str], pd.DataFrame]) -> None:
        self._names, self._parse = list(names), cache(parse)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(name)
        return self._parse(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _read_table(content: bytes, name: str) -> pd.DataFrame:
    has_rows = content.count(b"\n") > 1
    return read_csv(io.BytesIO(content), kinds_of(name)) if has_rows else _empty_table(name).copy()


@cache
def _empty_table(name: str) -> pd.DataFrame:
    return conform(pd.DataFrame(), kinds_of(name))


def _draw_kinds(columns: Iterable[str]) -> dict[str, ColumnKind]:
    return {name: "text" if name == "status" else "number" for name in columns}
