"""A calibrated model's stored fit, and the experiment that the later jobs run on it."""

from tbua.analyses.calibration.fitting import calibration_of, fitted_parameters, with_posterior
from tbua.analyses.joint import inputs_of
from tbua.calibration.storage import load_posterior
from tbua.model import given_draws
from tbua.model.study import Experiment
from tbua.pipeline.planning.keys import fit_job
from tbua.pipeline.store.layout import ResultsLayout
from tbua.sampling.designs import LatinHypercube


def on_stored_fit(experiment: Experiment, layout: ResultsLayout) -> Experiment:
    """Return the experiment on its stored posterior, whose draws then count towards the keys of its runs."""
    return with_posterior(experiment, load_posterior(layout.fit(fit_job(experiment))))


def shaped_as_fitted(experiment: Experiment) -> Experiment:
    """Return the experiment with the designs that it will have once fitted, on draws of the priors, for planning."""
    inputs, size = inputs_of(experiment.model), calibration_of(experiment).draws
    draws = inputs.draws(LatinHypercube(experiment.sampling.seed, inputs.dimensions, size), 0, size)
    return given_draws.with_posterior(experiment, {name: draws[name] for name in fitted_parameters(experiment)}, size)
