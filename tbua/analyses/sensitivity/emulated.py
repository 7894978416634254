"""Sobol indices of independent parameters from an emulator of the hypercube's runs, where a design is too dear."""

from collections.abc import Mapping, Sequence

from tbua.analyses.ensemble import Ensemble, designs, is_emulated, sobol_design
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response
from tbua.analyses.sensitivity.formulas import UnstoredEnsemble
from tbua.analyses.sensitivity.heavy_tails import kurtosis, note_unsettled, to_rescale
from tbua.analyses.sensitivity.repeats import Batch, estimated_once
from tbua.analyses.sensitivity.sobol_stream import SobolResult, sobol_results
from tbua.model.study import BASELINE
from tbua.results.reasons.dependence import POOR_FIT
from tbua.sampling.inputs import Inputs
from tbua.stats.indices import Indices
from tbua.stats.methods import MOST_EMULATED_INPUTS
from tbua.stats.outputs import standard_deviation
from tbua.stats.regression.basis import GRID
from tbua.stats.regression.shares import MOST_ROWS
from tbua.stats.sampled import Cube, few_run_indices


def can_predict(inputs: Inputs) -> bool:
    """Whether a Sobol design can be run on the emulator. Otherwise it is fitted to each subset of the parameters."""
    return inputs.are_independent and inputs.dimensions <= MOST_EMULATED_INPUTS


def cube_of(ensemble: Ensemble, rows: int) -> Cube:
    """Return the hypercube's first rows, for independent parameters."""
    quantiles = [marginal.quantile(GRID) for marginal in ensemble.inputs.marginals.values()]
    return Cube(designs(ensemble.experiment)["lhs"].rows(0, rows).T, quantiles)


def emulated_results(ensemble: Ensemble, responses: Sequence[Response]) -> dict[Response, SobolResult]:
    """Return each response's indices.

    Without a bound on the runs, a heavy-tailed baseline outcome also gets them on another scale, and any other that
    the emulator cannot follow gets a design after all.
    """
    results = _predicted(ensemble, responses)
    if ensemble.experiment.sampling.runs:
        return results
    others = to_rescale(ensemble, results)
    results |= note_unsettled(_predicted(ensemble, others))
    return results | designed_instead(ensemble, {response: found.indices for response, found in results.items()})


def designed_instead(ensemble: Ensemble, emulated: Mapping[Response, list[Indices]]) -> dict[Response, SobolResult]:
    """Return a design's indices of the baseline outcomes that an emulator, which nobody asked for, could not follow."""
    experiment, inputs = ensemble.experiment, ensemble.inputs
    if experiment.sampling.runs or not is_emulated(experiment) or len(inputs.inseparable) == inputs.dimensions:
        return {}
    missed = [x for x in emulated if x.scenario is BASELINE and any(y.says(POOR_FIT).any() for y in emulated[x])]
    if not missed:
        return {}
    return sobol_results(UnstoredEnsemble(experiment, ensemble.workers, missed), sobol_design(experiment), missed)


def _predicted(ensemble: Ensemble, responses: Sequence[Response]) -> dict[Response, SobolResult]:
    design, part, results = sobol_design(ensemble.experiment), HypercubePart(ensemble, MOST_ROWS), {}
    cube, thorough = cube_of(ensemble, part.n), bool(ensemble.experiment.sampling.runs)

    def emulate(batch: Batch) -> list[list[Indices]]:
        return few_run_indices(part.draws, list(batch.values()), design, cube, thorough=thorough)

    for batch, found in estimated_once(responses, part, emulate):
        for response, outputs in batch.items():
            values = outputs.values[~outputs.failed]
            results[response] = SobolResult(found[response], [], standard_deviation(values), kurtosis(values))
    return results
