"""A quantity that is given at some times, and interpolated between them."""

from bisect import bisect_right
from dataclasses import dataclass, field

import sympy as sp

from tbua.expressions.functions import Absolute, Minimum, Select, Step, exact
from tbua.expressions.interpolation import Between, Interpolant
from tbua.expressions.numeric import Values, evaluate_all
from tbua.identity import NOT_IN_RUNS, ORIGIN


@dataclass(frozen=True)
class TimeTable:
    """A quantity over time, which is constant before its first time and after its last."""

    times: tuple[float, ...]  # rising
    values: tuple[sp.Expr, ...]  # numbers, or expressions of parameters and table cells
    between: Between = "linear"
    argument: str = "t"  # the letter in its key: a table of anything but t has no default argument
    label: str = field(default="", metadata=NOT_IN_RUNS)
    unit: str = field(default="", metadata=NOT_IN_RUNS)
    source: str = field(default="", metadata=NOT_IN_RUNS)
    # Where the times were dates: that at which they are 0, in the model's unit from 1970; 0 for decimal years.
    origin: float | None = field(default=None, metadata=ORIGIN)

    def interpolant(self, values: Values) -> Interpolant:
        return Interpolant.through(self.times, evaluate_all(self.values, values), self.between)

    def value_at(self, time: float) -> sp.Expr:
        """Return the value at one time, as an expression of what the values read."""
        piece = max(bisect_right(self.times, time) - 1, 0)
        if time <= self.times[piece] or piece == len(self.times) - 1:
            return self.values[piece]
        offset = exact(time) - exact(self.times[piece])
        return sp.Add(*(c * offset**power for power, c in enumerate(self.coefficients(piece))))

    def coefficients(self, piece: int) -> tuple[sp.Expr, ...]:
        """Return the coefficients of the powers of t - times[piece], from 0 up, between that time and the next."""
        if self.between == "step":
            return (self.values[piece],)
        width, secant = self._width(piece), self._secant(piece)
        if self.between == "linear" or len(self.times) == 2:
            return self.values[piece], secant
        left, right = self._slope(piece), self._slope(piece + 1)
        bend = (left + right - 2 * secant) / width
        return self.values[piece], left, (secant - left) / width - bend, bend / width

    def _width(self, piece: int) -> sp.Expr:
        return exact(self.times[piece + 1]) - exact(self.times[piece])

    def _secant(self, piece: int) -> sp.Expr:
        return (self.values[piece + 1] - self.values[piece]) / self._width(piece)

    def _slope(self, knot: int) -> sp.Expr:
        """Return PCHIP's slope at a knot, as SciPy's PchipInterpolator defines it."""
        last = len(self.times) - 1
        pieces = (0, 1) if knot == 0 else (last - 1, last - 2) if knot == last else (knot - 1, knot)
        (h0, h1), (m0, m1) = map(self._width, pieces), map(self._secant, pieces)
        if 0 < knot < last:
            w0, w1 = 2 * h1 + h0, h1 + 2 * h0
            return Select(Step(-m0 * m1), 0, (w0 + w1) * m0 * m1 / (w0 * m1 + w1 * m0))
        slope = ((2 * h0 + h1) * m0 - h0 * m1) / (h0 + h1)
        return Select(Step(-slope * m0), 0, (2 * Step(m0) - 1) * Minimum(Absolute(slope), 3 * Absolute(m0)))
