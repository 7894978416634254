"""A parameter's value, distribution and valid bounds, from its entry; and a study's override of an entry."""

import math
from dataclasses import replace

import numpy as np

from tbua.errors import Problem
from tbua.model.model import Parameter
from tbua.problems import refusal
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.sampling.distributions import SUPPORT, WITH_MODE, Distribution
from tbua.sampling.shapes import from_interval, from_moments, from_scale, from_shape

Bounds = tuple[float, float]

_ANYTHING = (-math.inf, math.inf)
# The ways to state each distribution that has a shape of its own.
_INTERVAL, _MOMENTS, _LOGS, _SHAPE = ("ci95",), ("mean", "sd"), ("meanlog", "sdlog"), ("shape",)
_FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "normal": (_INTERVAL, _MOMENTS),
    "lognormal": (_INTERVAL, _MOMENTS, _LOGS),
    **dict.fromkeys(["beta", "gamma", "weibull", "gumbel"], (_INTERVAL, _MOMENTS, _SHAPE)),
    "exponential": (("mean",),),
    "halfcauchy": (("scale",),),
}
_ALL_FORMS = (_INTERVAL, _MOMENTS, _LOGS, _SHAPE, ("scale",))
_SHAPE_KEYS = {key for form in _ALL_FORMS for key in form}
_UNCERTAINTY_KEYS = {"range", "distribution", *_SHAPE_KEYS}
_NOTABLE_CUT = 0.05  # truncation beyond this leaves draws that visibly miss the stated mean, sd or ci95


def build_parameter(entry: ParameterEntry) -> tuple[Parameter, list[Problem]]:
    """Return the parameter and its warnings. Raises TbuaError, without a location, if the entry contradicts itself."""
    warnings: list[Problem] = []
    valid = entry.valid or _ANYTHING
    if entry.value is not None and not valid[0] <= entry.value <= valid[1]:
        raise refusal(f"The value {entry.value:g} is outside `valid`, {_shown(valid)}.", "Correct one of them.")
    spread = _spread(entry, warnings)
    if isinstance(spread, Distribution):
        _check_drawable(spread)
        distribution, lowest = spread, spread.low
        value = float(spread.quantile(0.5)) if entry.value is None else entry.value
    else:
        distribution, value, lowest = None, spread, spread
    if entry.valid is None and min(value, lowest) >= 0:
        valid = (0.0, math.inf)
    texts = entry.label, entry.unit, entry.source
    direction = "" if isinstance(entry.lever, bool) else entry.lever
    return Parameter(value, distribution, valid, bool(entry.lever), *texts, direction, _is_assumed(entry)), warnings


def _is_assumed(entry: ParameterEntry) -> bool:
    """Return what the file states; or else whether the range has no source."""
    return not entry.source.strip() if entry.assumed is None else entry.assumed


def overridden(entry: ParameterEntry, nominal: float, override: ParameterEntry) -> ParameterEntry:
    """Return `entry`, whose value is `nominal`, with the keys of `override`, less what those make obsolete."""
    new = {key: getattr(override, key) for key in override.model_fields_set}
    obsolete: set[str] = set()
    if override.distribution == "fixed":
        obsolete = _UNCERTAINTY_KEYS
    elif override.distribution and override.distribution not in SUPPORT:
        obsolete = _SHAPE_KEYS
    elif override.distribution and entry.distribution not in SUPPORT and new.keys() & _SHAPE_KEYS:
        obsolete = {"range"}  # it was the whole uncertainty, and would now truncate the new one
    elif new.keys() & _SHAPE_KEYS:
        forms = _FORMS.get(override.distribution or entry.distribution or "", _ALL_FORMS)
        obsolete = _SHAPE_KEYS.difference(*(form for form in forms if new.keys() & form))
    elif override.distribution and entry.distribution != override.distribution and entry.shape is not None:
        obsolete = {"shape"}  # its numbers mean something else in another distribution
    elif entry.distribution == "fixed" and "range" in new:
        obsolete = {"distribution"}
    changes = dict.fromkeys(obsolete) | new
    if new.keys() & _UNCERTAINTY_KEYS:
        changes.setdefault("assumed", None if override.source else True)
    elif "value" in new:
        changes.setdefault("assumed", _is_assumed(entry))
    if new.keys() & {"value", *_UNCERTAINTY_KEYS}:
        # The model file's source no longer vouches for these numbers.
        keeps_value = entry.source and entry.value is not None and "value" not in new
        changes.setdefault(
            "source", f"{entry.source} (range replaced in the study)" if keeps_value else "Set in the study"
        )
    if entry.value is None and (isinstance(override.range, float) or override.distribution == "fixed"):
        changes.setdefault("value", nominal)
    return entry.model_copy(update=changes)


def _spread(entry: ParameterEntry, warnings: list[Problem]) -> Distribution | float:
    """Return the distribution, or the one value of a fixed parameter."""
    kind = entry.distribution or "uniform"
    if kind in SUPPORT:
        return _shaped(kind, entry, warnings)
    if given := [key for form in _ALL_FORMS for key in form if getattr(entry, key) is not None]:
        kinds = [name for name, forms in _FORMS.items() if any(given[0] in form for form in forms)]
        names = f"{', '.join(kinds[:-1])} or {kinds[-1]}" if kinds[1:] else kinds[0]
        raise refusal(
            f"`{given[0]}` describes a {names} distribution only.",
            "Name one of those under `distribution`, or give `value` and `range`.",
        )
    bounds = _bounds(entry, entry.value, warnings)
    if bounds is None:
        if entry.distribution not in (None, "fixed"):
            raise refusal(f"A {kind} distribution needs a `range`.", "Add `range: [low, high]`.")
        if entry.value is None:
            raise refusal("There is neither a value nor a range.", "Give `value`, `range` or both.")
        return entry.value
    if bounds[0] == bounds[1]:
        return _fixed(bounds[0], entry, warnings)
    if kind == "fixed":
        raise refusal("A fixed parameter has a range.", "Remove `range`, or `distribution`.")
    return _bounded(kind, bounds, entry.value)


def _bounded(kind: str, bounds: Bounds, value: float | None) -> Distribution:
    low, high = bounds
    if not math.isfinite(high - low):
        raise refusal(f"A {kind} distribution needs finite bounds.", "Give two finite numbers under `range`.")
    if kind == "loguniform" and low <= 0:
        raise refusal(
            f"A loguniform range must lie above zero, and this one is {_shown(bounds)}.",
            "Give a small positive lower bound, in the parameter's own units; or use `uniform`.",
        )
    if kind not in WITH_MODE:
        return Distribution(kind, low, high)
    mode = (low + high) / 2 if value is None else value
    if not low <= mode <= high:
        raise refusal(
            f"The value {mode:g} is the mode of the {kind} distribution, and is outside its range, {_shown(bounds)}.",
            "Correct `value` or `range`.",
        )
    return Distribution(kind, low, high, (mode,))


def _shaped(kind: str, entry: ParameterEntry, warnings: list[Problem]) -> Distribution | float:
    whole = _untruncated(kind, entry)
    if not isinstance(whole, Distribution):
        return _fixed(whole, entry, warnings)
    _check_drawable(whole)
    centre = float(whole.quantile(0.5)) if entry.value is None else entry.value
    low, high = _bounds(entry, centre, warnings) or entry.valid or _ANYTHING
    if low == high:
        return _fixed(low, entry, warnings)
    cut = replace(whole, low=max(low, whole.low), high=min(high, whole.high))
    if cut.low >= cut.high or not cut.kept_share > 1e-9:
        raise refusal(
            f"The bounds {_shown((low, high))} hold next to none of this {kind} distribution.",
            "Check that all its numbers are in the parameter's own units.",
        )
    if cut.kept_share < 1 - _NOTABLE_CUT:
        first, last = cut.quantile([0.025, 0.975])
        warnings.append(
            Problem(
                f"Truncation removes {1 - cut.kept_share:.0%} of the {kind} distribution, so the draws differ from "
                f"what is stated: 95% of them lie from {first:.4g} to {last:.4g}.",
                "If that is not meant, widen the bounds, or choose a distribution that stays within them.",
            )
        )
    return cut


def _untruncated(kind: str, entry: ParameterEntry) -> Distribution | float:
    given = {key for key in _SHAPE_KEYS if getattr(entry, key) is not None}
    forms = _FORMS[kind]
    wanted = ", or ".join(" and ".join(f"`{key}`" for key in form) for form in forms)
    if foreign := sorted(given.difference(*forms)):
        raise refusal(f"A {kind} distribution takes no `{foreign[0]}`.", f"Give it {wanted}.")
    used = [form for form in forms if given.intersection(form)]
    if len(used) > 1:
        first, second = (" or ".join(f"`{key}`" for key in form) for form in used[:2])
        raise refusal(f"{first} and {second} are both given.", f"Keep {wanted}.")
    if entry.ci95 is not None:
        low, high = entry.ci95
        return low if low == high and math.isfinite(low) else from_interval(kind, low, high)
    if entry.shape is not None:
        return from_shape(kind, *entry.shape)
    if entry.scale is not None:
        return from_scale(kind, "scale", entry.scale)
    if entry.mean is not None and kind == "exponential":
        return from_scale(kind, "mean", entry.mean)
    if entry.meanlog is not None and entry.sdlog is not None:
        if not entry.sdlog > 0:
            raise refusal(f"The `sdlog`, {entry.sdlog:g}, is not above 0.", "Give a positive number.")
        return Distribution(kind, *SUPPORT[kind], (entry.meanlog, entry.sdlog))
    # Only a normal distribution leaves no doubt whether `value` is its mean or its median.
    mean = entry.value if entry.mean is None and kind == "normal" else entry.mean
    if mean is None or entry.sd is None:
        interval = ": bounds that are a 95% interval go under `ci95`" if _INTERVAL in forms else ""
        raise refusal(f"A {kind} distribution needs {wanted}.", f"Add them. A range only truncates it{interval}.")
    if entry.sd < 0:
        raise refusal(f"The `sd`, {entry.sd:g}, is negative.", "Give a positive number.")
    return from_moments(kind, mean, entry.sd) if entry.sd else mean


def _bounds(entry: ParameterEntry, centre: float | None, warnings: list[Problem]) -> Bounds | None:
    """Return the entry's range as two numbers within `valid`."""
    least, most = entry.valid or _ANYTHING
    if entry.range is None:
        return None
    if isinstance(entry.range, tuple):
        if entry.range[0] < least or entry.range[1] > most:
            raise refusal(
                f"The range {_shown(entry.range)} reaches outside `valid`, {_shown((least, most))}.",
                "Narrow `range`, or widen `valid`.",
            )
        return entry.range
    if centre is None:
        raise refusal("A range in percent needs a `value`.", "Add `value`, or write `range: [low, high]`.")
    # Fifteen digits: 0.3 + 10% is the 0.33 that the user means, not 0.32999999999999996.
    low, high = (float(f"{centre + sign * abs(centre) * entry.range:.15g}") for sign in (-1, 1))
    if entry.valid is None and low < 0 < centre:
        least = 0.0
        cause = f"{centre:g} ± {entry.range:.0%} reaches below zero, and is cut there."
        warnings.append(Problem(cause, "Write `range: [low, high]`, or state `valid`."))
    if entry.range == 0 or low > most or high < least:
        return centre, centre
    return max(low, least), min(high, most)


def _fixed(point: float, entry: ParameterEntry, warnings: list[Problem]) -> float:
    least, most = entry.valid or _ANYTHING
    if entry.value not in (None, point) or not (least <= point <= most and math.isfinite(point)):
        raise refusal(f"The only value in the range is {point:g}, against `value` or `valid`.", "Make them agree.")
    if entry.distribution != "fixed":
        is_share_of_zero = isinstance(entry.range, float) and point == 0
        why = "A percentage of zero is zero" if is_share_of_zero else "Its bounds are equal"
        fix = "Write `range: [low, high]` to vary it, or the number alone to fix it."
        warnings.append(Problem(f"{why}, so it is fixed at {point:g}.", fix))
    return point


def _check_drawable(distribution: Distribution) -> None:
    with np.errstate(all="ignore"):
        draws = distribution.quantile([0, 0.025, 0.5, 0.975, 1])
    if not (np.isfinite(draws).all() and draws[1] < draws[3]):
        raise refusal(
            "The distribution is too wide or too narrow to draw from in floating point.",
            "Check its numbers, or rescale the parameter.",
        )


def _shown(bounds: Bounds) -> str:
    return f"[{bounds[0]:g}, {bounds[1]:g}]"
