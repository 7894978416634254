"""Sobol indices from a returned Latin hypercube, through an emulator of its runs."""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from tbua.analyses.external.design import DesignName
from tbua.analyses.sensitivity.given_data import COLUMNS, checked_numbers
from tbua.sampling.designs import SobolDesign
from tbua.stats.methods import MOST_EMULATED_INPUTS
from tbua.stats.outputs import Outputs
from tbua.stats.regression.basis import GRID
from tbua.stats.sampled import Cube, few_run_indices


def emulated_table(name: DesignName, inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame | None:
    """Return the table of indices, for rows in the design's order.

    Return None unless each input rises with one of the design's dimensions, as independent parameters do.
    """
    draws, points = checked_numbers(inputs, "inputs"), name.design.rows(0, name.design.size).T
    if len(draws) != len(points) or len(points) > MOST_EMULATED_INPUTS:
        return None
    orders = np.argsort(points, axis=1)
    rises = np.array([(np.diff(values[orders]) >= 0).all(axis=1) for values in draws.values()])
    if (rises.sum(axis=0) != 1).any() or (rises.sum(axis=1) != 1).any():
        return None
    points = points[rises.argmax(axis=1)]
    quantiles = [
        make_interp_spline(np.sort(ndtri(unit)), np.sort(values), k=1)(ndtri(GRID))
        for unit, values in zip(points, draws.values(), strict=True)
    ]
    results = checked_numbers(outputs, "outputs")
    design = SobolDesign(name.seed, len(points), len(GRID))
    found = few_run_indices(draws, list(map(Outputs, results.values())), design, Cube(points, quantiles), thorough=True)
    rows = [
        {"outcome": outcome, **row}
        for outcome, methods in zip(results, found, strict=True)
        for indices in methods
        for row in indices.rows(list(draws))
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
