"""The choice on the pooled draws, each entry's own choice, and what knowing the structure is worth."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.economics.cost_effectiveness import decision_tables
from tbua.analyses.economics.options import Options
from tbua.analyses.study.mixture import Mixture, shared, values_of
from tbua.model.decisions import Economics
from tbua.model.study import BASELINE
from tbua.results.chance import CHANCE
from tbua.results.codes import join, with_codes
from tbua.results.model_results import ModelResults
from tbua.results.reasons import study as reasons
from tbua.sampling.designs.hypercube import SLICES
from tbua.sampling.inputs import Resampling
from tbua.stats.economics.information import mean_with_interval
from tbua.stats.failures import dropped_note
from tbua.stats.model_averaging import draw_weights, mixture_moments


@dataclass(frozen=True)
class PooledEconomics:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)  # by entry: its `choice` and `loss`


def pooled_economics(mixture: Mixture) -> PooledEconomics:
    """Return the economic tables of the mixture. Its entries all have the same `economics`, or none."""
    stored = [entry.tables["cost_effectiveness"] for entry in mixture.entries]
    if not len(stored[0]):
        return PooledEconomics()
    first = stored[0].iloc[0]
    economics = Economics(first["cost_outcome"], first["health_outcome"], float(first["willingness_to_pay"]))
    names = shared([mixture.scenarios, *(table["scenario"][table["verdict"] != ""] for table in stored)])
    obstacle = mixture.outcomes.get(economics.cost) or mixture.outcomes.get(economics.health)
    if obstacle or len(names) < 2:
        note = obstacle or reasons.NOT_POOLED(why="the entries have no scenario that all of them can value")
        row = {"scenario": BASELINE.name, "n": 0, "note": note}
        row |= {column: first[column] for column in ("willingness_to_pay", "cost_outcome", "health_outcome")}
        return PooledEconomics({"cost_effectiveness": pd.DataFrame(with_codes([row]))})

    own = [_stored_options(entry, names, economics) for entry in mixture.entries]
    others = dict.fromkeys(name for table in stored for name in table["scenario"] if name not in names)
    note = join(mixture.notes(x.note for x in own), reasons.NOT_SHARED(names=", ".join(others)) if others else "")
    pooled = _pooled_options(own, mixture, note)
    information, choices = _worth_of_structure(pooled, own, mixture, economics.willingness_to_pay)
    return PooledEconomics({**decision_tables(pooled, economics, names), "information": information}, choices)


def _stored_options(entry: ModelResults, names: list[str], economics: Economics) -> Options:
    """Return an entry's options from its stored draws."""
    rows = entry.tables["cost_effectiveness"].set_index("scenario").loc[names]
    arrays = []
    for column, outcome in (("cost", economics.cost), ("health", economics.health)):
        # Options whose stored means are equal differ by solver noise alone, which the entry has taken out.
        means = rows[column].tolist()
        arrays.append([values_of(entry, names[means.index(mean)], outcome) for mean in means])
    kept = np.asarray(np.isfinite(arrays).all(axis=(0, 1)))
    costs, health = np.array(arrays)[:, :, kept]
    measure = entry.description.outcomes.get(economics.health)
    sign = 1.0 if measure and measure.higher_is_better else -1.0
    slices = Resampling(np.flatnonzero(kept) % SLICES, kept.sum())
    benefits = economics.willingness_to_pay * sign * (health - health[0]) - (costs - costs[0])
    # Draws that repeat, or follow a chain, are worth less than slices show. The entry's own intervals know how much.
    shown = np.array([x.high - x.low for x in (mean_with_interval(row, slices) for row in benefits)])
    stated = (rows["ci_high"] - rows["ci_low"]).to_numpy()
    inflation = max(1.0, stated.sum() / shown.sum()) if shown.sum() else 1.0
    resampling = Resampling(slices.groups, slices.effective, inflation)
    options = Options(names, costs, health, sign, kept, resampling, dropped_note(int((~kept).sum()), len(kept)), {})
    if CHANCE not in entry.draws:
        return options
    varying = entry.draws.columns.intersection(list(entry.tables["parameters"]["parameter"]))
    return replace(options, chance_with={name: entry.draws[name].to_numpy()[kept] for name in varying})


def _pooled_options(own: list[Options], mixture: Mixture, note: str) -> Options:
    """Return the entries' draws end to end. A slice spans the entries, whose errors go together under one seed."""
    counts = [options.costs.shape[1] for options in own]
    groups = np.concatenate([options.resampling.groups for options in own])
    return Options(
        names=own[0].names,
        costs=np.hstack([options.costs for options in own]),
        health=np.hstack([options.health for options in own]),
        sign=own[0].sign,
        kept=np.concatenate([options.kept for options in own]),
        resampling=Resampling(groups, sum(counts), max(options.resampling.inflation for options in own)),
        note=note,
        left_out={},
        weights=draw_weights(mixture.weights, counts),
        parts=own,
    )


def _worth_of_structure(
    pooled: Options, own: list[Options], mixture: Mixture, willingness: float
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """Return the table `information`, and each entry's choice with what the pooled choice loses if it is right."""
    benefits = pooled.net_benefits(willingness)
    chosen, of_each = pooled.chosen(benefits), [options.net_benefits(willingness) for options in own]
    best = [options.chosen(each) for options, each in zip(own, of_each, strict=True)]
    losses = [each[option] - each[chosen] for each, option in zip(of_each, best, strict=True)]
    worth = mean_with_interval(np.concatenate(losses), pooled.resampling, pooled.weights)
    whole = pooled.evpi(willingness).value
    # As for a parameter, the index is of the chosen option's net benefit, or of the runner-up's to the baseline.
    described = chosen or 1 + int(pooled.mean(benefits)[1:].argmax())
    row = {
        "parameter": reasons.STRUCTURE,
        "willingness_to_pay": willingness,
        "evppi": worth.value,
        "ci_low": max(worth.low, 0.0),
        "ci_high": worth.high,
        "share_of_evpi": worth.value / whole if whole else np.nan,
        "sobol_first": mixture_moments([each[described] for each in of_each], mixture.weights)[2],
        "net_benefit_of": pooled.names[described],
        "n": benefits.shape[1],
        "note": reasons.SAME_CHOICE if set(best) == {chosen} else "",
    }
    choices = [{"choice": pooled.names[x], "loss": loss.mean()} for x, loss in zip(best, losses, strict=True)]
    return pd.DataFrame(with_codes([row])), dict(zip(mixture.names, choices, strict=True))
