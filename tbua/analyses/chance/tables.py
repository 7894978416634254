"""The tables that only a stochastic model has."""

import numpy as np
import pandas as pd

from tbua.analyses.chance.outbreaks import outbreak_rows
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.uncertainty.bands import band_quantities, band_times
from tbua.results.chance import CHANCE
from tbua.results.codes import with_codes
from tbua.sampling.joint.block import hashed_uniform

_PATHS = 20


def chance_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    model = ensemble.experiment.model
    if not model.is_stochastic:
        return {}
    outbreaks = {"outbreaks": pd.DataFrame(with_codes(outbreak_rows(ensemble)))} if model.infected else {}
    return {**outbreaks, "sample_paths": _sample_paths(ensemble)}


def _sample_paths(ensemble: Ensemble) -> pd.DataFrame:
    """Return realisations of the baseline at the nominal values, each beside the deterministic run."""
    experiment = ensemble.experiment
    quantities, times = band_quantities(experiment), band_times(experiment)
    draws = {CHANCE: np.append(hashed_uniform(experiment.sampling.seed, np.arange(_PATHS)), 0.0)}
    values = ensemble.time_simulator.trajectories(draws, list(quantities.values()), times)
    index = pd.MultiIndex.from_product(
        [list(quantities), range(1, _PATHS + 1), times], names=["quantity", "run", "time"]
    )
    paths = values.transpose(0, 2, 1)
    columns = {"value": paths[:, :-1].ravel(), "deterministic": paths[:, -1:].repeat(_PATHS, axis=1).ravel()}
    return pd.DataFrame(columns, index).reset_index()
