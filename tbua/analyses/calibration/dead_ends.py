"""Why a fit found no posterior, and which targets are to blame."""

import numpy as np
from scipy.special import ndtr

from tbua.analyses.calibration.scoring import Scorer
from tbua.calibration.likelihood import Errors
from tbua.calibration.smc.population import Phase
from tbua.calibration.smc.state import SamplerState
from tbua.errors import TbuaError
from tbua.expressions.names import listed
from tbua.model.calibration import Target
from tbua.model.study import Experiment
from tbua.problems import quoted, refusal
from tbua.simulators.runs import REASONS, Flag

_PRIOR_DRAWS = 10_000
_MOST_NAMED = 5
_POSSIBLE = {
    "normal": "`sd` above 0",
    "lognormal": "a quantity and an `sd` above 0",
    "poisson": "a quantity above 0",
    "negative_binomial": "a quantity and a `size` above 0",
    "binomial": "a quantity between 0 and 1",
}


def dead_end(experiment: Experiment, scorer: Scorer, found: SamplerState) -> TbuaError:
    """Return the error that explains why the sampler gave up."""
    place = experiment.calibration.location if experiment.calibration else None
    if found.phase == Phase.TOO_SHARP:
        cause = f"The fit of {quoted(experiment.name)} does not end: the likelihood keeps narrowing."
        return refusal(
            cause, "Check that no error's `sd` can shrink to 0 while the model meets its data exactly.", place
        )
    unit = np.random.default_rng(experiment.sampling.seed).random((_PRIOR_DRAWS, len(scorer.names)))
    prior = scorer.allowed_draws(unit)
    if not len(prior[scorer.names[0]]):
        return refusal("The constraints leave almost no draw to fit.", "Loosen them, or narrow the priors.", place)
    errors, failure = scorer.errors(prior)
    by_target = dict(zip(scorer.predictor.targets, errors, strict=True))
    if found.phase == Phase.NO_START:
        return _no_start(experiment, by_target, failure)
    stalled = next(population for population in found.populations if population.phase == Phase.NONE_WITHIN)
    closest, _ = scorer.errors(scorer.draws(ndtr(stalled.positions[[stalled.miss.argmin()]])))
    return _none_within(experiment, by_target, failure == 0, dict(zip(by_target, closest, strict=True)))


def _no_start(experiment: Experiment, errors: dict[Target, Errors], failure: np.ndarray) -> TbuaError:
    start = f"Almost no draw from the priors of {quoted(experiment.name)} has a likelihood, so the fit cannot start"
    ran = failure == 0
    if ran.mean() < 0.01:
        why = REASONS[Flag(int(np.bincount(failure[~ran]).argmax()))]
        fix = "Narrow the priors to values at which the model runs."
        return refusal(f"{start}. {(~ran).mean():.0%} of the runs fail: {why}.", fix, next(iter(errors)).location)
    shares = {target: np.isinf(x.log_likelihood()[ran]).mean() for target, x in errors.items() if x.model != "within"}
    worst = max(shares, key=lambda target: shares[target])
    needs = _POSSIBLE[worst.error] + (
        ", and a `correlation` from 0 to below 1" if worst.correlation is not None else ""
    )
    cause = f"{start}. The data of {quoted(worst.name)} are impossible in {shares[worst]:.0%} of the runs."
    return refusal(cause, f"A {worst.error} error needs {needs}. Check the quantity and its times.", worst.location)


def _none_within(
    experiment: Experiment, errors: dict[Target, Errors], ran: np.ndarray, closest: dict[Target, Errors]
) -> TbuaError:
    within = [target for target in errors if target.error == "within" and len(target.data)]
    excluded = {target: (errors[target].misses()[:, ran] > 0).any(axis=0).mean() for target in within}
    ranked = sorted(within, key=lambda target: (-excluded[target], -closest[target].misses().max()))
    shares = [f"{quoted(target.name)} excludes {_share(excluded[target])}" for target in ranked[:_MOST_NAMED]]
    missed = [_missed(target, closest[target]) for target in ranked if closest[target].misses().max() > 0]
    cause = (
        f"No draw of {quoted(experiment.name)} meets every `within` target. Of the priors' draws, {listed(shares)}. "
        f"The closest draw found has {listed(missed[:_MOST_NAMED])}."
    )
    fix = "Widen those intervals or the priors, or use an error model such as `lognormal`, which shows the closest fit."
    return refusal(cause, fix, ranked[0].location)


def _share(share: float) -> str:
    return "all" if share == 1 else f"{min(share, 0.9999):.2%}" if share > 0.99 else f"{share:.0%}"


def _missed(target: Target, errors: Errors) -> str:
    row, data = errors.misses()[:, 0].argmax(), errors.data
    when = f" at {data.time[row]:g}" if target.has_times else ""
    wanted = f"{data.low[row]:g} to {data.high[row]:g}"
    return f"{quoted(target.name)} = {errors.predicted[row, 0]:.4g}{when} (wanted: {wanted})"
