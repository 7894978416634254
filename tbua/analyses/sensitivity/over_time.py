"""PRCC and Sobol indices of the baseline's chosen quantities, at evenly spaced times."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import noise_floors
from tbua.analyses.sensitivity.by_regression import combined, needs_regression
from tbua.analyses.sensitivity.emulated import can_predict, cube_of
from tbua.analyses.sensitivity.interpretation import Interpreter
from tbua.analyses.sensitivity.own_effects import moves_of
from tbua.analyses.sensitivity.sobol_stream import Tally, blocks
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.sampling.designs import SobolDesign
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import ACCURACY
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.regression.shares import MOST_ROWS
from tbua.stats.sampled import few_run_indices, regression_indices, sampled_indices

_TIMES = 51
_MOST_DRAWS = 100_000
# These runs are simulated in one job, apart from the ensemble: a quarter of its base rows, within these limits.
_SOBOL_ROWS = (4_096, 65_536)


def indices_over_time(ensemble: Ensemble) -> pd.DataFrame:
    experiment, names, interpreter = ensemble.experiment, ensemble.inputs.names, Interpreter(ensemble)
    rows = []
    for name, expression in experiment.over_time.items() if names and experiment.model.compartments else ():
        reaching = ensemble.time_simulator.parameters_reaching(expression)
        for time, indices in _IndicesOverTime(ensemble, expression).indices(interpreter, reaching):
            interpreter.apply_structure(indices, reaching)
            rows += [{"quantity": name, "time": time, **row} for row in indices.rows(names)]
    return pd.DataFrame(with_codes(rows)).drop(columns=["p_value", "rank"], errors="ignore")


class _IndicesOverTime:
    def __init__(self, ensemble: Ensemble, expression: sp.Expr) -> None:
        self._ensemble, self._expression = ensemble, expression
        self._times = ensemble.experiment.model.start + np.linspace(0, ensemble.experiment.duration, _TIMES)
        self._floors = noise_floors(ensemble, self._simulate)

    def indices(self, interpreter: Interpreter, reaching: Collection[str]) -> Iterator[tuple[float, Indices]]:
        """Yield each method's indices at each time. `reaching` are the parameters that can affect the quantity."""
        experiment, inputs = self._ensemble.experiment, self._ensemble.inputs
        irrelevant = interpreter.irrelevant(reaching)
        if "prcc" in experiment.sampling.methods:
            yield from zip(self._times, self._prcc(), strict=True)
        if interpreter.needs_own_effects:
            yield from zip(self._times, self._own_effects(), strict=True)
        design = designs(experiment).get("sobol")
        shares = self._sobol(design) if isinstance(design, SobolDesign) else [[] for _ in self._times]
        if needs_regression(self._ensemble):
            shares = [combined(inputs, (), *both) for both in zip(shares, self._regressed(irrelevant), strict=True)]
        for time, found in zip(self._times, shares, strict=True):
            yield from ((time, indices) for indices in found)

    def _simulate(self, draws: Draws, precise: bool) -> np.ndarray:
        return self._ensemble.time_simulator.trajectories(draws, [self._expression], self._times, precise=precise)[0]

    def _outputs(self, *batches: Draws) -> list[Outputs]:
        values = np.hstack([self._simulate(draws, False) for draws in batches])
        values[~np.isfinite(values)] = np.nan
        return [Outputs(row, ACCURACY, floor) for row, floor in zip(values, self._floors, strict=True)]

    def _prcc(self) -> list[Indices]:
        part, seed = HypercubePart(self._ensemble, _MOST_DRAWS), self._ensemble.experiment.sampling.seed
        found = sampled_indices("prcc", part.draws, self._outputs(part.draws), seed, resampling=part.resampling)
        _note_all([found], part.note)
        return found

    def _own_effects(self) -> list[Indices]:
        moves, part = moves_of(self._ensemble)
        return list(map(moves.effects, self._outputs(*moves.batches()), self._outputs(part.draws)))

    def _sobol(self, whole: SobolDesign) -> list[list[Indices]]:
        rows = min(whole.base_rows, int(np.clip(whole.base_rows // 4, *_SOBOL_ROWS)))
        design = self._ensemble.inputs.sobol_design(whole.seed, rows)
        tallies = [Tally(self._ensemble, design) for _ in self._times]
        for start, stop in blocks(design):
            draws = self._ensemble.draws(design, start * design.stride, stop * design.stride)
            for tally, outputs in zip(tallies, self._outputs(draws), strict=True):
                tally.add(outputs)
        return _note_all([tally.indices() for tally in tallies], notes.part_of_draws(rows, whole.base_rows))

    def _regressed(self, irrelevant: np.ndarray) -> list[list[Indices]]:
        part = HypercubePart(self._ensemble, MOST_ROWS)
        outputs, absent = self._outputs(part.draws), [irrelevant] * _TIMES
        if can_predict(inputs := self._ensemble.inputs):
            design = inputs.sobol_design(self._ensemble.experiment.sampling.seed, _SOBOL_ROWS[0])
            found = few_run_indices(part.draws, outputs, design, cube_of(self._ensemble, part.n), thorough=False)
        else:
            found = regression_indices(
                part.draws, outputs, part.resampling, absent=absent, shapley=False, workers=self._ensemble.workers
            )
        return _note_all(found, part.note)


def _note_all(found: list[list[Indices]], note: str) -> list[list[Indices]]:
    for at_time in found:
        for indices in at_time:
            indices.note(indices.available, note)
    return found
