"""Whether a scenario, or a lever's threshold, leaves a measure of health worse than in the baseline."""

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.model.study import Experiment
from tbua.results.chance import CHANCE
from tbua.results.codes import Note
from tbua.results.reasons import control as reasons
from tbua.results.reasons.chance import HARMFUL_BY_MEAN
from tbua.stats.failures import too_many_failed
from tbua.stats.paired import direction, mean_interval, percent_change
from tbua.symbolic.burdens import health_outcomes

_NEGLIGIBLE = 0.1  # percent
_SURE = 0.998  # a study asks this of many scenarios and outcomes, and one false alarm bars a scenario


def health_measures(experiment: Experiment) -> list[str]:
    """Return the outcomes on which harm is judged. The study's `economics` names one, and rules out its cost."""
    economics, names = experiment.economics, set(health_outcomes(experiment.model))
    if economics:
        names = (names | {economics.health}) - {economics.cost}
    return [name for name in experiment.model.outcomes if name in names]


def has_chance(ensemble: Ensemble, outcome: str) -> bool:
    return ensemble.experiment.model.is_stochastic and CHANCE in ensemble.simulator.parameters_of(outcome)


def harm_note(ensemble: Ensemble, outcome: str, before: np.ndarray, after: np.ndarray) -> Note:
    """Return a note if the outcome is worse in most draws, and by more than a trifle; or if that cannot be told.

    With chance it is the mean that must be worse: the few runs in which an outbreak takes off may hold all the harm.
    """
    kept = ~np.isnan(before - after)
    if too_many_failed(int((~kept).sum()), len(kept)):
        return Note() if np.isnan(before).all() else reasons.HARM_UNKNOWN(outcome=outcome)
    sign = -1 if ensemble.experiment.model.outcomes[outcome].higher_is_better else 1
    before, after = sign * before[kept], sign * after[kept]
    if has_chance(ensemble, outcome):
        least = mean_interval(after - before, ensemble.inputs.effective(len(before)), _SURE)[0]
        is_worse = least > 0 and (after - before).mean() > _NEGLIGIBLE / 100 * abs(before.mean())
        return HARMFUL_BY_MEAN(outcome=outcome) if is_worse else Note()
    share = float(np.mean(direction(before, after, ensemble.simulator.accuracy(outcome)) > 0))
    percent = float(np.median(np.nan_to_num(percent_change(before, after), nan=np.inf)))
    return reasons.HARMFUL(outcome=outcome, share=share) if share > 0.5 and percent > _NEGLIGIBLE else Note()
