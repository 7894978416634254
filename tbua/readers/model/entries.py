"""The keys of a model file. Their descriptions are what an editor shows."""

from typing import Annotated, Any

from pydantic import Field, SkipValidation

from tbua.expressions.interpolation import Between
from tbua.problems import quoted, refusal
from tbua.readers.fields import Entry, Expression, Format, Names, Number, Positive, Text, as_list, read_number, reader
from tbua.readers.model.dependence_keys import DependenceKeys
from tbua.readers.model.parameter_entry import Parameters
from tbua.readers.tabular.notation import FileKeys, OneOrMore

FLOW_FORM = "Write `source -> target; rate`, as in `S -> I; beta*S*I/N`. Leave a side empty for the outside."


def _read_discount(value: Any) -> float:
    if not 0 <= (rate := read_number(value)) < 1:
        raise refusal(f"{quoted(value)} is not a rate from 0 up to 1.", "Write 3% as `3%` or `0.03`.")
    return rate


def _read_flow(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise refusal("A flow is one line of text.", FLOW_FORM)
    return value


def _read_compartments(value: Any) -> Any:
    names = as_list(value)
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return dict.fromkeys(names, "")
    return {name: label or "" for name, label in value.items()} if isinstance(value, dict) else value


def _read_strains(value: Any) -> Any:
    if isinstance(value, list):
        raise refusal("Each strain needs its name.", "Write `strains: {TB: [E, I], HIV: [H]}`, or the name of a set.")
    return {name: as_list(own or []) for name, own in value.items()} if isinstance(value, dict) else value


Strains = Annotated[dict[str, list[str]] | str, reader(_read_strains, dict[str, list[str] | str] | str)]
FlowText = Annotated[str, reader(_read_flow, str)]
Discount = Annotated[float, reader(_read_discount, float | str)]
CompartmentLabels = Annotated[dict[str, Text], reader(_read_compartments, dict[str, str | None] | list[str] | str)]


class OutcomeEntry(Entry):
    peak: Expression | None = Field(None, description="The largest value.")
    peak_time: Expression | None = Field(None, description="The time of the largest value.")
    final: Expression | None = Field(None, description="The value at the end.")
    cumulative: Expression | None = Field(None, description="The integral over time.")
    value: Expression | None = Field(None, description="Of parameters, R0 and other outcomes; with `at`, of the run.")
    at: Number | None = Field(None, description="The time at which a `value` reads compartments and flows.")
    start: Number | None = Field(None, alias="from", description="When the outcome starts. By default, with the run.")
    end: Number | None = Field(None, alias="to", description="When the outcome ends. By default, with the run.")
    discount: Discount = Field(0.0, description="A rate r, which weighs by (1 + r)^-(t - from).")
    main: bool = Field(False, description="This outcome leads the findings.")
    higher_is_better: bool = Field(False, description="The best scenario raises this outcome.")
    health: bool | None = Field(None, description="Whether to worsen it is harm. By default the equations decide.")
    label: Text = ""
    unit: Text = ""


class TableEntry(FileKeys):
    values: Any = Field(None, description="Nested lists, or a mapping by element; for a time table, `time: value`.")
    time: OneOrMore = Field([], description="The file's column of times; or several, as in `[year, week]`.")
    value: Expression | None = Field(None, description="The file's column of numbers.")
    by: Names = Field([], description="The file's column for each index. By default, that named as its set.")
    scale: Number = Field(1.0, description="Multiplies every value.")
    between: Between = Field("linear", description="How a time table runs between its times.")
    label: Text = ""
    unit: Text = ""
    source: Text = ""


TableEntries = dict[str, SkipValidation[TableEntry | dict[str, Any] | list[Any] | str | float]]


class EventEntry(Entry):
    at: OneOrMore = Field([], description="Its times: numbers, or expressions of parameters.")
    every: Expression | None = Field(None, description="Repeats it at this interval.")
    until: Expression | None = Field(None, description="The last time at which it may repeat.")
    when: Expression | None = Field(None, description="It happens only if this is not 0. A scenario can turn it on.")
    set: dict[str, Expression] = Field({}, description="New values of compartments, from those just before it.")


class _ModelKeys(Entry):
    format: Format = 1
    extends: str | None = Field(None, description="A model file to start from. Entries replace or add by name.")
    title: Text = ""
    source: Text = Field("", description="Where the model comes from.")
    time_unit: Text = Field("", description="For axes and tables, such as `year`.")
    sets: dict[str, SkipValidation[list[str | int] | str]] = Field({}, description="Strata: `[child, adult]`, `0..15`.")
    compartments: CompartmentLabels = Field({}, description="Each compartment, as in `S[age]`, with its label.")
    tables: TableEntries = Field(
        {}, description="Numbers by stratum, as in `C[age, age]`, or over time, as in `cdr(t)`."
    )
    equations: dict[str, Expression] = Field({}, description="`dS/dt: ...` or `S': ...` for each compartment.")
    flows: dict[str, FlowText] = Field({}, description="`source -> target; rate`, in people per unit of time.")
    where: dict[str, Expression] = Field({}, description="Named sub-expressions, in any order.")
    events: dict[str, EventEntry] = Field({}, description="Instant changes at given times.")
    infected: Names = Field([], description="The infected compartments. Leave out for a model without R0.")
    new_infections: SkipValidation[dict[str, str | float] | list[str] | str | None] = Field(
        None, description="The flows that are new infections; or their rate into each compartment."
    )
    strains: Strains = Field({}, description="Each strain's infected compartments; or the name of a set of strains.")
    invasion: Names | None = Field(None, description="The strains that get an invasion number. By default, all.")
    disease_free: dict[str, Expression] = Field({}, description="Only where the equations do not determine it.")
    initial: dict[str, Expression] = Field({}, description="Each compartment at the start.")
    parameters: Parameters = Field(None, description="By name, or the path of a CSV, TSV or XLSX table.")
    outcomes: dict[str, OutcomeEntry] = Field({}, description="What to analyse, besides R0.")
    period: Expression | None = Field(None, description="The length of a seasonal cycle, where it is not evident.")
    continuous: Names = Field([], description="Compartments that are no counts, so stochastic runs are refused.")
    max_step: Positive | None = Field(None, description="A cap on the solver's step.")


# pydantic lists the keys of the last base first.
class ModelFile(DependenceKeys, _ModelKeys, title="tbua model"):
    pass
