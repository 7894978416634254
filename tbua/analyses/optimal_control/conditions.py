"""The `optimality` table: Pontryagin's conditions in print, and how far a solution is from each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from tbua.analyses.optimal_control.search import ControlBounds, OptimalPaths
from tbua.expressions.functions import Absolute, Maximum, Minimum, exact, symbol
from tbua.model.functional import all_parts
from tbua.results.description import Formula
from tbua.results.reasons import optimal_control as reasons
from tbua.simulators.adjoint.hamiltonian import Hamiltonian, weight_of
from tbua.simulators.adjoint.sweep import Sweeper
from tbua.simulators.timeline.windows import period_within
from tbua.symbolic.pontryagin import OptimalitySystem
from tbua.symbolic.printing.typeset import Typesetter
from tbua.symbolic.structure import free_name, is_small

_MOST_PRINTED = 24  # compartments
_UNDECIDED = 1e-3  # of the largest size of a switching function
_OFF_A_BOUND, _LONGEST_SWITCHES = 0.01, 0.03  # shares of the range, and of the time

Row = dict[str, Any]


class CheckedConditions:
    """One solution against the conditions. Where there are formulas, it is those that are evaluated."""

    def __init__(
        self, hamiltonian: Hamiltonian, bounds: ControlBounds, sweepers: Sequence[Sweeper], optimum: OptimalPaths
    ) -> None:
        model = self._model = hamiltonian.model
        self._hamiltonian, self._bounds, self._end = hamiltonian, bounds, sweepers[0].end
        is_printed = len(hamiltonian.states) <= _MOST_PRINTED and is_small(model)
        self._system = OptimalitySystem(model, hamiltonian.functional, hamiltonian.states) if is_printed else None
        # As compartments, the adjoints are printed last in a product.
        adjoints = {x.name: sp.S.Zero for x in self._system.adjoints.values()} if self._system else {}
        self._free, self._type = sweepers[0].free, Typesetter(replace(model, rates={**model.rates, **adjoints}))
        mesh = self._mesh = sweepers[0].mesh(optimum.paths.times, optimum.steps)
        self._controls = optimum.paths.at(mesh.points)
        system, states = self._system, hamiltonian.states
        self._rates = [system.slope(name, -1) for name in states] if system else []
        self._by_control = [(system.slope(x), system.curvature(x)) for x in self._free] if system else []
        self._slopes, self._curvatures = np.zeros((2, len(mesh.points), len(self._free)))
        self._residuals = np.zeros(len(states))
        for sweeper in sweepers:
            sweep = sweeper(optimum.paths, mesh)
            slopes, curvatures = sweep.slopes, sweeper.curvatures(sweep, bounds)
            if system:
                point = (
                    sweep.point
                    | sweeper.tables
                    | {x.name: sweep.costates[..., i] for i, x in enumerate(system.adjoints.values())}
                )
                point |= {letter: point[weight_of(name)] for name, (letter, _) in system.named_weights.items()}
                slopes, curvatures = (self._values(x, point, slopes) for x in zip(*self._by_control, strict=True))
                rates = self._values(self._rates, point, slopes)
                rises = (rates[::2] + rates[1::2]) * mesh.widths[:, None, None] / 2
                missed = np.abs((sweep.ends[1] - sweep.ends[0])[..., :-1] - rises).sum(axis=0)
                size = np.abs(sweep.costates[..., :-1]).max(axis=0)
                self._residuals = np.maximum(self._residuals, (missed / np.where(size > 0, size, 1)).max(axis=0))
            self._slopes += slopes.sum(axis=1)
            self._curvatures += curvatures.sum(axis=1)

    def _values(self, expressions: Sequence[sp.Expr], point: dict[str, Any], like: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = self._model.evaluate(expressions, point)
        return np.stack([np.broadcast_to(x, like.shape[:2]) for x in values], axis=-1)

    def rows(self) -> Iterator[Row]:
        if system := self._system:
            yield _row("hamiltonian", self._type.definition(free_name(self._model, "H"), system.hamiltonian))
            for letter, weight in system.named_weights.values():
                yield _row("weight", self._type.definition(letter, weight))
            for (name, x), rate, residual in zip(system.adjoints.items(), self._rates, self._residuals, strict=True):
                yield _row("adjoint", self._type.rate_of_change(x.name, rate), name=name, residual=residual)
            yield from self._boundaries(system)
        else:
            yield {"part": "hamiltonian", "note": reasons.TOO_LARGE}
        yield from map(self._characterisation, range(len(self._free)))

    def _boundaries(self, system: OptimalitySystem) -> Iterator[Row]:
        """Yield the adjoints' values at the end, and their jumps at earlier readings of the run and at events."""
        read_at: dict[float, list[str]] = {self._end: []}
        for name, outcome in self._hamiltonian.functional.readings.items():
            read_at.setdefault(period_within(outcome, self._model.start, self._end)[1], []).append(name)
        for time, outcomes in read_at.items():
            for name, x in system.adjoints.items():
                pull = system.pull(name, outcomes)
                if time == self._end:
                    yield _row("transversality", self._type.definition(x.name, pull), name=name, time=time)
                elif pull != 0:
                    yield _row("reading", self._type.definition(x.name, x + pull), name=name, time=time)
        for event in self._hamiltonian.of_events:
            for name, x in system.adjoints.items():
                if (before := system.before_event(name, event)) != x:
                    yield _row("event", self._type.definition(x.name, before), name=event)

    def _characterisation(self, i: int) -> Row:
        """Return a control's rule, with its path's mean distance from the value that minimises H, over its range."""
        name, slope, curvature = self._free[i], self._slopes[:, i], self._curvatures[:, i]
        (low, high), control, weights = self._bounds[name], self._controls[name], self._mesh.weights
        # With a kink, as in max(u - 1, 0), H is neither linear nor quadratic, whatever its curvature.
        kinks = (x for x in all_parts(self._model, self._hamiltonian.parts) if type(x) in (Absolute, Maximum, Minimum))
        has_kink = name in self._model.reads(kinks)
        is_linear = np.abs(curvature).max() * (high - low) <= 1e-6 * np.abs(slope).max()
        with np.errstate(all="ignore"):
            wanted = np.where(slope > 0, low, np.where(slope < 0, high, control))
            wanted = np.where((curvature > 0) & ~is_linear, (control - slope / curvature).clip(low, high), wanted)
        row: Row = {"part": "switching" if is_linear and not has_kink else "stationary", "name": name, "note": ""}
        if is_linear:
            wanted = np.where(np.abs(slope) < _UNDECIDED * np.abs(slope).max(), control, wanted)
            is_inside = (np.minimum(control - low, high - control) > _OFF_A_BOUND * (high - low)) & (slope != 0)
            if (share := np.average(is_inside, weights=weights)) > _LONGEST_SWITCHES:
                row["note"] = reasons.INSIDE(share=share)
        row["residual"] = np.average(np.abs(wanted - control), weights=weights) / (high - low)
        if not (system := self._system):
            return row
        gradient, bend = self._by_control[i]
        if is_linear or has_kink or bend.has(symbol(name)) or curvature.min() <= 0:
            return row | _columns(self._type.definition(free_name(self._model, f"phi_{name}"), gradient))
        rule = Minimum(exact(high), Maximum(exact(low), system.slope(name, -1, **{name: 0}) / bend))
        return row | {"part": "characterisation"} | _columns(self._type.definition(name, rule))


def _columns(formula: Formula) -> Row:
    return {"formula": formula.text, "latex": formula.latex, "mathml": formula.mathml}


def _row(part: str, formula: Formula, **others: Any) -> Row:
    return {"part": part, "note": "", **_columns(formula), **others}
