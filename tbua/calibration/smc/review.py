"""Whether the populations have the posterior, and the extra rounds that they get until they do.

In an extra round, every other sweep proposes jumps to the search's peaks and to wherever any population is. The
Metropolis test of these jumps gives each mode its share of the evidence.
"""

from collections.abc import Callable, Iterable

import numpy as np

from tbua.calibration.convergence import EVIDENCE_SPREAD, FEWEST_EFFECTIVE, R_HAT_LIMIT, r_hat_and_ess
from tbua.calibration.mixture import Mixture
from tbua.calibration.scores import Score
from tbua.calibration.smc.evidence import bridged, log_evidences
from tbua.calibration.smc.population import Phase
from tbua.calibration.smc.state import SamplerState

ParameterColumns = Callable[[np.ndarray], Iterable[np.ndarray]]  # each one's values at rows of the unit cube

_MOST_ROUNDS = 8
_MOST_WORK, _ROUNDS_WHATEVER_THE_WORK = 4, 3  # no round starts after this many times the runs of the tempering
_PRIOR_WEIGHT = 0.05  # among the jumps, against 1 for a population
_DRIFT = 3.5  # in standard errors


def review(state: SamplerState, score: Score, parameters: ParameterColumns) -> None:
    """Judge populations that have all stopped: finish the fit, or start an extra round."""
    if state.phase == Phase.NONE_WITHIN:
        _rescue(state)
        return
    count, size, dimensions = state.positions.shape
    checks = [r_hat_and_ess(x.reshape(count, size)) for x in parameters(state.unit.reshape(-1, dimensions))]
    state.populations_agree = all(r_hat < R_HAT_LIMIT for r_hat, _ in checks)
    state.modes_are_weighed = not state.search.has_rivals or (state.extra_rounds > 0 and _modes_are_steady(state))
    state.log_evidences = _evidences(state, score)
    is_precise = min(ess for _, ess in checks) >= FEWEST_EFFECTIVE and np.ptp(state.log_evidences) <= EVIDENCE_SPREAD
    is_spent = state.extra_rounds >= (
        _ROUNDS_WHATEVER_THE_WORK if state.runs > _MOST_WORK * state.first_runs else _MOST_ROUNDS
    )
    if is_spent or (state.populations_agree and state.modes_are_weighed and is_precise):
        state.is_finished = True
    else:
        _start_round(state)


def jump_mixtures(state: SamplerState) -> list[Mixture]:
    """Return for each half of the particles a mixture of the peaks, the prior and each population's fit to it."""
    peaks = [state.search.notable_peaks().mixture()] if len(state.search.peaks) else []
    weights = [1.0] * len(state.populations) + [len(state.populations)] * len(peaks)
    # A particle can only jump from where the mixture could propose it, so the last one on a deserted mode needs this.
    shared, weights = [*peaks, Mixture.like_prior(state.positions.shape[2])], [*weights, _PRIOR_WEIGHT]
    return [Mixture.joined([*(x.mixtures[half] for x in state.populations), *shared], weights) for half in (0, 1)]


def _start_round(state: SamplerState) -> None:
    state.extra_rounds, state.first_runs = state.extra_rounds + 1, state.first_runs or state.runs
    for population in state.populations:
        population.reopen()


def _rescue(state: SamplerState) -> None:
    """Move each population that stalled short of the `within` targets to the peaks that meet them, if there are any."""
    if not len(state.search.peaks):
        state.is_finished = True
        return
    peaks = state.search.notable_peaks()
    for population in state.populations:
        if population.phase == Phase.NONE_WITHIN:
            population.restart_at(peaks.summits, peaks.log_likelihood)
    _start_round(state)


def _modes_are_steady(state: SamplerState) -> bool:
    """Return whether, in the last round, particles passed freely between the peaks and left their shares alone."""
    peaks = state.search.notable_peaks()
    before = peaks.shares(np.concatenate([population.starts for population in state.populations]))
    after = peaks.shares(state.particles[0])
    changes = after - before
    noise = _DRIFT * changes.std(axis=1) / np.sqrt(changes.shape[1])
    # Were the particles independent of their starts, the changes would have both variances together.
    spreads = before.var(axis=1) + after.var(axis=1)
    is_stuck = (spreads > 0.02) & (changes.var(axis=1) < spreads / 2)
    return not (is_stuck | (abs(changes.mean(axis=1)) > np.maximum(noise, 0.002))).any()


def _evidences(state: SamplerState, score: Score) -> np.ndarray:
    """Return each population's log evidence: of its own part of the posterior, if the populations disagree."""
    if not state.extra_rounds:
        return log_evidences(state.populations, score)
    # Tempering's estimates know nothing of the modes that were added since.
    shared = jump_mixtures(state)[0] if state.populations_agree else None
    found = np.array([bridged(x, shared or x.mixtures[0], score) for x in state.populations])
    return np.where(np.isfinite(found), found, [population.log_evidence for population in state.populations])
