"""The job that joins the models' tables. It copies their bytes, so no digit can change on the way."""

import json
import shutil
import zipfile
from pathlib import Path

from tbua.pipeline.planning.plan import Plan
from tbua.pipeline.store.layout import PROVENANCE, TABLES, Layout
from tbua.pipeline.store.publishing import publishing
from tbua.results.archive import DRAWS, SCENARIO_DRAWS, table_entry


def write_tables(plan: Plan, layout: Layout) -> str:
    with publishing(layout, plan.tables) as stage:
        draws = stage / TABLES / "draws"
        draws.mkdir(parents=True)
        for model in plan.models:
            with zipfile.ZipFile(layout.results(model.analysis)) as archive:
                _copy(archive, DRAWS, draws / f"{model.name}.csv")
                for entry in archive.namelist():
                    if entry.startswith(SCENARIO_DRAWS):
                        _copy(archive, entry, draws / model.name / Path(entry).name)
                for name in plan.table_names:
                    header, newline, rows = archive.read(table_entry(name)).partition(b"\n")
                    with Layout(stage).table(name).open("ab") as table:
                        table.write(rows if table.tell() else header + newline + rows)
        (stage / PROVENANCE).write_bytes(json.dumps(plan.provenance, indent=2).encode() + b"\n")
    return f"joined the tables of {len(plan.models)} models"


def _copy(archive: zipfile.ZipFile, entry: str, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    with archive.open(entry) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target)
