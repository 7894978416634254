"""From points of the unit cube to likelihoods: the priors, the model and the targets together."""

from dataclasses import dataclass, replace

import numpy as np

from tbua.analyses.joint import inputs_of
from tbua.calibration.likelihood import Errors
from tbua.calibration.population import Scores
from tbua.calibration.predictions import Draws, Predictor
from tbua.model.study import Experiment
from tbua.sampling.inputs import Inputs
from tbua.simulators.factory import simulator_for


@dataclass(frozen=True)
class Scorer:
    names: tuple[str, ...]  # of the fitted parameters, one for each dimension of the cube
    inputs: Inputs
    predictor: Predictor

    @classmethod
    def of(cls, experiment: Experiment, names: tuple[str, ...], workers: int | None) -> "Scorer":
        model, inputs = experiment.model, inputs_of(experiment.model)
        targets = experiment.calibration.targets if experiment.calibration else ()
        blocks = tuple(block for block in inputs.blocks if block.names[0] in names)
        simulator = simulator_for(model, experiment.timeline, workers)
        return cls(names, replace(inputs, blocks=blocks), Predictor(model, simulator, targets))

    def draws(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        return self._fitted(self._all_draws(unit))

    def score(self, unit: np.ndarray) -> Scores:
        draws = self._all_draws(unit)
        allowed, count = self.inputs.allows(draws), len(unit)
        scores = Scores(np.full(count, -np.inf), np.zeros(count), allowed, np.zeros(count, dtype=np.uint8))
        if allowed.any():
            errors, failure = self.errors({name: draws[name][allowed] for name in self.names})
            misses = [target.misses() for target in errors if target.model == "within"]
            scores.log_likelihood[allowed] = np.where(failure, -np.inf, sum(x.log_likelihood() for x in errors))
            scores.miss[allowed] = np.concatenate([np.zeros((1, len(failure))), *misses]).max(axis=0)
            scores.failure[allowed] = failure
        return scores

    def errors(self, draws: Draws) -> tuple[list[Errors], np.ndarray]:
        return self.predictor.errors(draws, [target.data for target in self.predictor.targets])

    def allowed_draws(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        draws = self._all_draws(unit)
        return {name: column[self.inputs.allows(draws)] for name, column in self._fitted(draws).items()}

    def _all_draws(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        cube = np.full((self.inputs.dimensions, len(unit)), 0.5)
        cube[[self.inputs.names.index(name) for name in self.names]] = unit.T
        return self.inputs.unconstrained(cube)

    def _fitted(self, draws: Draws) -> dict[str, np.ndarray]:
        return {name: draws[name] for name in self.names}
