"""A study's `economics`: which outcomes are the cost and the health, and what health is worth."""

from pydantic import Field

from tbua.expressions.names import resolve, spellings
from tbua.model.decisions import Economics
from tbua.model.model import Model
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, Number
from tbua.readers.yaml.document import Document


class EconomicsEntry(Entry):
    cost: str = Field(description="The outcome that is the cost.")
    health: str = Field(description="The outcome that is health. Less is better, unless it has `higher_is_better`.")
    willingness_to_pay: Number = Field(description="The most to pay for one unit of health, in the cost's unit.")


def read_economics(
    entry: EconomicsEntry | None, model: Model, has_scenarios: bool, section: Document, problems: Problems
) -> Economics | None:
    if entry is None:
        return None
    known, names = spellings(model.outcome_names), {}
    for key in ("cost", "health"):
        with problems.gathered(section.locate(key)):
            names[key] = resolve(getattr(entry, key), known, "outcome")
    if entry.willingness_to_pay < 0:
        problems.add("The willingness to pay is negative.", "Give 0 or more.", section.locate("willingness_to_pay"))
    if not has_scenarios:
        cause = "`economics` compares scenarios with the baseline, and there are none."
        problems.add(cause, "Add `scenarios` or `optimise`, or remove `economics`.", section.locate())
    if len(names) < 2:
        return None
    with problems.gathered(section.locate()):
        _check_outcomes(names["cost"], names["health"], model)
    return Economics(names["cost"], names["health"], entry.willingness_to_pay)


def _check_outcomes(cost: str, health: str, model: Model) -> None:
    if cost == health:
        raise refusal(f"{quoted(cost)} is both the cost and the health.", "Name two different outcomes.")
    if cost in model.outcomes and model.outcomes[cost].higher_is_better:
        fix = "Remove `higher_is_better`, or give savings as a negative cost."
        raise refusal(f"The cost, {quoted(cost)}, has `higher_is_better`.", fix)
