"""The pooled outcomes, their changes and the goals, and how much of each variance is due to structure."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.study.mixture import Mixture, values_of
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.codes import join, with_codes
from tbua.results.reasons import study as reasons
from tbua.stats.failures import dropped_note, too_many_failed
from tbua.stats.model_averaging import mixture_moments, mixture_quantiles

_LEVELS = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def outcome_tables(mixture: Mixture) -> dict[str, pd.DataFrame]:
    """Return the pooled `outcomes`, `comparisons` and `goals`."""
    rows = {"outcomes": _outcomes(mixture), "comparisons": _changes(mixture), "goals": _goals(mixture)}
    return {name: pd.DataFrame(with_codes(own)) for name, own in rows.items()}


def _outcomes(mixture: Mixture) -> Iterator[dict[str, Any]]:
    for (scenario, outcome), own in mixture.rows("outcomes", "scenario", "outcome").items():
        row = _summary(mixture, outcome, [values_of(entry, scenario, outcome) for entry in mixture.entries])
        yield {"scenario": scenario, "outcome": outcome, "failed": own["failed"].sum(), **row}


def _changes(mixture: Mixture) -> Iterator[dict[str, Any]]:
    for (scenario, outcome), own in mixture.rows("comparisons", "scenario", "outcome").items():
        if scenario != BASELINE.name and outcome in mixture.outcomes:
            changes = [values_of(x, scenario, outcome) - values_of(x, BASELINE.name, outcome) for x in mixture.entries]
            row = _summary(mixture, outcome, changes)
            if row["n"]:
                row |= {"mean_change": row.pop("mean"), **{x: mixture.mean(own[x]) for x in ("p_lower", "p_higher")}}
                del row["sd"]
                if not row["p_lower"] + row["p_higher"]:  # what differs is solver noise
                    row["structure_share"] = np.nan
            yield {"scenario": scenario, "outcome": outcome, **row}


def _summary(mixture: Mixture, outcome: str, draws: list[np.ndarray]) -> dict[str, Any]:
    """Return the mixture's moments and quantiles. An entry keeps its weight, whatever its number of sound runs."""
    if mismatch := mixture.outcomes[outcome]:
        return {"n": 0, "note": mismatch}
    samples = [values[np.isfinite(values)] for values in draws]
    failures = [(len(values) - len(sample), len(values)) for values, sample in zip(draws, samples, strict=True)]
    for name, (failed, rows) in zip(mixture.names, failures, strict=True):
        if too_many_failed(failed, rows):
            why = f"it has no value in {failed:,} of the {rows:,} runs of {name}"
            return {"n": 0, "note": reasons.NOT_POOLED(why=why)}
    mean, sd, share = mixture_moments(samples, mixture.weights)
    quantiles = dict(zip(_LEVELS, mixture_quantiles(samples, mixture.weights, list(_LEVELS.values())), strict=True))
    note = join(mixture.notes(dropped_note(*x) for x in failures), notes.CONSTANT_OUTCOME if np.isnan(share) else "")
    return {"mean": mean, "sd": sd, **quantiles, "n": sum(map(len, samples)), "structure_share": share, "note": note}


def _goals(mixture: Mixture) -> Iterator[dict[str, Any]]:
    for (scenario, goal), own in mixture.rows("goals", "scenario", "goal").items():
        row = {"scenario": scenario, "goal": goal, "condition": own["condition"].iloc[0], "label": own["label"].iloc[0]}
        if obstacle := _obstacle(mixture, own):
            yield {**row, "n": 0, "note": obstacle}
        else:
            # The entries share a seed, so their errors may all go one way: the limits are averaged too.
            chances = {column: mixture.mean(own[column]) for column in ("probability", "ci_low", "ci_high")}
            yield {**row, **chances, "n": own["n"].sum(), "note": ""}


def _obstacle(mixture: Mixture, goal: pd.DataFrame) -> str:
    """Return the reason that the entries' rows on a goal cannot be pooled; "" if they can."""
    conditions = {"".join(text.split()) for text in goal["condition"]}
    if len(conditions) > 1:
        return reasons.NOT_POOLED(why="the entries state it differently")
    read = re.findall(r"\w+(?:\[[^\]]*\])?", goal["condition"].iloc[0])
    if mismatch := next(filter(None, map(mixture.outcomes.get, read)), ""):
        return mismatch
    unknown = [name for name, chance in zip(mixture.names, goal["probability"], strict=True) if np.isnan(chance)]
    return reasons.NOT_POOLED(why=f"it has no probability in {', '.join(unknown)}") if unknown else ""
