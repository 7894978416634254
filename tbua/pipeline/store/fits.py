"""A calibrated model's stored fit, and the experiment that the later jobs run on it."""

from tbua.analyses.calibration.fitting import calibration_of, fitted_parameters, with_posterior
from tbua.analyses.joint import inputs_of
from tbua.calibration.storage import load_posterior
from tbua.model import given_draws
from tbua.model.study import Experiment
from tbua.pipeline.planning.keys import fit_job
from tbua.pipeline.store.layout import Layout
from tbua.sampling.designs import LatinHypercube


def on_stored_fit(experiment: Experiment, layout: Layout) -> Experiment:
    """Its runs are keyed by the posterior's own draws, so no other fit's runs can be taken for them."""
    return with_posterior(experiment, load_posterior(layout.fit(fit_job(experiment))))


def shaped_as_fitted(experiment: Experiment) -> Experiment:
    """For planning before the fit: it has the designs that the fitted experiment will have, on draws of the priors."""
    inputs, size = inputs_of(experiment.model), calibration_of(experiment).draws
    draws = inputs.draws(LatinHypercube(experiment.sampling.seed, inputs.dimensions, size), 0, size)
    return given_draws.with_posterior(experiment, {name: draws[name] for name in fitted_parameters(experiment)}, size)
