"""The job that joins the models' tables. It copies their bytes, so no digit can change on the way."""

import shutil
import zipfile

from tbua.pipeline.planning.plan import Plan
from tbua.pipeline.store.layout import PROVENANCE, TABLES, ResultsLayout
from tbua.pipeline.store.publishing import publishing
from tbua.pipeline.store.unfitted import entries_with_results
from tbua.results.archive import table_entry


def write_tables(plan: Plan, layout: ResultsLayout) -> str:
    entries_with_results(plan, layout)
    with publishing(layout, plan.tables) as stage:
        (stage / TABLES).mkdir()
        for job in (*(model.analysis for model in plan.models), *(x.job for x in plan.comparisons)):
            with zipfile.ZipFile(layout.results(job)) as archive:
                for name in plan.table_names:
                    header, newline, rows = archive.read(table_entry(name)).partition(b"\n")
                    with ResultsLayout(stage).table(name).open("ab") as table:
                        table.write(rows if table.tell() else header + newline + rows)
        shutil.copyfile(layout.provenance, stage / PROVENANCE)
    return f"joined the tables of {len(plan.models)} models"
