"""Whether a lever's threshold is reached at the price of a measure of health."""

from functools import cached_property

from tbua.analyses.control.response import AimSample
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.harm import harm_note, health_measures
from tbua.results.codes import Note
from tbua.simulators.runs import Runs

_DRAWS = 200


class SideEffects:
    def __init__(self, ensemble: Ensemble, sample: AimSample) -> None:
        self._ensemble, self._sample = ensemble, sample.first(_DRAWS)
        # A goal itself says which way its own outcomes should go.
        self._outcomes = [x for x in health_measures(ensemble.experiment) if x not in sample.aim.goal.outcomes]

    @cached_property
    def _baseline(self) -> Runs:
        return self._ensemble.simulator.run(self._sample.draws, outcomes=self._outcomes)

    def notes(self, lever: str, value: float) -> dict[str, Note]:
        """Return for each measure of health a note on its harm with the lever at this value; empty if there is none."""
        if not self._outcomes:
            return {}
        scenario = self._sample.aim.scenario({lever: value})
        runs = self._ensemble.simulator.run(self._sample.draws, scenario, outcomes=self._outcomes)
        return {name: harm_note(self._ensemble, name, self._baseline[name], runs[name]) for name in self._outcomes}
