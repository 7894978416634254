"""Parameters whose numbers are cells of a table file: `{file: who.csv, rows: {iso3: GHA}, value: e_pop_num}`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import read_number
from tbua.readers.tabular.files import is_table_path, split_sheet
from tbua.readers.tabular.long_form import long_form
from tbua.readers.tabular.notation import FileKeys
from tbua.readers.tabular.table import DataTable, read_table
from tbua.readers.yaml.document import Document

_NUMBERS, _PAIRS = ("value", "mean", "sd"), ("ci95", "range")


def with_cells(section: Document, problems: Problems) -> tuple[Document, tuple[Path, ...]]:
    """Return `parameters` with the numbers in place of the cells that it names, and the files that they came from."""
    files: dict[Path, None] = {}

    def resolved(entry: Document) -> Any:
        if not isinstance(entry.data, dict):
            return entry.data
        if not (isinstance(file := entry.data.get("file"), str) and ("rows" in entry.data or is_table_path(file))):
            return {key: resolved(entry.child(key)) for key in entry.data}
        with problems.gathered(entry.locate()):
            files[entry.file_at(split_sheet(file)[0])] = None
            return _from_cells(entry)
        return {"value": "1"}  # keeps the name known, so that its uses are not reported too

    data = {key: resolved(section.child(key)) for key in section.keys()}  # noqa: SIM118
    return replace(section, data=data) if files else section, tuple(files)


def _from_cells(entry: Document) -> dict[str, Any]:
    keys = replace(entry, data={k: x for k, x in entry.data.items() if k in FileKeys.model_fields}).validate(FileKeys)
    data = {key: item for key, item in entry.data.items() if key not in FileKeys.model_fields}
    single = {key: data[key] for key in _NUMBERS if isinstance(data.get(key), str)}
    pairs = {key: [*map(str, data[key])] for key in _PAIRS if isinstance(data.get(key), list)}
    columns = [*single.values(), *(name for pair in pairs.values() for name in pair)]
    if not columns:
        fix = "Name the column of its number, as in `value: e_pop_num`."
        raise refusal(f"Parameter {quoted(entry.path[-1])} has a `file`, and no `value`.", fix)
    written, sheet = split_sheet(keys.file or "")
    path, scale = entry.file_at(written), read_number(data.pop("scale", "1"))
    whole = read_table(path, sheet, [*columns, *keys.rows], keys)
    table = long_form(whole, keys.rows, columns[0], [], {})
    if len(table) != 1:
        cause = f"{len(table)} rows of {quoted(path.name)} give {quoted(entry.path[-1])}."
        raise refusal(cause, "Pick one with `rows`, as in `rows: {iso3: GHA, year: 2000}`.")
    data |= {key: _cell(table, name, scale) for key, name in single.items()}
    # A bound may be a number, as in `range: [0, high]`.
    data |= {
        key: [_cell(table, x, scale) if table.find(x) or x[:1].isalpha() else x for x in pair]
        for key, pair in pairs.items()
    }
    return {"source": path.name} | data


def _cell(table: DataTable, column: str, scale: float) -> str:
    (value,) = table.split_intervals(column, ("", "")).numbers(table.position(column)).tolist()
    if not math.isfinite(value):
        raise refusal(f"The cell under {quoted(column)} has no finite number.", "Write one.", table.locate(0, column))
    return repr(value if scale == 1 else float(f"{value * scale:.15g}"))
