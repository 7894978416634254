"""A validated model. Every expression has its `where` names replaced by what they stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import sympy as sp

from tbua.errors import Location, Problem
from tbua.sampling.distributions import Distribution

OutcomeKind = Literal["peak", "peak_time", "final", "cumulative", "value"]


@dataclass(frozen=True)
class Parameter:
    value: float
    distribution: Distribution | None = None  # None: fixed
    valid: tuple[float, float] = (-math.inf, math.inf)
    lever: bool = False
    label: str = ""
    unit: str = ""
    source: str = ""


@dataclass(frozen=True)
class Outcome:
    """A `value` reads parameters, R0 and other outcomes; the other kinds read parameters, compartments and t."""

    kind: OutcomeKind
    expression: sp.Expr
    higher_is_better: bool = False
    label: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Model:
    """Compared and hashed by identity, so that work derived from a model can be cached beside it."""

    file: str
    parameters: Mapping[str, Parameter]
    outcomes: Mapping[str, Outcome]  # without R0; each comes after those that it reads
    equations: Mapping[str, sp.Expr] = field(default_factory=dict)
    initial: Mapping[str, sp.Expr] = field(default_factory=dict)
    where: Mapping[str, sp.Expr] = field(default_factory=dict)
    infected: tuple[str, ...] = ()
    new_infections: Mapping[str, sp.Expr] = field(default_factory=dict)
    disease_free: Mapping[str, sp.Expr] = field(default_factory=dict)
    max_step: float = math.inf
    title: str = ""
    source: str = ""
    time_unit: str = ""
    # Both are keyed by (section, name), as in ("equations", "S"); `locations` also by (section,).
    as_written: Mapping[tuple[str, str], sp.Expr] = field(default_factory=dict)  # `where` names kept
    locations: Mapping[tuple[str, ...], Location] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    entries: Mapping[str, Any] = field(default_factory=dict)  # what a study's overrides merge over
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # from a SALib parameter file
    inputs: tuple[Path, ...] = ()  # the model file, and any table of its parameters

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @property
    def nominal(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def varying(self) -> dict[str, Distribution]:
        return {name: p.distribution for name, p in self.parameters.items() if p.distribution is not None}

    @property
    def levers(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.parameters.items() if parameter.lever)

    def locate(self, *path: str) -> Location:
        """Where the entry at `path` was written, or else its section, or else the file."""
        return self.locations.get(path) or self.locations.get(path[:1]) or Location(self.file)
