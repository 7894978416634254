"""The keys of a claims file. Their descriptions are what an editor shows."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tbua import limits
from tbua.model.claims import ClaimCondition, Trend
from tbua.readers.fields import Entry, Expression, Format, Positive, Text, Whole, reader

SUBJECTS = (
    "value",
    "index",
    "disease_free",
    "endemic",
    "series",
    "peak",
    "peak_time",
    "final",
    "cumulative",
    "equilibrium",
)
STATEMENTS = ("printed", "formula", "above", "below", "trend", "is", "eigenvalues", "not_checkable")


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Expressions = Annotated[list[Expression], reader(_one_or_many, list[str | float] | str)]


class CheckEntry(Entry):
    # What the claim is about: one of SUBJECTS.
    value: Expression | None = Field(None, description="Of parameters, R0, outcomes and initial values.")
    index: Text | None = Field(None, description="The normalized forward index of R0 for this parameter.")
    disease_free: Expression | None = Field(None, description="An expression at the disease-free state.")
    endemic: Expression | None = Field(None, description="An expression at an endemic state.")
    series: Text | None = Field(None, description="This compartment's coefficient of t^`order`.")
    peak: Expression | None = Field(None, description="The largest value from t = 0 to the duration.")
    peak_time: Expression | None = Field(None, description="The time of the largest value.")
    final: Expression | None = Field(None, description="The value at t = the duration.")
    cumulative: Expression | None = Field(None, description="The integral from t = 0 to the duration.")
    equilibrium: Literal["disease_free", "endemic"] | None = Field(None, description="For `is` and `eigenvalues`.")

    # What the paper says of it: one of STATEMENTS.
    printed: Text | None = Field(None, description="The number, with the digits that the paper prints.")
    formula: Expression | None = Field(None, description="The paper's formula. Compared at random points too.")
    above: Expression | None = Field(None, description="The value is greater than this.")
    below: Expression | None = Field(None, description="The value is less than this.")
    trend: Trend | None = Field(None, description="Along `vary`, or without it over time.")
    is_: ClaimCondition | None = Field(None, alias="is", description="What the paper says of the equilibrium.")
    eigenvalues: Expressions | None = Field(None, description="`real`, or a list of the paper's formulas.")
    not_checkable: Text | None = Field(None, description="Why the model cannot decide the claim.")

    set: dict[str, Expression] = Field({}, description="Parameter values that replace the model file's.")
    vary: dict[str, list[Expression]] = Field({}, description="The values along a trend. Lists move together.")
    when: Expressions = Field([], description="`always`, or conditions such as `R0 < 1`: tested at random points.")
    duration: Positive | None = Field(None, description="The time simulated. The default is the file's.")
    order: Whole | None = Field(None, ge=0, le=limits.SERIES_ORDER, description="For `series`: the power of t.")
    within: Positive | None = Field(None, lt=1, description="A relative tolerance, such as `5%`.")


class ClaimEntry(CheckEntry):
    claim: Text = Field(description="A short name for the claim, different from every other.")
    source: Text = Field("", description="Where the paper makes it, such as `eq 18`.")
    note: Text = Field("", description="Shown with any verdict.")
    cause: Text = Field("", description="A likely reason for a difference. Shown only if there is one.")
    instead: CheckEntry | None = Field(None, description="Keys to replace, to test the `cause` of a difference.")


class ClaimsFile(Entry, title="tbua claims"):
    format: Format = 1
    duration: Positive | None = Field(None, description="The time simulated, for claims that give none.")
    where: dict[str, Expression] = Field({}, description="Named steps of the paper's formulas, top down.")
    claims: list[ClaimEntry] = Field(min_length=1, max_length=1_000, description="What the paper prints.")
