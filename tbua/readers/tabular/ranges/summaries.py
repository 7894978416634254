"""A summary of a posterior, as Stan, JAGS, R's packages and ArviZ print it, as parameters' entries."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tbua.errors import TbuaError
from tbua.problems import refusal
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.ranges.headers import role_of
from tbua.readers.tabular.table import DataTable
from tbua.sampling.distributions import SUPPORT, Distribution
from tbua.sampling.shapes import from_moments

NO_PARAMETERS = re.compile(r"\w+__|deviance|lprior|log-posterior")
_MEAN = re.compile(r"mean|muvect|estimate|postmean")
_SD = re.compile(r"sd|std|stddev|sdvect|esterror")
_OF_THE_SAMPLER = re.compile(r"rhat|psrf|neff.*|ess.*|(bulk|tail)ess|sseff|mcse.*|mcerr.*|semean|naivese|timeseriesse")
_QUANTILE = re.compile(r"q([0-9.]+)|x?([0-9.]+?) ?[%.]|val([0-9.]+)pc")
_CENTRAL = re.compile(r"([lu])[-. ]([0-9]+)[%. ]+ci|eti_?([0-9]+)_([lu])b")
_DENSEST = re.compile(r"hdi_?([0-9.]+)%|hdi_?([0-9]+)_([lu])b|(lower|upper)(95)")
_FAMILIES = ("normal", "lognormal", "gamma", "beta")
_AS_GOOD = 0.1  # standard deviations: a normal distribution that misses the quantiles by no more is kept
_BEYOND_REACH = 4  # standard deviations


def is_summary_header(cells: list[str]) -> bool:
    """Whether the row heads a mean and an sd, with a sampler's diagnostics or quantiles, and no other spread."""
    keys = [_key(cell) for cell in cells[:100]]
    if not (any(map(_MEAN.fullmatch, keys)) and any(map(_SD.fullmatch, keys))):
        return False
    has_more = any(map(_OF_THE_SAMPLER.fullmatch, keys)) or any(_level(cell) for cell in cells[:100])
    return has_more and {"distribution", "low", "high", "range"}.isdisjoint(map(role_of, cells[:100]))


def _key(header: str) -> str:
    return re.sub("[^a-z]", "", header[:100].lower())


def _level(header: str) -> tuple[float, bool] | None:
    """Return the share below the number that a column holds, and whether that ends a highest-density interval."""
    text = header[:100].lower()
    with suppress(ValueError):
        if text == "median":
            return 0.5, False
        if match := _QUANTILE.fullmatch(text):
            share = float(match[match.lastindex or 0]) / 100
            # q025 and q975 have their point left out.
            return (share / 10 if re.fullmatch("q[0-9]{3}", text) else share), False
        if match := _CENTRAL.fullmatch(text) or _DENSEST.fullmatch(text):
            words = sorted(filter(None, match.groups()))
            share = float(words[0]) / 100
            share = share if len(words) == 1 else (1 - share) / 2 if words[1][0] == "l" else (1 + share) / 2
            return share, match.re is _DENSEST
    return None


def summary_rows(table: DataTable) -> Iterator[tuple[float, float, dict[tuple[float, bool], float]]]:
    """Yield each row's mean, sd and quantiles, by their `_level`."""
    mean, sd = (next(x for x, name in enumerate(table.names) if key.fullmatch(_key(name))) for key in (_MEAN, _SD))
    levels = {level: table.plain_numbers(x) for x, name in enumerate(table.names) if (level := _level(name))}
    for row, moments in enumerate(zip(table.plain_numbers(mean), table.plain_numbers(sd), strict=True)):
        given = {level: float(x[row]) for level, x in levels.items() if 0 < level[0] < 1 and np.isfinite(x[row])}
        yield float(moments[0]), float(moments[1]), given


def summary_entry(mean: float, sd: float, quantiles: dict[tuple[float, bool], float]) -> ParameterEntry:
    """Return the distribution with that mean and sd whose quantiles are nearest to those of the summary."""
    if not np.isfinite(mean + sd):
        raise refusal("The row has no mean, or no sd.", "Give both, or leave the row out with `rows`.")
    if not sd > 0:
        raise refusal(f"The sd is {sd:g}, perhaps by rounding.", "Print more digits, or leave the row out with `rows`.")
    misfits = {}
    for family in _FAMILIES:
        low, high = SUPPORT[family]
        with suppress(TbuaError):
            if family == "normal" or (quantiles and all(low <= x <= high for x in quantiles.values())):
                own = from_moments(family, mean, sd)
                misfits[family] = max((abs(_end(own, *at) - x) / sd for at, x in quantiles.items()), default=0)
    # A positive parameter must not get a normal distribution that reaches below 0.
    if len(misfits) > 1 and mean < _BEYOND_REACH * sd:
        del misfits["normal"]
    best = min(misfits, key=lambda family: misfits[family] - _AS_GOOD * (family == "normal"), default="normal")
    value = quantiles.get((0.5, False), mean)
    return ParameterEntry.model_construct(value=value, distribution=best, mean=mean, sd=sd)


def _end(distribution: Distribution, share: float, is_densest: bool) -> float:
    """Return a quantile; or that end of the shortest interval which leaves as much outside as the central one."""
    if not is_densest:
        return float(distribution.quantile(share))
    outside = 2 * min(share, 1 - share)
    below = np.linspace(0, outside, 101)[1:-1]
    low, high = distribution.quantile(below), distribution.quantile(below + 1 - outside)
    return float((low if share < 0.5 else high)[np.argmin(high - low)])
