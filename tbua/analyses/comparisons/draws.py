"""Each scenario's outcomes, row for row with the baseline's draws."""

import pandas as pd

from tbua.analyses.ensemble import Ensemble, designs


def scenario_draws(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    design, tables = designs(ensemble.experiment)["lhs"], {}
    order = ensemble.inputs.given_order(design)
    for scenario in ensemble.experiment.scenarios:
        runs = ensemble.runs(design, scenario, 0, design.size)
        outcomes = dict(zip(runs.names, runs.values, strict=True))
        tables[scenario.name] = pd.DataFrame({**outcomes, "status": runs.status()}).iloc[order].reset_index(drop=True)
    return tables
