"""The keys of one parameter. Their descriptions are what an editor shows."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, SkipValidation, TypeAdapter, ValidationError

from tbua.expressions.parser import parse_number
from tbua.expressions.tokens import NUMBER, plain_signs
from tbua.problems import quoted, refusal
from tbua.readers.fields import (
    Entry,
    Interval,
    Number,
    Text,
    read_interval,
    read_number,
    reader,
)
from tbua.readers.tabular.notation import FileKeys
from tbua.sampling.distributions import DistributionKind

_PERCENT = re.compile(rf"(?:±|\+/?-)?\s*({NUMBER}\s*%)")
_FLAG = TypeAdapter(bool)
_KIND_NAMES = {
    "unif": "uniform",
    "logunif": "loguniform",
    "triangle": "triangular",
    "gaussian": "normal",
    "betapert": "pert",
    "exp": "exponential",
}


def read_range(value: Any) -> float | tuple[float, float]:
    percent = _PERCENT.fullmatch(plain_signs(value)) if isinstance(value, str) else None
    return parse_number(percent[1]) if percent else read_interval(value)


def _read_kind(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = re.sub(r"[\s_-]", "", plain_signs(value).lower().removesuffix("."))
    return {"constant": "fixed"}.get(name) or _KIND_NAMES.get(name, name)


def _read_shape(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise refusal("`shape` is a list of two numbers.", "Write `shape: [a, b]`.")
    return read_number(value[0]), read_number(value[1])


def _read_lever(value: Any) -> bool | str:
    direction = value.strip().lower() if isinstance(value, str) else ""
    if direction in ("raise", "lower"):
        return direction
    try:
        return _FLAG.validate_python(value)
    except ValidationError:
        raise refusal(
            f"{quoted(value)} is no value of `lever`.", "Write `true` or `false`, `raise` or `lower`."
        ) from None


Shape = Annotated[tuple[float, float], reader(_read_shape, tuple[float | str, float | str])]
Lever = Annotated[bool | Literal["raise", "lower"], reader(_read_lever, bool | Literal["raise", "lower"])]
# A single number is a share of the value, on either side of it.
Range = Annotated[float | tuple[float, float], reader(read_range, tuple[float | str, float | str] | str)]
KindName = Annotated[Literal[DistributionKind, "fixed"], reader(_read_kind, Literal[DistributionKind, "fixed"])]


class ParameterEntry(Entry):
    value: Number | None = Field(None, description="The nominal value. Without it, the median.")
    range: Range | None = Field(None, description="`[low, high]`, or `25%` for value ± 25%.")
    distribution: KindName | None = Field(None, description="In the parameter's own units. The default is uniform.")
    ci95: Interval | None = Field(None, description="The 2.5% and 97.5% quantiles, before truncation.")
    mean: Number | None = Field(None, description="With `sd`, in place of `ci95`.")
    sd: Number | None = Field(None, description="The standard deviation, before truncation.")
    meanlog: Number | None = Field(None, description="Of a lognormal distribution: the mean of the logarithm.")
    sdlog: Number | None = Field(None, description="With `meanlog`: the standard deviation of the logarithm.")
    shape: Shape | None = Field(
        None, description="beta: [a, b]. gamma: [shape, rate]. weibull: [shape, scale]. gumbel: [location, scale]."
    )
    scale: Number | None = Field(None, description="Of a halfcauchy distribution, its median. With `file`, a factor.")
    valid: Interval | None = Field(None, description="What the parameter can ever be, in a scenario too.")
    lever: Lever = Field(False, description="Policy can move this parameter: `true`, or `raise` or `lower` it.")
    label: Text = ""
    unit: Text = ""
    source: Text = ""
    assumed: bool | None = Field(None, description="The range is an assumption. By default, if it has no `source`.")


class CellEntry(FileKeys, ParameterEntry):
    """For editors: with a `file`, the keys `value`, `mean`, `sd`, `ci95` and `range` name columns of one row."""


# Checked one by one in parameters.py, since they may come from a table.
Parameters = SkipValidation[dict[str, CellEntry | float | str] | str | None]
