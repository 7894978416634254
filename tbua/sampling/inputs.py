"""The joint distribution of a model's uncertain parameters: points of the unit cube in, parameter draws out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tbua.sampling.designs import Design
from tbua.sampling.distributions import Distribution

Draws = Mapping[str, np.ndarray]  # each parameter's value in each run


class Inputs(Protocol):
    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that vary, in the model's order."""

    @property
    def dimensions(self) -> int:
        """Of the unit cube."""

    def from_unit(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        """The draws at the points `unit[dimension, run]`."""

    def draws(self, design: Design, start: int, stop: int) -> dict[str, np.ndarray]:
        """The draws of a design's runs `start` to `stop`."""


@dataclass(frozen=True)
class IndependentInputs:
    marginals: Mapping[str, Distribution]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.marginals)

    @property
    def dimensions(self) -> int:
        return len(self.marginals)

    def from_unit(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        return {name: marginal.quantile(u) for (name, marginal), u in zip(self.marginals.items(), unit, strict=True)}

    def draws(self, design: Design, start: int, stop: int) -> dict[str, np.ndarray]:
        # A Sobol design repeats each value many times, and transforms it once.
        columns = design.columns(start, stop, [marginal.quantile for marginal in self.marginals.values()])
        return dict(zip(self.marginals, columns, strict=True))
