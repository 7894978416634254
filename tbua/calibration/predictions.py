"""What a batch of draws predicts for each target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import sympy as sp

from tbua.calibration.likelihood import Errors
from tbua.model.calibration import Observations, Target
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.sampling.inputs import Draws
from tbua.simulators.base import Simulator, TimeSimulator
from tbua.simulators.runs import FIRST_MISSING, Flag


@dataclass(frozen=True)
class Predictor:
    model: Model
    simulator: Simulator
    targets: Sequence[Target]

    def parameters(self) -> frozenset[str]:
        """Return the parameters that can change a target's likelihood."""
        found = self.model.reads(x for target in self.targets for x in target.error_expressions)
        for target in self.targets:
            if target.has_times:
                found |= cast(TimeSimulator, self.simulator).parameters_reaching(target.quantity)
                continue
            for name in self.model.reads([target.quantity]):
                found |= self.simulator.parameters_of(name) if name in self.simulator.outcomes else {name}
        return frozenset(found).intersection(self.model.parameters)

    def errors(self, draws: Draws, data: Sequence[Observations]) -> tuple[list[Errors], np.ndarray]:
        """Return each target's error model around its predictions for `data`, and why each run failed, or 0."""
        predictions, flags = self.predict(draws, [rows.time for rows in data])
        values = self._values(draws)

        def number(expression: sp.Expr | None) -> np.ndarray | None:
            return None if expression is None else self.model.evaluate([expression], values)[0]

        return [
            Errors(target.error, rows, predicted, number(target.spread), number(target.correlation))
            for target, rows, predicted in zip(self.targets, data, predictions, strict=True)
        ], flags

    @np.errstate(all="ignore")
    def predict(self, draws: Draws, times: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
        """Return each target's quantity as [time, run] at its own `times`, and why each run failed, or 0."""
        count = len(next(iter(draws.values())))
        asked = {target: at for target, at in zip(self.targets, times, strict=True) if len(at)}
        found: dict[Target, np.ndarray] = {}
        flags = np.zeros(count, dtype=np.uint8)
        for has_times, compute in ((True, self._over_time), (False, self._of_outcomes)):
            if chosen := {target: at for target, at in asked.items() if target.has_times == has_times}:
                values, own_flags = compute(draws, chosen)
                found, flags = found | values, np.maximum(flags, own_flags)
        predictions = [
            np.broadcast_to(found.get(x, 0.0), (len(at), count)) for x, at in zip(self.targets, times, strict=True)
        ]
        is_finite = np.logical_and.reduce([np.isfinite(values).all(axis=0) for values in predictions])
        reasons = np.where(flags >= FIRST_MISSING, flags, np.uint8(Flag.NOT_A_NUMBER))
        return predictions, np.where(is_finite, np.uint8(0), reasons)

    def _values(self, draws: Draws) -> dict[str, Any]:
        values = {**self.model.nominal, **draws}
        return values | self.model.table_values(values)

    def _over_time(
        self, draws: Draws, asked: Mapping[Target, np.ndarray]
    ) -> tuple[dict[Target, np.ndarray], np.ndarray]:
        times = np.unique(np.concatenate([np.append(at, target.ends(at)) for target, at in asked.items()]))
        instants, totals = ([target for target in asked if bool(target.over) == kind] for kind in (False, True))
        curves = cast(TimeSimulator, self.simulator).follow(
            draws, [x.quantity for x in instants], [x.quantity for x in totals], times
        )
        found = {x: curve[times.searchsorted(asked[x])] for x, curve in zip(instants, curves.values, strict=True)}
        for target, total in zip(totals, curves.integrals, strict=True):
            at = asked[target]
            found[target] = total[times.searchsorted(target.ends(at))] - total[times.searchsorted(at)]
        return found, curves.flags[-1]

    def _of_outcomes(
        self, draws: Draws, asked: Mapping[Target, np.ndarray]
    ) -> tuple[dict[Target, np.ndarray], np.ndarray]:
        quantities = [target.quantity for target in asked]
        values, flags = self._values(draws), np.zeros(1, dtype=np.uint8)
        if read := sorted(names_read(quantities).intersection(self.simulator.outcomes)):
            runs = self.simulator.run(draws, outcomes=read)
            values |= {name: runs[name] for name in read}
            flags = runs.flags[[runs.names.index(name) for name in read]].max(axis=0)
        return dict(zip(asked, self.model.evaluate(quantities, values), strict=True)), flags
