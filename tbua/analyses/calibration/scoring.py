"""From points of the unit cube to likelihoods: the priors, the model and the targets together."""

from dataclasses import dataclass, replace

import numpy as np

from tbua.analyses.joint import inputs_of
from tbua.calibration.likelihood import Errors
from tbua.calibration.predictions import Predictor
from tbua.calibration.scores import Scores
from tbua.model.function import FunctionModel
from tbua.model.study import STEADY, Experiment
from tbua.sampling.inputs import Draws, Inputs
from tbua.simulators.base import Simulator

_MANY_COMPARTMENTS = 16
# Runs are scored in parts, so that memory does not grow with the observations.
_MOST_PREDICTIONS, _FEWEST_RUNS = 2**21, 256


@dataclass(frozen=True)
class Scorer:
    names: tuple[str, ...]  # of the fitted parameters, one for each dimension of the cube
    inputs: Inputs
    predictor: Predictor
    is_costly: bool

    @classmethod
    def of(cls, experiment: Experiment, names: tuple[str, ...], simulator: Simulator) -> "Scorer":
        model, inputs = experiment.model, inputs_of(experiment.model)
        targets = experiment.calibration.targets if experiment.calibration else ()
        blocks = tuple(block for block in inputs.blocks if block.names[0] in names)
        return cls(names, replace(inputs, blocks=blocks), Predictor(model, simulator, targets), _is_costly(experiment))

    def draws(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        return self._fitted(self._all_draws(unit))

    def score(self, unit: np.ndarray, *, with_residuals: bool = False) -> Scores:
        """Run the model at the rows of the unit cube that the constraints allow, and score each run."""
        observations = sum(len(target.data) for target in self.predictor.targets)
        most = max(_FEWEST_RUNS, _MOST_PREDICTIONS // max(observations, 1))
        if len(unit) <= most:
            return self._score(unit, with_residuals)
        return Scores.joined(
            [self._score(part, with_residuals) for part in np.array_split(unit, -(-len(unit) // most))]
        )

    def _score(self, unit: np.ndarray, with_residuals: bool) -> Scores:
        draws = self._all_draws(unit)
        allowed = self.inputs.allows(draws)
        # One run at least, which gives the arrays their shapes.
        rows = np.flatnonzero(allowed) if allowed.any() else np.zeros(1, dtype=int)
        errors, failure = self.errors({name: draws[name][rows] for name in self.names})
        excesses = [target.excesses() for target in errors if target.model == "within"]
        residuals = [target.deviances() for target in errors if target.model != "within" and with_residuals]
        found = Scores(
            np.where(failure, -np.inf, sum(target.log_likelihood() for target in errors)),
            allowed[rows],
            failure,
            *(np.vstack([np.empty((0, len(rows))), *parts]).T for parts in (excesses, residuals)),
        )
        if allowed.all():
            return found
        found = found[np.minimum(rows.searchsorted(np.arange(len(unit))), len(rows) - 1)]
        log_likelihood = np.where(allowed, found.log_likelihood, -np.inf)
        return replace(found, log_likelihood=log_likelihood, allowed=allowed, failure=found.failure * allowed)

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


def _is_costly(experiment: Experiment) -> bool:
    """Return whether a run is costly, judged by the model and not by a clock, so that all machines draw alike."""
    model = experiment.model
    if isinstance(model, FunctionModel):
        return not model.function.vectorized
    return len(model.compartments) >= _MANY_COMPARTMENTS or experiment.run_in == STEADY
