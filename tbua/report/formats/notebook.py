"""How a model and a result show in a notebook."""

import pandas as pd

from tbua.report.answer import answer_of
from tbua.report.catalog import catalog, model_tables
from tbua.report.formats.templating import render_template
from tbua.report.topics.overview.contents import compartment_table, parameter_table
from tbua.report.topics.sensitivity.contents import index_table
from tbua.report.topics.uncertainty.contents import outcome_table
from tbua.report.view import ModelView
from tbua.results.description import Description
from tbua.results.model_results import ModelResults
from tbua.results.tables import conform, kinds_of


def description_html(description: Description, parameters: pd.DataFrame) -> str:
    tables = [compartment_table(description), parameter_table(conform(parameters, kinds_of("parameters")), description)]
    return render_template("model.html", description=description, tables=tables)


def results_html(results: ModelResults) -> str:
    view = ModelView(results)
    if view.is_pool:
        tables = [table for own in model_tables(view).values() for table in own]
    else:
        tables = [
            outcome_table(view),
            *(index_table(view, outcome) for outcome in view.outcomes if not view.restates_r0(outcome)),
        ]
    return render_template(
        "result.html",
        view=view,
        findings=answer_of(view),
        tables=[table.without_empty_columns() for table in tables if table.rows],
        figures=[name for name, entry in catalog(view).items() if entry.by_default],
    )
