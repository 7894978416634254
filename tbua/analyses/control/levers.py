"""What the model's levers must do to meet one aim."""

from dataclasses import dataclass, field
from typing import Any

from tbua.analyses.control.aims import Aim
from tbua.analyses.control.curves import curve_rows, grid_rows
from tbua.analyses.control.response import AimSample
from tbua.analyses.control.side_effects import SideEffects
from tbua.analyses.control.thresholds import PROBABILITIES, search_lever, threshold_rows
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.results.codes import join
from tbua.results.reasons.dependence import PARTNERS_HELD


@dataclass(frozen=True)
class LeverRows:
    thresholds: list[dict[str, Any]]
    curves: list[dict[str, Any]] = field(default_factory=list)
    grids: list[dict[str, Any]] = field(default_factory=list)


def lever_rows(ensemble: Ensemble, part: HypercubePart, aim: Aim) -> LeverRows:
    """Return each lever's thresholds and curve, and the grids of the study's pairs of levers."""
    model, pairs = ensemble.experiment.model, ensemble.experiment.grids
    if aim.undefined:
        return LeverRows(
            [{"lever": x, "probability": p, "note": aim.undefined} for x in model.levers for p in PROBABILITIES]
        )
    sample = AimSample(aim, part.draws, part.n, part.total, ensemble.inputs.effective).first(aim.size.lever_draws)
    names = dict.fromkeys([*model.levers, *(name for pair in pairs for name in pair)])
    searched = {name: search_lever(sample, name, model.parameters[name]) for name in names}
    side_effects = SideEffects(ensemble, sample)
    thresholds = [
        {**row, "note": join(row["note"], PARTNERS_HELD if ensemble.inputs.partners(name) else "", aim.timing_note)}
        for name in model.levers
        for row in threshold_rows(searched[name], side_effects)
    ]
    curves = [row for name in model.levers for row in curve_rows(searched[name])]
    return LeverRows(thresholds, curves, [row for x, y in pairs for row in grid_rows(sample, searched[x], searched[y])])
