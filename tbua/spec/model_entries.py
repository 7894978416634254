"""The keys of a model file. Their descriptions are what an editor shows."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, SkipValidation

from tbua.spec.distributions import Kind
from tbua.spec.expressions import parse_number
from tbua.spec.fields import Entry, Expression, Format, Interval, Names, Number, Positive, Text, read_interval, reader
from tbua.spec.tokens import NUMBER, plain_signs

_PERCENT = re.compile(rf"(?:±|\+/?-)?\s*({NUMBER}\s*%)")
_KIND_NAMES = {"unif": "uniform", "logunif": "loguniform", "triangle": "triangular", "gaussian": "normal"}


def read_range(value: Any) -> float | tuple[float, float]:
    percent = _PERCENT.fullmatch(plain_signs(value)) if isinstance(value, str) else None
    return parse_number(percent[1]) if percent else read_interval(value)


def _read_kind(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = re.sub(r"[\s_-]", "", plain_signs(value).lower().removesuffix("."))
    return {"constant": "fixed"}.get(name) or _KIND_NAMES.get(name, name)


# A single number is a share of the value, on either side of it.
Range = Annotated[float | tuple[float, float], reader(read_range, tuple[float | str, float | str] | str)]
KindName = Annotated[Literal[Kind, "fixed"], reader(_read_kind, Literal[Kind, "fixed"])]


class ParameterEntry(Entry):
    value: Number | None = Field(None, description="The nominal value. Without it, the median.")
    range: Range | None = Field(None, description="`[low, high]`, or `25%` for value ± 25%.")
    distribution: KindName | None = Field(None, description="In the parameter's own units. The default is uniform.")
    ci95: Interval | None = Field(None, description="The 2.5% and 97.5% quantiles, before truncation.")
    mean: Number | None = Field(None, description="With `sd`, in place of `ci95`.")
    sd: Number | None = Field(None, description="The standard deviation, before truncation.")
    valid: Interval | None = Field(None, description="What the parameter can ever be, in a scenario too.")
    lever: bool = Field(False, description="Policy can move this parameter.")
    label: Text = ""
    unit: Text = ""
    source: Text = ""


# Checked one by one in parameters.py, since they may come from a table.
Parameters = SkipValidation[dict[str, ParameterEntry | float | str] | str | None]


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
