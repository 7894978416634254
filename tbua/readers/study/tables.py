"""An entry's `tables`, which replace the numbers of the model's own."""

import math
from dataclasses import replace

from tbua.expressions.numeric import evaluate_all
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.time_table import TimeTable
from tbua.problems import Problems, quoted, refusal
from tbua.readers.clock import Clock, with_dates_on
from tbua.readers.model.declarations import Declarations
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.tables import Tables
from tbua.readers.yaml.document import Document


def with_study_tables(model: Model, entry: Document, problems: Problems) -> Model:
    """Return the model, on its study's clock, with the entry's tables. Its structure stays, and so its kernel."""
    if not entry.child("tables").keys():
        return model
    document = replace(entry, data=entry.data | {"time_unit": model.time_unit})
    names, scope = Declarations(dict(model.sets), problems), Scope.of(model)
    tables = Tables(Reading(document, problems, names, scope, False, dict.fromkeys(model.compartments)))
    tables.read([*model.constants, *model.time_tables], model.time_tables)
    places = {path: place for path, place in names.locations.items() if place}
    new = replace(model, time_tables=tables.time_tables, locations={**model.locations, **places})
    timed = {
        name: _described_as(table, model.time_tables[name])
        for name, table in with_dates_on(new, Clock.of(model)).time_tables.items()
    }
    model = replace(
        new,
        constants={**model.constants, **tables.constants},
        time_tables={**model.time_tables, **timed},
        inputs=(*model.inputs, *tables.files),
    )
    for name, table in timed.items():
        if not all(map(math.isfinite, evaluate_all(table.values, {**model.constants, **model.nominal}))):
            cause = f"A value of the table {quoted(name)} is not finite, at the nominal values."
            raise refusal(cause, "Correct it, or the parameters in it.", model.locate("tables", name))
    return model


def _described_as(table: TimeTable, earlier: TimeTable) -> TimeTable:
    """Return the table with the earlier one's label and unit where it has none. The earlier source no longer holds."""
    return replace(table, label=table.label or earlier.label, unit=table.unit or earlier.unit)
