"""Shares of the variance from the hypercube alone: for a table of draws, or where runs are too dear for a design."""

from collections.abc import Sequence

import numpy as np

from tbua.analyses.ensemble import Ensemble, is_emulated, wants_variance_shares
from tbua.results.reasons.dependence import OTHERS_UNKNOWN, POOR_FIT
from tbua.sampling.inputs import Inputs
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS


def needs_regression(ensemble: Ensemble) -> bool:
    """Whether some shares of the variance have no runs in a Sobol design."""
    experiment = ensemble.experiment
    return wants_variance_shares(experiment) and bool(ensemble.inputs.inseparable or is_emulated(experiment))


def combined(
    inputs: Inputs, groups: Sequence[Sequence[int]], designed: list[Indices], regressed: list[Indices]
) -> list[Indices]:
    """Fill in the Sobol design's indices with the regression's, for the subjects that the design has no runs for."""
    lacking = np.array([name in inputs.inseparable for name in inputs.names])
    by_subjects = {"varying": lacking, "groups": np.array([lacking[list(group)].any() for group in groups])}
    found = {indices.method: indices for indices in designed}
    for indices in regressed:
        if indices.method in found:
            found[indices.method].adopt(by_subjects[KINDS[indices.method].subjects], indices)
            if found[indices.method].says(POOR_FIT).any():
                found[indices.method].unrank(found[indices.method].available, OTHERS_UNKNOWN)
        else:
            found[indices.method] = indices
    return [found[method] for method in KINDS if method in found]
