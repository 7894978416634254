"""An entry's stored numbers: its results without their words, so that a new title or label computes nothing again."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from tbua.model.study import Change, Scenario
from tbua.model.time_table import TimeTable
from tbua.results.archive import save_entries

_OPTIMA = "optima.json"


def save_numbers(entries: Mapping[str, str], optima: Sequence[Scenario], path: Path) -> None:
    """Store the entries of the results' archive, with the scenarios that the analysis found."""
    found = {scenario.name: {name: _numbers(x) for name, x in scenario.changes.items()} for scenario in optima}
    save_entries(path, {**entries, _OPTIMA: json.dumps(found)})


def load_numbers(path: Path) -> tuple[dict[str, str], list[Scenario]]:
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name).decode() for name in archive.namelist()}
    found = json.loads(entries.pop(_OPTIMA))
    return entries, [Scenario(name, {key: _change(*x) for key, x in each.items()}) for name, each in found.items()]


def _numbers(change: Change) -> list[Any]:
    schedule = change.path and [change.path.times, list(map(float, change.path.values))]
    return [float(change.to), change.start, change.ramp, change.end, schedule]


def _change(to: float, start: float, ramp: float, end: float, schedule: list[list[float]] | None) -> Change:
    path = TimeTable(tuple(schedule[0]), tuple(map(sp.Float, schedule[1]))) if schedule else None
    return Change(sp.Float(to), start, ramp, end, path=path)
