"""For one lever, the values that meet an aim with each probability, and whether they are an option."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

from tbua.analyses.control.aims import AimWords
from tbua.analyses.control.response import AimSample, LeverResponse, stated_range
from tbua.analyses.control.search import Crossing, LeverScan, crossings, scan
from tbua.analyses.control.side_effects import SideEffects
from tbua.model.model import Parameter
from tbua.results import notes
from tbua.results.reasons import control as reasons

PROBABILITIES = (0.5, 0.8, 0.95)
_MOST_EFFECTS = 3  # that a note describes
_OPEN_END = "the interval is open: the sample does not bound the value on the side that is left empty"


@dataclass(frozen=True)
class SearchedLever:
    """A lever that has been scanned, with its crossings for each probability, the one to report first.

    That is the nearest to its value, in the direction of policy if there is one there.
    """

    parameter: Parameter
    response: LeverResponse
    scan: LeverScan
    crossings: dict[float, list[Crossing]]

    @property
    def name(self) -> str:
        return self.response.lever

    @property
    def words(self) -> AimWords:
        return self.response.sample.aim.words

    @property
    def thresholds(self) -> list[float]:
        return [found[0].value for found in self.crossings.values() if found]


def search_lever(sample: AimSample, name: str, parameter: Parameter) -> SearchedLever:
    levels = [level for p in PROBABILITIES for level in (p, *sample.interval(p))]
    response = LeverResponse(sample, name, levels)
    if name in sample.aim.reads:
        scanned = scan(response, parameter, PROBABILITIES)
    else:
        scanned = LeverScan((parameter.value,), rises=0.0, turns=0.0)
    found = {p: crossings(response, scanned.values, p, near=parameter.value) for p in PROBABILITIES}
    for probability, nearest_first in found.items():
        if not response.gap(parameter.value, probability) < 0:
            nearest_first.sort(key=lambda crossing: _is_wrong_way(parameter, crossing.value))
    return SearchedLever(parameter, response, scanned, found)


def _is_wrong_way(parameter: Parameter, value: float) -> bool:
    return parameter.direction == ("raise" if value < parameter.value else "lower")


def threshold_rows(lever: SearchedLever, side_effects: SideEffects) -> list[dict[str, Any]]:
    rows = []
    for probability in PROBABILITIES:
        row = _row(lever, probability)
        judged = _verdict(lever, probability, side_effects)
        rows.append({**row, **judged, "note": notes.join(row["note"], judged.get("note", ""))})
    return rows


def _verdict(lever: SearchedLever, probability: float, side_effects: SideEffects) -> dict[str, str]:
    """Return the columns `verdict` and `harms`, and the reasons as `note`."""
    parameter, response, found = lever.parameter, lever.response, lever.crossings[probability]
    if response.gap(parameter.value, probability) < 0:
        return {"verdict": reasons.ALREADY_MET}
    if not found:
        gaps = [gap for value in lever.scan.values if not math.isnan(gap := response.gap(value, probability))]
        return {"verdict": reasons.NOT_ENOUGH if gaps and min(gaps) >= 0 else ""}
    effects = side_effects.notes(lever.name, found[0].value)
    harms = "; ".join(name for name, note in effects.items() if reasons.HARMFUL.is_in(note.codes))
    verdict, why = reasons.HARMFUL_VERDICT if harms else reasons.OPTION, ""
    if _is_wrong_way(parameter, found[0].value):
        move = "fall" if parameter.direction == "raise" else "rise"
        verdict, why = reasons.WRONG_WAY_VERDICT, reasons.WRONG_WAY(move=move, direction=parameter.direction)
    return {
        "verdict": verdict,
        "harms": harms,
        "note": notes.join(why, *islice(filter(None, effects.values()), _MOST_EFFECTS)),
    }


def _row(lever: SearchedLever, probability: float) -> dict[str, Any]:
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
        row["direction"] = "at least" if found[0].met_above else "at most"
        row["ci_low"], row["ci_high"] = ends = _interval(lever, probability, found[0])
        if any(map(math.isnan, ends)):
            row["note"] = notes.join(row["note"], _OPEN_END)
    if found and math.isnan(row["p_nominal"]):
        undefined = f"{lever.words.subject} is not defined in too many draws at the lever's nominal value"
        row["note"] = notes.join(row["note"], undefined)
    return row


def _interval(lever: SearchedLever, probability: float, threshold: Crossing) -> tuple[float, float]:
    """Return the thresholds at the ends of the probability's 95% interval; NaN for an end that has none."""
    response = lever.response
    if not response.sample.is_uncertain_without(lever.name):
        return threshold.value, threshold.value
    ends = []
    for level in response.sample.interval(probability):
        found = crossings(response, lever.scan.values, level, near=threshold.value)
        ends.append(next((c.value for c in found if c.met_above == threshold.met_above), math.nan))
    return (ends[0], ends[1]) if threshold.met_above else (ends[1], ends[0])


def _value_note(lever: SearchedLever, probability: float) -> str:
    nearest, *others = lever.crossings[probability]
    words, parts = lever.words, []
    if lever.response.gap(lever.parameter.value, probability) < 0:
        parts.append(
            f"{words.subject} is already {words.met} with this probability at the nominal {lever.parameter.value:.4g}, "
            f"so the value is how far the lever can move before {words.aim} is lost"
        )
    low, high = stated_range(lever.parameter)
    if lever.parameter.distribution is not None and not low <= nearest.value <= high:
        parts.append(f"the value lies outside the lever's range, {low:.4g} to {high:.4g}")
    if others:
        places = ", ".join(f"{value:.4g}" for value in sorted(crossing.value for crossing in others))
        way = " in the lever's direction" if _passes_over(lever.parameter, nearest, others) else ""
        parts.append(f"this is the threshold nearest the nominal value{way}, and there are others, at {places}")
    return notes.join(*parts)


def _passes_over(parameter: Parameter, chosen: Crossing, others: list[Crossing]) -> bool:
    return any(abs(other.value - parameter.value) < abs(chosen.value - parameter.value) for other in others)


def _no_value_note(lever: SearchedLever, probability: float) -> str:
    response, words = lever.response, lever.words
    usable = [value for value in lever.scan.values if not math.isnan(response.share(value))]
    if not usable:
        return f"{notes.TOO_MANY_FAILED}, at every value of the lever"
    enough = [value for value in usable if response.gap(value, probability) < 0]
    if enough == usable:
        return f"{words.subject} is already {words.met} with this probability, whatever the lever's value"
    if enough:
        undefined = f"{words.subject} is not defined"
        nearest = min(enough, key=lambda value: abs(value - lever.parameter.value))
        return f"no threshold: {nearest:.4g} is enough, but {words.aim} begins among values where {undefined}"
    # Rounded down, so that a near miss never reads as the probability asked for.
    best = math.floor(1000 * max(map(response.share, usable)) + 1e-9) / 1000
    searched = f" from {usable[0]:.3g} to {usable[-1]:.3g}" if len(usable) > 1 else ""
    never = "stays under 0.001" if response.sample.n >= 1000 else "is 0 in this sample"
    reach = f"reaches only {best:g}" if best else never
    return f"no value is enough:{searched} the probability of {words.aim} {reach}"


def _effect_note(lever: SearchedLever) -> str:
    if lever.name not in lever.response.sample.aim.depends_on:
        return f"{lever.words.subject} does not depend on this lever"
    rises, turns = lever.scan.rises, lever.scan.turns
    return notes.join(
        f"raising the lever makes things worse: it {lever.words.worsens}{_in_draws(rises)}" if rises else "",
        f"the effect is not monotonic: {lever.words.turns} along the lever{_in_draws(turns)}" if turns else "",
    )


def _in_draws(share: float) -> str:
    if share == 1:
        return ""
    return " in over 99.9% of the draws" if share > 0.999 else f" in {100 * share:.3g}% of the draws"


def _sample_note(sample: AimSample, defined: int) -> str:
    return notes.join(notes.part_of_draws(sample.n, sample.total), sample.undefined_note(defined))
