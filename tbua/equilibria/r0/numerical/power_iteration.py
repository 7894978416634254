"""The spectral radius of W·V⁻¹·U by applying its factors to a vector again and again. The product is never formed."""

from collections.abc import Mapping, Sequence

import numpy as np

from tbua.compute.tape.elimination import Elimination, Vector
from tbua.compute.tape.instructions import Loop
from tbua.compute.tape.program import Program
from tbua.compute.tape.tape import ONE, ZERO, Node
from tbua.equilibria.r0.numerical.matrices import Matrices, Strain, within
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.matrices import TIGHT, UNDERFLOW

_PRODUCTS = 3  # between two looks at the bounds
_SLOWEST = 0.6  # a draw is given up where a pass leaves more than this share of the gap between the bounds
_MOST_PASSES = 80


class PowerIteration:
    """For a non-negative matrix K and a positive x, the radius lies between the least and the greatest (K·x)/x.

    These are the Collatz-Wielandt bounds. `solver` has V within each strain. The `checks` are passed through.
    """

    def __init__(
        self, matrices: Matrices, strains: Sequence[Strain], solver: Elimination, checks: Sequence[Node]
    ) -> None:
        self._matrices, self._solver, self._tape = matrices, solver, matrices.tape
        tape, variables, results = self._tape, dict[Node, tuple[Node, Node]](), list[Node]()
        gaps = []
        for strain in strains:
            entry = within(matrices.entry, strain.channels, strain.compartments)
            # No name in a file has a space.
            start = {name: tape.input(f"share of {name}") for name in strain.channels}
            vector, image = start, self._product(entry, start)
            for _ in range(_PRODUCTS - 1 if len(start) > 1 else 0):
                vector, image = image, self._product(entry, image)
            ratios = [tape.divide(image[name], x) for name, x in vector.items()]
            lowest, highest = tape.least(ratios), tape.greatest(ratios)
            gaps.append(tape.divide(tape.add(highest, -lowest), lowest))
            total = tape.total(image.values())
            scale = tape.divide(ONE, total)
            for name, x in start.items():
                variables[x] = ONE, tape.multiply(image[name], scale)
            results += [highest, gaps[-1], tape.least([*vector.values(), *image.values()]), total]
        gap, previous = tape.greatest(gaps), tape.input("previous gap")
        variables[previous] = tape.number(np.inf), gap
        limit = tape.multiply(tape.number(_SLOWEST), previous)
        going = tape.least([tape.add(gap, -tape.number(TIGHT)), tape.add(limit, -gap)])
        self._program = Program(tape, [*results, *checks], Loop(variables, going, _MOST_PASSES))
        self._results = len(results)

    def _product(self, entry: Mapping[str, Vector], vector: Vector) -> dict[str, Node]:
        tape, inflows = self._tape, dict[str, Node]()
        for channel, row in entry.items():
            for name, x in row.items():
                inflows[name] = tape.add(inflows.get(name, ZERO), tape.multiply(x, vector[channel]))
        return self._matrices.exposure_to(self._solver.solve(inflows), list(entry))

    def __call__(self, values: Values, draws: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The radii [strain, draw], the draws in which all bounds have met, and the checks [check, draw]."""
        numbers = self._program(values, draws)
        radii, gaps, least, totals = (numbers[i : self._results : 4] for i in range(4))
        return (
            radii,
            ((gaps <= TIGHT) & (least > UNDERFLOW) & np.isfinite(totals)).all(axis=0),
            numbers[self._results :],
        )
