"""What every route to R0 gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce

import numpy as np
import sympy as sp

from tbua.equilibria.roots import select
from tbua.errors import Problem, TbuaError
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.results.typeset import split_element

Faults = dict[str, np.ndarray]  # each reason for which R0 is undefined, and the draws in which it holds

# Why the next-generation R0 does not apply to a model.
NO_CHAIN = "no new infection leads to another at the disease-free state"
NO_DERIVATIVE = "the equations have no derivative at the disease-free state (0/0, or a root or kink of the infected)"

# Why it is undefined in a draw.
NO_STATE = "the disease-free state is negative or does not attract"
NEGATIVE_RATE = "a rate of new infection, or of transfer between infected compartments, is negative"
NO_EXIT = "some of the infected never leave, or they multiply by a term that `new_infections` lacks"

# Why `disease_free` is asked for.
LEFT_OPEN = "The equations leave the disease-free {} open, as in a closed or a growing population."
DRAINED = "Without the disease {} would drain to 0, leaving nobody to infect."


class Reproduction(ABC):
    """A model's R0. Where it does not apply, `note` says why and every value is NaN."""

    def __init__(self, model: Model, obstacle: str = "") -> None:
        self.model = model
        self.note = f"{obstacle}: the next-generation R0 does not apply" if obstacle else ""
        self.formula: sp.Expr | None = None  # in the parameters alone, if that is short enough to read
        self.state_formulas: Mapping[str, sp.Expr] = {}  # of the disease-free compartments that have a short one
        self.renewing: tuple[str, ...] = ()  # the compartments that share a total which is taken from `initial`

    @property
    def applies(self) -> bool:
        return not self.note

    @property
    def remark(self) -> str:
        """A sentence on why there is no formula; empty if there is one."""
        if self.note:
            return f"In this model {self.note}."
        numeric = "R0 has no short closed form. It is the spectral radius of F·V⁻¹, computed for each draw."
        return numeric if self.formula is None else ""

    @property
    @abstractmethod
    def depends_on(self) -> frozenset[str]:
        """The parameters that can change R0. The others cannot."""

    @property
    @abstractmethod
    def draws_at_once(self) -> int:
        """The number of draws in one pass: enough to hide its fixed cost, in bounded memory."""

    @abstractmethod
    def evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        """Return each strain's spectral radius, and for each reason the draws in which R0 is undefined."""

    @abstractmethod
    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return the elasticity (x/R0)·∂R0/∂x of every parameter x.

        NaN where R0 is undefined or 0, and where strains tie for the lead and x moves them apart.
        """

    @abstractmethod
    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        """Return the disease-free state. A compartment with no steady value, such as a count of deaths, is NaN."""

    @abstractmethod
    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        """Return the spectral radius at one point, with `state` in place of the disease-free state."""

    def within(self, names: Collection[str]) -> "Reproduction":
        """Return the R0 of these infected compartments alone, from their rows and columns of F and V."""
        return self

    def values(self, values: Values) -> np.ndarray:
        """Return R0 for each draw, given every parameter; NaN where it is undefined."""
        if self.model.time_tables or self.model.constants:
            values = {name: values[name] for name in self.model.parameters}
        if not self.applies:
            return np.full(np.broadcast_shapes(*map(np.shape, values.values())), np.nan)
        return largest_radius(self.evaluate, values, self.draws_at_once)

    def why_undefined(self, values: Mapping[str, float]) -> str:
        """Return the reason why R0 is NaN at one point; empty if it is not."""
        if not self.applies or np.isfinite(self.values(values)):
            return self.note
        reasons = [reason for reason, found in self.evaluate(values, 1)[1].items() if found.any()]
        return next(iter(reasons), "a term divides by zero or is undefined at the disease-free state")


def flattened(values: Values) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """Return the values with their draws along one axis, and the shape to which they broadcast."""
    shape = np.broadcast_shapes(*set(map(np.shape, values.values())))
    return {name: np.broadcast_to(x, shape).reshape(-1) if np.ndim(x) else x for name, x in values.items()}, shape


def largest_radius(
    evaluate: Callable[[Values, int], tuple[list[np.ndarray], Faults]], values: Values, draws_at_once: int
) -> np.ndarray:
    flat, shape = flattened(values)
    result = np.full(int(np.prod(shape)), np.nan)
    for start in range(0, result.size, draws_at_once):
        part = result[start : start + draws_at_once]
        radii, faults = evaluate(select(flat, slice(start, start + draws_at_once)), part.size)
        part[:] = reduce(np.maximum, radii)
        part[reduce(np.logical_or, faults.values(), ~np.isfinite(part))] = np.nan
    return result.reshape(shape)


class OpenStateError(TbuaError):
    """Raised for a model that needs `disease_free`."""


def ask_for_state(model: Model, names: Sequence[str], cause: str) -> OpenStateError:
    arrays = (split_element(name)[0] for name in names)
    written = [f"{x}[{', '.join(model.arrays[x].sets)}]" if x in model.arrays else x for x in dict.fromkeys(arrays)]
    shown = [*written[:12], "…"] if len(written) > 12 else written
    example = ", ".join(f"'{name}': ..." if "[" in name else f"{name}: ..." for name in written[:12])
    fix = (
        f"Say how many there are before the disease arrives: `disease_free: {{{example}}}`, "
        "each a number (0 too) or an expression of parameters."
    )
    section = "disease_free" if model.disease_free else "infected"
    return OpenStateError(Problem(cause.format(", ".join(shown)), fix, model.locate(section)))
