"""Parameters that belong to the data and not to the model, such as an error's `sd`."""

from dataclasses import replace

from tbua.expressions.names import canonical, spellings
from tbua.expressions.parser import names_in
from tbua.model.model import Model
from tbua.problems import Problems
from tbua.readers.model.parameter_section import build_parameters
from tbua.readers.study.calibration.entries import CalibrateEntry
from tbua.readers.tabular.range_table import ParameterSection


def with_error_parameters(model: Model, entry: CalibrateEntry | None, overrides: ParameterSection) -> Model:
    """Return the model with those of a study's `parameters` that it lacks and a target reads."""
    if entry is None:
        return model
    texts = [text for name, x in entry.targets.items() for text in (x.quantity or name, x.sd, x.size, x.correlation)]
    read = {name for text in texts if text for name in names_in(text)}
    taken = [*model.parameters, *model.compartments, *model.definitions, *model.arrays, *model.outcomes, *model.sets]
    new = read.difference(spellings([*taken, *model.constants, *model.time_tables, "t", "R0"]))
    entries = {name: x for name, x in overrides.entries.items() if canonical(name) in new}
    if not entries:
        return model
    own = Problems()
    parameters = build_parameters(ParameterSection({name: overrides.places[name] for name in entries}, entries), own)
    own.raise_any()
    return replace(model, parameters={**model.parameters, **parameters}, entries={**model.entries, **entries})
