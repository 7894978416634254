"""The keys of a model file. Their descriptions are what an editor shows."""

from pydantic import Field

from tbua.readers.fields import (
    Entry,
    Expression,
    Format,
    Names,
    Positive,
    Text,
)
from tbua.readers.model.parameter_entry import Parameters


class OutcomeEntry(Entry):
    peak: Expression | None = Field(None, description="The largest value from t = 0 to the duration.")
    peak_time: Expression | None = Field(None, description="The time of the largest value.")
    final: Expression | None = Field(None, description="The value at the end.")
    cumulative: Expression | None = Field(None, description="The integral from t = 0 to the duration.")
    value: Expression | None = Field(None, description="An expression of parameters, R0 and other outcomes.")
    higher_is_better: bool = Field(False, description="The best scenario raises this outcome.")
    label: Text = ""
    unit: Text = ""


class ModelFile(Entry, title="tbua model"):
    format: Format = 1
    title: Text = ""
    source: Text = Field("", description="Where the model comes from.")
    time_unit: Text = Field("", description="For axes and tables, such as `year`.")
    equations: dict[str, Expression] = Field({}, description="`dS/dt: ...` or `S': ...` for each compartment.")
    where: dict[str, Expression] = Field({}, description="Named sub-expressions, in any order.")
    infected: Names = Field([], description="The infected compartments. Leave out for a model without R0.")
    new_infections: dict[str, Expression] = Field({}, description="The rate of new infections into a compartment.")
    disease_free: dict[str, Expression] = Field({}, description="Only where the equations do not determine it.")
    initial: dict[str, Expression] = Field({}, description="Each compartment at the start.")
    parameters: Parameters = Field(None, description="By name, or the path of a CSV, TSV or XLSX table.")
    outcomes: dict[str, OutcomeEntry] = Field({}, description="What to analyse, besides R0.")
    max_step: Positive | None = Field(None, description="A cap on the solver's step.")
