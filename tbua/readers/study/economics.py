"""A study's `economics`: which outcomes are the cost and the health, and what health is worth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from tbua import limits
from tbua.expressions.names import resolve, spellings
from tbua.model.decisions import Economics, PlannedStudy
from tbua.model.horizon import Horizon
from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.fields import Entry, Expression, Number, Positive, Time, reader
from tbua.readers.study.quantities import QuantityReader
from tbua.readers.yaml.document import Document

_LARGEST_STUDY = 1e12


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Numbers = Annotated[list[Number], reader(_listed, list[float | str] | float | str)]


class StudyEntry(Entry):
    quantity: Expression = Field(description="What it measures: an expression of outcomes and parameters.")
    error: Literal["binomial", "poisson", "normal"] = Field(description="Of a share, of a rate, or of a mean.")
    sizes: Numbers = Field(description="The numbers of observations; for a rate, the person-time.")
    sd: Positive | None = Field(None, description="The standard deviation of one observation. For `normal` alone.")
    design_effect: Positive = Field(1.0, description="How many observations are worth one of a simple random sample.")
    cost: Time = Field(0.0, description="Its cost at any size.")
    unit_cost: Time = Field(0.0, description="The further cost of each observation.")
    scenario: str = Field(BASELINE.name, description="The scenario in which the outcomes are measured.")


class EconomicsEntry(Entry):
    cost: str = Field(description="The outcome that is the cost.")
    health: str = Field(description="The outcome that is health. Less is better, unless it has `higher_is_better`.")
    willingness_to_pay: Number = Field(description="The most to pay for one unit of health, in the cost's unit.")
    studies: dict[str, StudyEntry] = Field({}, description="Surveys or trials to value, by name.")
    horizons: Numbers | None = Field(
        None, description="Other times to count costs and health to. By default, three around the outcomes' own."
    )


def read_economics(
    entry: EconomicsEntry | None,
    model: Model,
    duration: float,
    scenarios: Sequence[Scenario],
    has_options: bool,
    section: Document,
    problems: Problems,
) -> Economics | None:
    if entry is None:
        return None
    known, names = spellings(model.outcome_names), {}
    for key in ("cost", "health"):
        with problems.gathered(section.locate(key)):
            names[key] = resolve(getattr(entry, key), known, "outcome")
    if entry.willingness_to_pay < 0:
        problems.add("The willingness to pay is negative.", "Give 0 or more.", section.locate("willingness_to_pay"))
    if not has_options:
        cause = "`economics` compares scenarios with the baseline, and there are none."
        problems.add(cause, "Add `scenarios` or `optimise`, or remove `economics`.", section.locate())
    if len(names) < 2:
        return None
    with problems.gathered(section.locate()):
        _check_outcomes(names["cost"], names["health"], model)
    economics, studies = Economics(names["cost"], names["health"], entry.willingness_to_pay), []
    with problems.gathered(section.locate("horizons")):
        economics = replace(economics, horizons=_horizons(entry.horizons, economics, model, duration))
    quantities = QuantityReader(model, economics, "A study", parameters=True)
    for name, study in entry.studies.items():
        with problems.gathered((place := section.child("studies").child(name)).locate()):
            studies.append(_study(name, study, quantities, scenarios, place))
    return replace(economics, studies=tuple(studies))


def _horizons(
    ends: list[float] | None, economics: Economics, model: Model, duration: float
) -> tuple[float, ...] | None:
    if not ends:
        return None if ends is None else ()
    if (own := Horizon.of(model, duration, (economics.cost, economics.health))) is None:
        raise refusal("Neither the cost nor the health is counted over a period.", "Remove `horizons`.")
    if min(ends) <= own.start:
        cause = f"The horizon {min(ends):g} is not after {own.start:g}, when the counting starts."
        raise refusal(cause, "Give times on the study's clock.")
    if len(ends) > limits.CURVES:
        raise refusal(f"`horizons` is over the limit of {limits.CURVES}.", "Use fewer.")
    return tuple(ends)


def _study(
    name: str, entry: StudyEntry, quantities: QuantityReader, scenarios: Sequence[Scenario], section: Document
) -> PlannedStudy:
    with located(section.locate("quantity")):
        quantity = quantities.quantity(entry.quantity)
    with located(section.locate("scenario")):
        scenario = resolve(entry.scenario, spellings([x.name for x in (BASELINE, *scenarios)]), "scenario")
    if quantity.reads_changes and scenario == BASELINE.name:
        raise refusal("The study measures a change, and the baseline has none.", "Give the study a `scenario`.")
    if (entry.error == "normal") != (entry.sd is not None):
        fix = "Give the standard deviation of one observation." if entry.sd is None else "Remove `sd`."
        raise refusal("A study has `sd` if its error is `normal`, and only then.", fix)
    if not 0 < len(entry.sizes) <= limits.CURVES or not 0 < min(entry.sizes) <= max(entry.sizes) <= _LARGEST_STUDY:
        fix = f"Give up to {limits.CURVES} sizes above 0, of at most {_LARGEST_STUDY:g}."
        raise refusal("`sizes` is empty, or outside the limits.", fix, section.locate("sizes"))
    sizes, sd = tuple(sorted(set(entry.sizes))), entry.sd or 0.0
    return PlannedStudy(
        name, quantity, scenario, entry.error, sizes, sd, entry.design_effect, entry.cost, entry.unit_cost
    )


def _check_outcomes(cost: str, health: str, model: Model) -> None:
    if cost == health:
        raise refusal(f"{quoted(cost)} is both the cost and the health.", "Name two different outcomes.")
    if cost in model.outcomes and model.outcomes[cost].higher_is_better:
        fix = "Remove `higher_is_better`, or give savings as a negative cost."
        raise refusal(f"The cost, {quoted(cost)}, has `higher_is_better`.", fix)
