"""PEtab's parameter table, of version 1 or 2, as parameters' entries."""

import math
from typing import Any

from tbua.problems import quoted, refusal
from tbua.readers.fields import one_line, read_bound
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.layout import MISSING

NAME_COLUMN = "parameterId"
_LOG_BASES = {"lin": None, "log": math.e, "log10": 10.0}
_PRIORS = "uniform, log-uniform, normal, log-normal, gamma and exponential"


def is_petab_header(cells: list[str]) -> bool:
    return NAME_COLUMN in cells and "estimate" in cells


def petab_entry(row: dict[str, str]) -> ParameterEntry:
    """Return the entry of a row, given by its columns' names. Its bounds and its value are on the linear scale."""
    cells = {name: cell for name, cell in row.items() if cell.lower() not in MISSING}
    fields: dict[str, Any] = {"label": one_line(cells["parameterName"])} if "parameterName" in cells else {}
    if "nominalValue" in cells:
        fields["value"] = read_bound(cells["nominalValue"])
    estimate = cells.get("estimate", "").lower().removesuffix(".0")
    if estimate not in ("0", "1", "false", "true"):
        raise refusal(f"`estimate` cannot be {quoted(estimate)}.", "Write 1 to vary the parameter, or 0 to fix it.")
    if estimate in ("0", "false"):
        return ParameterEntry.model_construct(**fields, distribution="fixed")
    if not {"lowerBound", "upperBound"} <= cells.keys():
        raise refusal("The parameter is estimated, and lacks a bound.", "Give `lowerBound` and `upperBound`.")
    bounds = read_bound(cells["lowerBound"]), read_bound(cells["upperBound"])
    if (scale := cells.get("parameterScale", "lin")) not in _LOG_BASES:
        raise refusal(f"`parameterScale` cannot be {quoted(scale)}.", "Write `lin`, `log` or `log10`.")
    prior = cells.get("objectivePriorType") or cells.get("priorDistribution") or "parameterScaleUniform"
    written = cells.get("objectivePriorParameters") or cells.get("priorParameters") or ""
    arguments = [read_bound(text) for text in written.split(";") if text]
    return ParameterEntry.model_construct(**fields, **_prior(prior, arguments, bounds, _LOG_BASES[scale]))


def _prior(written: str, arguments: list[float], bounds: tuple[float, float], base: float | None) -> dict[str, Any]:
    """Return the keys of a prior, which the bounds truncate."""
    kind = written.lower().replace("-", "")
    if kind.startswith("parameterscale"):
        kind = ("log" if base else "") + kind.removeprefix("parameterscale")
        if base:
            logs = [x * math.log(base) for x in arguments]
            arguments = [math.exp(min(x, 700)) for x in logs] if kind == "loguniform" else logs
    match kind, arguments:
        case ("uniform" | "loguniform", [] | [_, _]):
            low, high = arguments or bounds
            bounds, keys = (max(low, bounds[0]), min(high, bounds[1])), dict[str, Any]()
        case ("normal", [mean, sd]):
            keys = {"mean": mean, "sd": sd}
        case ("lognormal", [meanlog, sdlog]):
            keys = {"meanlog": meanlog, "sdlog": sdlog}
        case ("gamma", [shape, scale]) if scale > 0:
            keys = {"shape": (shape, 1 / scale)}
        case ("exponential", [scale]):
            keys = {"mean": scale}
        case _:
            cause = f"The prior {quoted(written)} with {len(arguments)} parameters is none that tbua has."
            raise refusal(cause, f"Of PEtab's priors, use {_PRIORS}, with their parameters parted by `;`.")
    if bounds[0] > bounds[1]:
        raise refusal("No value lies within the bounds and the prior.", "Correct them.")
    return {"distribution": kind, "range": bounds, **keys}
