"""For one lever, the values that give R0 < 1 with each probability, and what a reader must know about them."""

import math
from dataclasses import dataclass
from typing import Any

from tbua.analyses.control.response import LeverResponse, Sample, stated_range
from tbua.analyses.control.search import Crossing, Scan, crossings, scan
from tbua.model.model import Parameter
from tbua.results import notes
from tbua.stats.paired import share_interval

PROBABILITIES = (0.5, 0.8, 0.95)
_OPEN_END = "the interval is open: the sample does not bound the value on the side that is left empty"


@dataclass(frozen=True)
class Lever:
    """A lever that has been scanned, with its crossings for each probability, the nearest to its value first."""

    parameter: Parameter
    response: LeverResponse
    scan: Scan
    crossings: dict[float, list[Crossing]]

    @property
    def name(self) -> str:
        return self.response.lever

    @property
    def thresholds(self) -> list[float]:
        return [found[0].value for found in self.crossings.values() if found]


def search_lever(sample: Sample, name: str, parameter: Parameter) -> Lever:
    levels = [level for p in PROBABILITIES for level in (p, *share_interval(p, sample.n))]
    response = LeverResponse(sample, name, levels)
    if name in sample.reproduction.depends_on:
        scanned = scan(response, parameter, PROBABILITIES)
    else:
        scanned = Scan((parameter.value,), rises=0.0, turns=0.0)
    found = {p: crossings(response, scanned.values, p, near=parameter.value) for p in PROBABILITIES}
    return Lever(parameter, response, scanned, found)


def threshold_rows(lever: Lever) -> list[dict[str, Any]]:
    return [_row(lever, probability) for probability in PROBABILITIES]


def _row(lever: Lever, probability: float) -> dict[str, Any]:
    response, nominal = lever.response, lever.parameter.value
    found = lever.crossings[probability]
    n = response.defined(found[0].value if found else nominal)
    answer = _value_note(lever, probability) if found else _no_value_note(lever, probability)
    row: dict[str, Any] = {
        "lever": lever.name,
        "probability": probability,
        "value": math.nan,
        "note": notes.join(answer, _effect_note(lever), _sample_note(response.sample, n)),
        "direction": "",
        "ci_low": math.nan,
        "ci_high": math.nan,
        "n": n,
        "nominal": nominal,
        "p_nominal": response.share(nominal),
    }
    if found:
        row["value"] = found[0].value
        row["direction"] = "at least" if found[0].controlled_above else "at most"
        row["ci_low"], row["ci_high"] = ends = _interval(lever, probability, found[0])
        if any(map(math.isnan, ends)):
            row["note"] = notes.join(row["note"], _OPEN_END)
    if found and math.isnan(row["p_nominal"]):
        row["note"] = notes.join(row["note"], "R0 is not defined in too many draws at the lever's nominal value")
    return row


def _interval(lever: Lever, probability: float, threshold: Crossing) -> tuple[float, float]:
    """The thresholds for the two probabilities that the sample cannot tell from this one; NaN for an open end."""
    response = lever.response
    if not response.sample.is_uncertain_without(lever.name):
        return threshold.value, threshold.value
    ends = []
    for level in share_interval(probability, response.sample.n):
        found = crossings(response, lever.scan.values, level, near=threshold.value)
        ends.append(next((c.value for c in found if c.controlled_above == threshold.controlled_above), math.nan))
    return (ends[0], ends[1]) if threshold.controlled_above else (ends[1], ends[0])


def _value_note(lever: Lever, probability: float) -> str:
    nearest, *others = lever.crossings[probability]
    parts = []
    if lever.response.gap(lever.parameter.value, probability) < 0:
        parts.append(
            f"R0 is already under 1 with this probability at the nominal {lever.parameter.value:.4g}, "
            "so the value is how far the lever can move before control is lost"
        )
    low, high = stated_range(lever.parameter)
    if lever.parameter.distribution is not None and not low <= nearest.value <= high:
        parts.append(f"the value lies outside the lever's range, {low:.4g} to {high:.4g}")
    if others:
        places = ", ".join(f"{value:.4g}" for value in sorted(crossing.value for crossing in others))
        parts.append(f"this is the threshold nearest the nominal value, and there are others, at {places}")
    return notes.join(*parts)


def _no_value_note(lever: Lever, probability: float) -> str:
    response = lever.response
    usable = [value for value in lever.scan.values if not math.isnan(response.share(value))]
    if not usable:
        return f"{notes.TOO_MANY_FAILED}, at every value of the lever"
    enough = [value for value in usable if response.gap(value, probability) < 0]
    if enough == usable:
        return "R0 is already under 1 with this probability, whatever the lever's value"
    if enough:
        nearest = min(enough, key=lambda value: abs(value - lever.parameter.value))
        return f"no threshold: {nearest:.4g} is enough, but control begins among values where R0 is not defined"
    # Rounded down, so that a near miss never reads as the probability asked for.
    best = math.floor(1000 * max(map(response.share, usable)) + 1e-9) / 1000
    searched = f" from {usable[0]:.3g} to {usable[-1]:.3g}" if len(usable) > 1 else ""
    reach = f"reaches only {best:g}" if best else "stays under 0.001"
    return f"no value is enough:{searched} the probability of control {reach}"


def _effect_note(lever: Lever) -> str:
    if lever.name not in lever.response.sample.reproduction.depends_on:
        return "R0 does not depend on this lever"
    rises, turns = lever.scan.rises, lever.scan.turns
    return notes.join(
        f"raising the lever makes things worse: it raises R0{_in_draws(rises)}" if rises else "",
        f"the effect is not monotonic: R0 both rises and falls along the lever{_in_draws(turns)}" if turns else "",
    )


def _in_draws(share: float) -> str:
    if share == 1:
        return ""
    return " in over 99.9% of the draws" if share > 0.999 else f" in {100 * share:.3g}% of the draws"


def _sample_note(sample: Sample, defined: int) -> str:
    return notes.join(notes.part_of_draws(sample.n, sample.total), sample.undefined_note(defined))
