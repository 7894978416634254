"""The spectral radius of W·V⁻¹·U by applying its factors to a vector again and again. The product is never formed."""

from collections.abc import Sequence

import numpy as np

from tbua.compute.derivatives import chain_rule
from tbua.compute.evaluator import GraphEvaluator, Loop
from tbua.compute.graph import Node
from tbua.compute.lu import SparseLU
from tbua.equilibria.matrices import TIGHT, UNDERFLOW
from tbua.equilibria.r0.numerical.matrices import ChannelStrain, Matrices, NodeMatrix, Vector, within
from tbua.expressions.numeric import Values

_PRODUCTS = 3  # between two looks at the bounds
_SLOWEST = 0.6  # a draw is given up where a pass leaves more than this share of the gap between the bounds
_MOST_PASSES = 80


class PowerIteration:
    """Finds each strain's spectral radius by power iteration.

    For a non-negative matrix K and a positive x, the radius lies between the least and the greatest (K·x)/x.
    These are the Collatz-Wielandt bounds. `solver` has V within each strain. The `checks` are passed through.
    """

    def __init__(
        self, matrices: Matrices, strains: Sequence[ChannelStrain], solver: SparseLU[str], checks: Sequence[Node]
    ) -> None:
        self._matrices, self._solver = matrices, solver
        graph, variables, results, gaps = matrices.graph, dict[Node, tuple[Node, Node]](), list[Node](), list[Node]()
        for strain in strains:
            entry = within(matrices.entry, strain.channels, strain.compartments)
            # No name in a file has a space.
            start = {name: graph.input(f"share of {name}") for name in strain.channels}
            vector, image = start, self._product(entry, start)
            for _ in range(_PRODUCTS - 1 if len(start) > 1 else 0):
                vector, image = image, self._product(entry, image)
            ratios = [image[name] / x for name, x in vector.items()]
            lowest, highest = graph.least(ratios), graph.greatest(ratios)
            gaps.append((highest - lowest) / lowest)
            total = graph.total(list(image.values()))
            variables |= {x: (graph.one, image[name] * (1 / total)) for name, x in start.items()}
            results += [highest, gaps[-1], graph.least([*vector.values(), *image.values()]), total]
        gap, previous = graph.greatest(gaps), graph.input("previous gap")
        variables[previous] = graph.node(np.inf), gap
        going = graph.least([gap - TIGHT, _SLOWEST * previous - gap])
        self._evaluator = GraphEvaluator(graph, [*results, *checks], Loop(variables, going, _MOST_PASSES))
        self._results = len(results)

    def _product(self, entry: NodeMatrix, vector: Vector) -> dict[str, Node]:
        inflows = chain_rule([(vector[channel], dict(row)) for channel, row in entry.items()])
        return dict(zip(entry, self._matrices.exposure_to(self._solver.solve(inflows), list(entry)), strict=True))

    def __call__(self, values: Values, draws: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the radii [strain, draw], the draws in which all bounds have met, and the checks [check, draw]."""
        numbers = self._evaluator(values, draws)
        radii, gaps, least, totals = (numbers[i : self._results : 4] for i in range(4))
        return (
            radii,
            ((gaps <= TIGHT) & (least > UNDERFLOW) & np.isfinite(totals)).all(axis=0),
            numbers[self._results :],
        )
