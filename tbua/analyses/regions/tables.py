"""The table `regions`: a box is found on half of the draws, and measured on the other half."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.control.aims import GoalAim
from tbua.analyses.economics.options import options_of
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.quantities import with_changes
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.codes import with_codes
from tbua.results.reasons import regions as reasons
from tbua.stats.boxes import correlation, find_box, inside
from tbua.stats.failures import too_many_failed

_MOST_ROWS = 10_000
_FEWEST = 15  # of either kind, in each half
_CONFIRMED = 3.0  # standard errors, in the half that checks the box
_SIDES = {(True, False): "above", (False, True): "below", (True, True): "between"}


def region_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    if not set(ensemble.inputs.names) - {CHANCE} or not (experiment.goals or experiment.economics):
        return {}
    part = HypercubePart(ensemble, MOST_DRAWS)
    rows = [
        {"question": question, "scenario": scenario, **row}
        for question, scenario, marks in _questions(ensemble, part)
        for row in _rows(ensemble, part, marks)
    ]
    return {"regions": pd.DataFrame(with_codes(rows))}


def _questions(ensemble: Ensemble, part: HypercubePart) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield each question and scenario, with 1 for the draws of interest, 0 for the others, and NaN for the failed."""
    experiment, baseline = ensemble.experiment, part.runs(BASELINE)
    for goal in experiment.goals:
        if not (aim := GoalAim(goal, ensemble, {})).undefined:
            name = f"{goal.name} (goal)" if goal.name == reasons.CHOICE else goal.name
            for scenario in (BASELINE, *experiment.scenarios):
                scores = aim.score(with_changes(part.runs(scenario), baseline, goal.changed, ensemble.simulator))
                yield name, scenario.name, np.where(np.isnan(scores), np.nan, scores < 1)
    if (economics := experiment.economics) and (options := options_of(ensemble, economics, part)).names:
        benefits, marks = options.net_benefits(economics.willingness_to_pay), np.full(part.n, np.nan)
        chosen = options.chosen(benefits)
        marks[options.kept] = benefits[chosen] < benefits.max(axis=0)
        yield reasons.CHOICE, options.names[chosen], marks


def _rows(ensemble: Ensemble, part: HypercubePart, marks: np.ndarray) -> list[dict[str, Any]]:
    failed = np.isnan(marks)
    if too_many_failed(int(failed.sum()), part.n):
        return [{"n": 0, "note": part.failure_note(failed)}]
    rows = np.flatnonzero(~failed)[:_MOST_ROWS]
    marked, resampling = marks[rows] == 1, part.resampling[rows]
    checks = np.unique(resampling.groups, return_inverse=True)[1] % 2 == 1
    whole = {"share": marked.mean(), "n": len(rows)}
    if min(np.count_nonzero(kind & half) for kind in (marked, ~marked) for half in (checks, ~checks)) < _FEWEST:
        return [{**whole, "note": reasons.ONE_SIDED(count=int(marked.sum()), rows=len(rows))}]
    names = [name for name in ensemble.inputs.names if name != CHANCE]
    inputs, effective = np.array([part.draws[name][rows] for name in names]), resampling.effective / 2
    box = _rounded(find_box(inputs[:, ~checks], marked[~checks], effective), inputs)
    within, marked = inside(inputs[:, checks], box), marked[checks]
    hits = int(np.count_nonzero(within & marked))
    if correlation(hits, within.sum(), marked) * np.sqrt(effective) < _CONFIRMED:
        return [{**whole, "note": reasons.NO_BOX}]
    measured = {"coverage": hits / marked.sum(), "density": hits / within.sum(), "share": marked.mean()}
    return [
        {
            "parameter": name,
            "low": low if np.isfinite(low) else part.draws[name].min(),
            "high": high if np.isfinite(high) else part.draws[name].max(),
            "side": _SIDES[np.isfinite(low), np.isfinite(high)],
            **measured,
            "n": len(marked),
            "note": notes.join(part.failure_note(failed)),
        }
        for name, (low, high) in zip(names, box, strict=True)
        if np.isfinite([low, high]).any()
    ]


def _rounded(box: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the box with the fewest digits, from three, that move each side past under 0.5% of the draws."""
    box = box.copy()
    for axis, end in np.argwhere(np.isfinite(box)):
        edge, values = box[axis, end], inputs[axis]
        shorter = (float(f"{edge:.{digits}g}") for digits in range(3, 17))
        box[axis, end] = next((x for x in shorter if np.mean((values - x) * (values - edge) <= 0) < 0.005), edge)
    return box
