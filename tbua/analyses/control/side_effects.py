"""Whether a lever's threshold is reached at the price of more deaths, or of the study's own measure of health."""

import re
from functools import cached_property

import numpy as np

from tbua.analyses.control.response import AimSample
from tbua.analyses.ensemble import Ensemble
from tbua.model.study import Experiment
from tbua.results.codes import join
from tbua.results.reasons import control as reasons
from tbua.simulators.runs import Runs
from tbua.stats.failures import too_many_failed
from tbua.stats.paired import direction, percent_change

_DRAWS = 200
_NEGLIGIBLE = 0.1  # percent
_HEALTH = re.compile(r"death|mortality|daly", re.IGNORECASE)


def health_outcomes(experiment: Experiment) -> list[str]:
    """The `main` outcome, the health of `economics`, and those whose name or label speaks of deaths or DALYs."""
    economics = experiment.economics
    return [
        name
        for name, outcome in experiment.model.outcomes.items()
        if (outcome.main or _HEALTH.search(f"{name} {outcome.label}") or (economics and name == economics.health))
        and outcome.kind != "peak_time"
        and not (economics and name == economics.cost)
    ]


class SideEffects:
    def __init__(self, ensemble: Ensemble, sample: AimSample) -> None:
        self._ensemble, self._sample = ensemble, sample.first(_DRAWS)
        self._outcomes = health_outcomes(ensemble.experiment)

    @cached_property
    def _baseline(self) -> Runs:
        return self._ensemble.simulator.run(self._sample.draws, outcomes=self._outcomes)

    def note(self, lever: str, value: float) -> str:
        if not self._outcomes:
            return ""
        scenario = self._sample.aim.scenario({lever: value})
        runs = self._ensemble.simulator.run(self._sample.draws, scenario, outcomes=self._outcomes)
        return join(*(self._harm(name, self._baseline[name], runs[name]) for name in self._outcomes))

    def _harm(self, name: str, before: np.ndarray, after: np.ndarray) -> str:
        kept = ~np.isnan(before - after)
        if too_many_failed(int((~kept).sum()), len(kept)):
            return "" if np.isnan(before).all() else reasons.HARM_UNKNOWN(outcome=name)
        sign = -1 if self._ensemble.experiment.model.outcomes[name].higher_is_better else 1
        before, after = sign * before[kept], sign * after[kept]
        share = float(np.mean(direction(before, after, self._ensemble.simulator.accuracy(name)) > 0))
        percent = float(np.median(np.nan_to_num(percent_change(before, after), nan=np.inf)))
        return reasons.HARMFUL(outcome=name, share=share) if share > 0.5 and percent > _NEGLIGIBLE else ""
