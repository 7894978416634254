"""The keys under `calibrate`. Their descriptions are what an editor shows."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from tbua.model.calibration import Calibration, ErrorModel
from tbua.readers.fields import Entry, Expression, Number, Positive, Text, read_positive, reader, whole_number

PERIOD = "period"


def _read_over(value: Any) -> Any:
    return (
        value if value == PERIOD else [*map(read_positive, value)] if isinstance(value, list) else read_positive(value)
    )


Over = Annotated[float | list[float] | str, reader(_read_over, float | list[float | str] | Literal["period"] | str)]
DrawCount = Annotated[int, whole_number(100, 1_000_000)]
Data = Annotated[Any, reader(lambda value: value, dict[str, Any] | str | float)]


class TargetEntry(Entry):
    quantity: Expression | None = Field(None, description="What the data measure. The default is the target's name.")
    over: Over | None = Field(
        None, description="The data are integrals from each time to time + `over`; or over each row's own `period`."
    )
    data: Data = Field(description="`time`, `value`, `low`, `high`, `sd` and `trials`: lists, or a `file`'s columns.")
    error: ErrorModel = Field(description="How the data scatter around the quantity.")
    sd: Expression | None = Field(None, description="Of a normal or lognormal error: a number, or a parameter to fit.")
    min_sd: Positive | None = Field(None, description="Widens each side of the data's intervals to at least this `sd`.")
    size: Expression | None = Field(None, description="Of a negative binomial: variance = mean + mean²/size.")
    correlation: Expression | None = Field(None, description="Of two normal or lognormal errors one time unit apart.")
    until: Number | None = Field(None, description="This target's own last time to fit.")
    label: Text = ""
    unit: Text = ""


class CalibrateEntry(Entry):
    draws: DrawCount = Field(Calibration.draws, description="Posterior draws to keep, in place of the Latin hypercube.")
    until: Number | None = Field(None, description="Data after this time are set aside, to test the forecast.")
    targets: dict[str, TargetEntry] = Field({}, description="The data to fit, by name.")


def without_frames(value: Any) -> Any:
    """Return a Python call's `calibrate`, with each DataFrame as a mapping of columns and each Series as a list."""
    if hasattr(value, "columns"):
        return {name: value[name].tolist() for name in value.columns}
    if isinstance(value, Mapping):
        return {key: without_frames(item) for key, item in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value
