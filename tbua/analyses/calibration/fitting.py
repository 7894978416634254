"""An experiment's posterior, and the experiment that is run on it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.joint import inputs_of
from tbua.calibration.convergence import r_hat_and_ess
from tbua.errors import TbuaError
from tbua.model import given_draws
from tbua.model.calibration import Calibration, Posterior
from tbua.model.chance import deterministic
from tbua.model.definitions import names_read
from tbua.model.study import Experiment, Fit
from tbua.problems import problems_of, quoted, refusal
from tbua.simulators.runs import REASONS, Flag


class UnfittableError(TbuaError):
    """The files are sound, but the priors and the data have no posterior that the sampler can find."""


def calibration_of(experiment: Experiment) -> Calibration:
    if experiment.calibration is None:
        raise ValueError(f"{experiment.name} has no targets")
    return experiment.calibration


def fitted_parameters(experiment: Experiment) -> tuple[str, ...]:
    """Return the uncertain parameters that can reach a target, and those that the priors tie to them."""
    from tbua.calibration.predictions import Predictor

    experiment = deterministic(experiment)
    model, calibration = experiment.model, calibration_of(experiment)
    with_data = [target for target in calibration.targets if len(target.data)]
    simulator = Ensemble(experiment).simulator
    for target in calibration.targets:
        for name in () if target.has_times else names_read([target.quantity]).intersection(simulator.outcomes):
            if why := simulator.why_undefined(name):
                cause = f"The target {quoted(target.name)} reads {quoted(name)}, which this model does not have: {why}"
                raise refusal(f"{cause.removesuffix('.')}.", "Remove the target.", target.location)
    reaching = Predictor(model, simulator, with_data).parameters()
    inputs = inputs_of(model)
    fitted = tuple(name for name in inputs.names if not reaching.isdisjoint([name, *inputs.partners(name)]))
    if not fitted:
        fix = "Give a `range` or a distribution to a parameter that the targets depend on."
        raise refusal(
            "No uncertain parameter can reach a target, so there is nothing to fit.", fix, calibration.location
        )
    return fitted


def fit(
    experiment: Experiment,
    *,
    workers: int | None = None,
    checkpoint: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Posterior:
    """Fit the experiment's parameters to its targets.

    The same seed gives the same draws, whatever the `workers`, and whether or not it resumes from `checkpoint`.
    """
    # Planning a workflow imports this module, and should not wait for SciPy.
    from tbua.analyses.calibration.dead_ends import dead_end
    from tbua.analyses.calibration.estimates import best_fit, central_draw
    from tbua.analyses.calibration.scoring import Scorer
    from tbua.calibration.smc.pooling import pooled_rows
    from tbua.calibration.smc.population import Phase
    from tbua.calibration.smc.sampler import sample

    experiment = deterministic(experiment)
    calibration, seed = calibration_of(experiment), experiment.sampling.seed
    scorer = Scorer.of(experiment, fitted_parameters(experiment), Ensemble(experiment, workers).simulator)
    say = (lambda status: progress(f"Fitting {experiment.name}: {status}")) if progress else None
    found = sample(
        scorer.score,
        len(scorer.names),
        draws=calibration.draws,
        seed=seed,
        parameters=lambda unit: scorer.draws(unit).values(),
        is_costly=scorer.is_costly,
        checkpoint=checkpoint,
        progress=say,
    )
    if found.phase != Phase.DONE:
        raise UnfittableError(*problems_of(dead_end(experiment, scorer, found)))
    populations, particles, dimensions = found.unit.shape
    values = scorer.draws(found.unit.reshape(-1, dimensions))
    checks = {name: r_hat_and_ess(column.reshape(populations, particles)) for name, column in values.items()}
    kept, worth = pooled_rows(found, calibration.draws, seed)
    draws = {name: column[kept] for name, column in values.items()}
    central = central_draw(scorer, draws, found.log_likelihood.ravel()[kept])
    best, best_log_likelihood = best_fit(scorer, found)
    return Posterior(
        draws=draws,
        central=central,
        best=best or central,
        best_log_likelihood=best_log_likelihood,
        r_hat={name: r_hat for name, (r_hat, _) in checks.items()},
        ess={name: 1 / (1 / ess + 1 / worth - 1 / (populations * particles)) for name, (_, ess) in checks.items()},
        log_evidences=tuple(found.log_evidences.tolist()),
        particles=particles,
        runs=found.runs,
        search_runs=found.search_runs,
        search_is_thorough=found.search.is_thorough,
        modes_are_weighed=found.modes_are_weighed,
        failures={REASONS[Flag(flag)]: count for flag, count in enumerate(found.failures.tolist()) if flag and count},
        last_failed_share=found.last_failed_share,
    )


def with_posterior(experiment: Experiment, posterior: Posterior) -> Experiment:
    """Return the experiment with the posterior in place of the priors, and its central draw as the nominal values."""
    fitted = given_draws.with_posterior(experiment, posterior.draws, effective=min(posterior.ess.values()))
    parameters = dict(fitted.model.parameters)
    for name, value in posterior.central.items():
        prior_source = experiment.model.parameters[name].source
        source = "Fitted: the value is the most central draw's" + (f". Prior: {prior_source}" if prior_source else "")
        parameters[name] = replace(parameters[name], value=value, source=source)
    return replace(fitted, model=replace(fitted.model, parameters=parameters), fit=Fit(posterior, experiment))
