"""The thresholds, curves and grids of one aim, for the model's levers."""

import pandas as pd

from tbua.analyses.control.curves import control_curve, lever_grid
from tbua.analyses.control.response import Sample
from tbua.analyses.control.side_effects import SideEffects
from tbua.analyses.control.thresholds import search_lever, threshold_rows
from tbua.analyses.ensemble import Ensemble
from tbua.results.codes import join, with_codes
from tbua.results.reasons.dependence import PARTNERS_HELD


def lever_tables(
    ensemble: Ensemble, sample: Sample, grid_draws: int, grid_points: int, remark: str = ""
) -> dict[str, pd.DataFrame]:
    """Under the names and columns that R0 < 1 has. `remark` ends the note of each threshold."""
    model, pairs = ensemble.experiment.model, ensemble.experiment.grids
    names = dict.fromkeys([*model.levers, *(name for pair in pairs for name in pair)])
    searched = {name: search_lever(sample, name, model.parameters[name]) for name in names}
    tables = {}
    if levers := [searched[name] for name in model.levers]:
        side_effects = SideEffects(ensemble, sample)
        rows = [
            {**row, "note": join(row["note"], PARTNERS_HELD if ensemble.inputs.partners(lever.name) else "", remark)}
            for lever in levers
            for row in threshold_rows(lever, side_effects)
        ]
        tables["thresholds"] = pd.DataFrame(with_codes(rows))
        tables["control_curves"] = pd.concat(map(control_curve, levers), ignore_index=True)
    if pairs:
        grids = [lever_grid(sample.first(grid_draws), searched[x], searched[y], grid_points) for x, y in pairs]
        tables["lever_grids"] = pd.concat(grids, ignore_index=True)
    return tables
