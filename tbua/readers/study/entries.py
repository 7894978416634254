"""The keys of a study file. Their descriptions are what an editor shows."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, Field, SkipValidation, model_validator

from tbua import limits
from tbua.model.study import STEADY, Sampling, Study
from tbua.problems import quoted, refusal
from tbua.readers.fields import (
    Entry,
    Expression,
    Format,
    Names,
    Number,
    Positive,
    Text,
    Time,
    as_list,
    read_number,
    read_whole,
    reader,
    whole_number,
)
from tbua.readers.model.dependence_keys import DependenceKeys
from tbua.readers.model.entries import TableEntries
from tbua.readers.model.parameter_entry import Parameters
from tbua.readers.study.bifurcation import Diagrams
from tbua.readers.study.calibration.entries import CalibrateEntry
from tbua.readers.study.compare_keys import CompareEntry
from tbua.readers.study.draws.entries import DrawsEntry
from tbua.readers.study.economics import EconomicsEntry
from tbua.readers.study.goals import Goals
from tbua.readers.study.grids import Grids
from tbua.readers.study.optimise import ProblemEntry
from tbua.readers.tabular.notation import RowKeys

_MOST_RANGE_FACTOR = 10
Method = Literal["prcc", "sobol", "sobol_second", "morris", "efast", "delta", "pawn", "shapley"]


def _read_quantities(value: Any) -> Any:
    """Return the quantities by name. In a list, each is its own name."""
    items = as_list(value)
    return {str(item): item for item in items} if isinstance(items, list) else items


def _read_range_factor(value: object) -> float:
    if not 1 <= (factor := read_number(value)) <= _MOST_RANGE_FACTOR:
        cause = f"`range_factor` must be from 1 to {_MOST_RANGE_FACTOR}."
        raise refusal(cause, "Write 2 for ranges from half to twice as wide, or 1 to leave them alone.")
    return factor


def _read_run_in(value: Any) -> float:
    if isinstance(value, str) and value.isalpha():
        if value.casefold() != "steady":
            raise refusal(f"{quoted(value)} is no length of time.", "Write a number, or `steady`.")
        return STEADY
    if (length := read_number(value)) < 0:
        raise refusal(f"{quoted(value)} is negative.", "Give 0 or more, or `steady`.")
    return length


def _read_sobol(value: Any) -> int | None:
    return None if str(value).casefold() == "auto" else read_whole(value, 1, limits.SAMPLES)


Count = Annotated[int, whole_number(1, limits.SAMPLES)]
Budget = Annotated[int, whole_number(64, limits.SAMPLES)]
SmallCount = Annotated[int, whole_number(2, limits.SMALL_DESIGN)]
Seed = Annotated[int, whole_number(0, 2**63 - 1)]
Order = Annotated[int, whole_number(0, limits.SERIES_ORDER)]
ShardSize = Annotated[int, whole_number(1, 10**15)]
SobolSize = Annotated[int | None, reader(_read_sobol, int | Literal["auto"] | str)]
RunInLength = Annotated[float, reader(_read_run_in, float | Literal["steady"] | str)]
Methods = Annotated[list[Method], reader(as_list, list[Method] | Method)]
QuantityTexts = Annotated[dict[str, Expression], reader(_read_quantities, dict[str, str] | list[str] | str)]
RangeFactor = Annotated[float, reader(_read_range_factor, float | str)]
NewValue = Annotated[str, reader(lambda value: value, str | float | list[str | float])]  # see sweeping.py


class SamplesEntry(Entry):
    lhs: Count = Field(Sampling.lhs, description="Latin-hypercube draws, for PRCC, summaries and comparisons.")
    sobol: SobolSize = Field(
        Sampling.sobol, description="Base rows, or `auto`. Unstated, runs go where intervals are wide."
    )
    tolerance: Positive | None = Field(None, description="Double `sobol` until the intervals are this narrow.")
    max_sobol: Count = Field(Sampling.max_sobol, description="Where the doubling stops.")
    morris: SmallCount = Field(Sampling.morris, description="Trajectories.")
    efast: SmallCount = Field(Sampling.efast, description="Runs on each search curve.")
    runs: Budget | None = Field(
        None, description="The most runs that a scenario may cost, in place of the sizes above."
    )


class SamplingEntry(Entry):
    seed: Seed = Field(Sampling.seed, description="The same seed gives the same tables.")
    samples: SamplesEntry = Field(default_factory=lambda: SamplesEntry.model_validate({}))
    methods: Methods = Field(["prcc", "sobol"], description="The sensitivity methods to run.")


class ChangeEntry(Entry):
    to: NewValue = Field(
        description="The new value: a number, or an expression of the baseline's parameters. A list sweeps them."
    )
    start: Number | None = Field(None, description="When the change begins. By default, when the run starts.")
    ramp: Time = Field(0.0, description="How long its linear scale-up takes.")
    end: Number | None = Field(None, description="When the parameter returns to its baseline value.")

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return {"to": data} if isinstance(data, str) else data


_Change = ChangeEntry | str | float
# Checked one by one in scenarios.py, where it is known which of the forms is meant.
Scenarios = dict[str, SkipValidation[dict[str, _Change | list[_Change]] | list[str] | None]]


class PopulationEntry(Entry):
    size: Expression = Field(description="A number, or an expression of parameters and tables.")
    of: Expression | None = Field(None, description="The total that gets this size. By default, all compartments.")

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return {"size": data} if isinstance(data, str) else data


Population = Annotated[PopulationEntry, reader(lambda value: value, PopulationEntry | str | float)]


class FigureEntry(Entry):
    title: Text = ""
    show: QuantityTexts | None = Field(None, description="What to draw over time. The default is every compartment.")
    phase: QuantityTexts | None = Field(
        None, description="Two quantities to draw against each other, in place of `show`."
    )
    vary: dict[str, list[Expression]] = Field(
        {}, description="A curve for each value of a parameter, or of a compartment at the start. Lists move together."
    )
    cases: dict[str, dict[str, Expression] | None] = Field({}, description="A curve for each named set of values.")
    duration: Positive | None = Field(None, description="The default is the model's.")


class Settings(DependenceKeys):
    title: Text = Field("", description="For the report, in place of the model's own title.")
    duration: Time | None = Field(None, description="The time simulated. Needed for a model with equations.")
    start: Number = Field(0.0, description="The time at which the run starts, such as a year or a date.")
    run_in: RunInLength = Field(
        0.0, description="Baseline time before the start, or `steady` for as long as it takes to settle."
    )
    population: Population | None = Field(None, description="The size to which the population is scaled at the start.")
    stochastic: bool = Field(False, description="Run the model as a Markov jump process, with chance as an input.")
    parameters: Parameters = Field(None, description="Overrides by name, or the path of a CSV, TSV or XLSX table.")
    tables: TableEntries = Field({}, description="New numbers for the model's tables, written as in the model.")
    scenarios: Scenarios = Field({}, description="Named changes, applied to each draw; or lists of other scenarios.")
    groups: dict[str, Names] = Field({}, description="Named sets of parameters, for Sobol indices of each set.")
    range_factor: RangeFactor = Field(
        2.0, description="How many times narrower or wider each range might be, for `robustness`. 1 turns that off."
    )
    over_time: QuantityTexts = Field({}, description="Quantities whose indices are followed over time.")
    grids: Grids = Field([], description="Pairs of levers, for R0 and control over both; or mappings to their axes.")
    bifurcation: Diagrams = Field({}, description="Parameters to follow the equilibria along: names, or a mapping.")
    series: Order = Field(0, description="The order of a power-series solution.")
    figures: dict[str, FigureEntry] = Field({}, description="Trajectories at the nominal values, with some replaced.")
    calibrate: CalibrateEntry | None = Field(None, description="Data to fit the model to, before it is analysed.")
    goals: Goals = Field({}, description="Named conditions on outcomes.")
    economics: EconomicsEntry | None = Field(
        None, description="The cost and health outcomes, and the willingness to pay."
    )
    optimise: dict[str, ProblemEntry] = Field({}, description="Named problems: the best levers or controls to find.")
    draws: SkipValidation[str | list[str] | DrawsEntry | None] = Field(
        None, description="The path of a table of joint draws, or of one for each chain. `weight` is optional."
    )
    claims: str | None = Field(None, description="The path of a paper's printed claims, to audit.")


class ColumnEntry(RowKeys):
    file: str = Field(description="A CSV, TSV or XLSX file, relative to this one.")
    column: Expression | None = Field(
        None,
        validation_alias=AliasChoices("column", "value"),
        description="Each distinct cell in it gives an entry. By default, the column with the variable's name.",
    )


class ExperimentEntry(Settings):
    for_each: SkipValidation[dict[str, ColumnEntry | list[str | float] | str] | None] = Field(
        None, description="An entry for each value, as in `{iso3: [NGA, ETH]}`, with the value in place of `$iso3`."
    )
    file: str | None = Field(None, description="The path of the model file. Required.")


class StudyFile(SamplingEntry, title="tbua study"):
    format: Format = 1
    extends: str | None = Field(None, description="A study to start from. Its keys, and its entries', are replaced.")
    outdir: str = Field("results", description="Relative to the working directory.")
    shard_size: ShardSize = Field(Study.shard_size, description="The most runs in one job.")
    # Checked one by one, so that a job reads only the model that it runs.
    models: dict[str, SkipValidation[ExperimentEntry]] = Field({}, description="By the name that the tables use.")
    compare: dict[str, SkipValidation[CompareEntry]] = Field({}, description="Rival structures to weigh and pool.")
