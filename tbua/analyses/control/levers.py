"""What the model's levers must do to meet one aim."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tbua.analyses.control.aims import Aim
from tbua.analyses.control.curves import LeverGrid, curve_rows
from tbua.analyses.control.elimination import EliminationAim
from tbua.analyses.control.outcomes import with_outcome
from tbua.analyses.control.response import AimSample, share_met
from tbua.analyses.control.search import first_values
from tbua.analyses.control.side_effects import SideEffects
from tbua.analyses.control.thresholds import PROBABILITIES, SearchedLever, search_lever, threshold_rows
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.results.chance import CHANCE
from tbua.results.codes import join
from tbua.results.reasons.chance import NO_LEVER_SEARCH
from tbua.results.reasons.dependence import PARTNERS_HELD


@dataclass(frozen=True)
class LeverRows:
    thresholds: list[dict[str, Any]]
    curves: list[dict[str, Any]] = field(default_factory=list)
    grids: list[dict[str, Any]] = field(default_factory=list)


def lever_rows(
    ensemble: Ensemble, part: HypercubePart, aim: Aim, elimination: EliminationAim | None = None
) -> LeverRows:
    """Return each lever's thresholds and curve, and the grids of the study's pairs of levers.

    With `elimination`, the aim is R0 < 1. That is searched first, and stands wherever no endemic state is found.
    """
    model, pairs = ensemble.experiment.model, ensemble.experiment.grids
    if why := aim.undefined or (NO_LEVER_SEARCH if CHANCE in aim.depends_on else ""):
        return LeverRows([{"lever": x, "probability": p, "note": why} for x in model.levers for p in PROBABILITIES])
    sample = AimSample(aim, part.draws, part.n, part.total, ensemble.inputs.effective).first(aim.size.lever_draws)
    names = dict.fromkeys([*model.levers, *(axis.lever for pair in pairs for axis in pair)])
    searched = {name: search_lever(sample, name, model.parameters[name]) for name in names}
    if elimination:
        searched = {name: _for_elimination(lever, elimination) for name, lever in searched.items()}
    rows, side_effects = LeverRows([]), SideEffects(ensemble, sample)
    for lever in (searched[name] for name in model.levers):
        remark = join(
            PARTNERS_HELD if ensemble.inputs.partners(lever.name) else "",
            elimination.note(lever.response.sample.aim is elimination) if elimination else aim.timing_note,
        )
        rows.thresholds.extend(
            {**row, "note": join(row["note"], remark)} for row in threshold_rows(lever, side_effects)
        )
        curve = _curve_of_both(lever, sample, elimination) if elimination else curve_rows(lever)
        rows.curves.extend(with_outcome(curve, sample, lever.response))
    for x, y in pairs:
        first, second = searched[x.lever], searched[y.lever]
        grid = LeverGrid(sample.first(aim.size.grid_draws), first, second, aim.size.grid_side, (x, y))
        rows.grids.extend(_grid_of_both(grid, elimination) if elimination else grid.rows())
    return rows


def _for_elimination(lever: SearchedLever, aim: EliminationAim) -> SearchedLever:
    """Return the lever searched anew for elimination, if that asks more of it than R0 < 1."""
    response, sample = lever.response, lever.response.sample
    if lever.name in sample.aim.depends_on:
        values, r0 = response.known, np.array([response.first_scores(value) for value in response.known])
    else:
        values = first_values(lever.parameter, aim)
        r0 = np.tile(response.first_scores(lever.parameter.value), (len(values), 1))
    if not aim.is_stricter(sample.draws, {lever.name: np.array(values)}, r0):
        return lever
    anew = search_lever(replace(sample, aim=aim).first(aim.size.lever_draws), lever.name, lever.parameter)
    return replace(anew, scan=replace(lever.scan, values=anew.scan.values))  # the notes say how R0 itself moves


def _curve_of_both(lever: SearchedLever, of_r0: AimSample, aim: EliminationAim) -> Iterator[dict[str, Any]]:
    """Yield the curve with the probabilities of R0 < 1 and of elimination."""
    searched = lever.response.sample
    for row in curve_rows(lever):
        if searched.aim is aim:
            below_one = share_met(of_r0.first(searched.n).scores({lever.name: row["value"]}))
            yield {**row, "probability": below_one, "p_elimination": row["probability"]}
        else:
            yield {**row, "p_elimination": aim.unless_unknown(row["probability"])}


def _grid_of_both(grid: LeverGrid, aim: EliminationAim) -> list[dict[str, Any]]:
    if not aim.is_stricter(grid.sample.draws, grid.levers, grid.scores):
        return [{**row, "p_elimination": aim.unless_unknown(row["probability"])} for row in grid.rows()]
    grid = replace(grid, sample=grid.sample.first(aim.size.grid_draws))
    scores = aim.grid_scores(grid.sample.draws, grid.sample.n, grid.levers)
    return [{**row, "p_elimination": share_met(x)} for row, x in zip(grid.rows(), scores, strict=True)]
