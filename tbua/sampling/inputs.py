"""The joint distribution of a model's uncertain parameters: points of the unit cube in, parameter draws out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tbua.sampling.designs import SCRAMBLES, SLICES, Design, LatinHypercube, SobolDesign
from tbua.sampling.distributions import Distribution
from tbua.sampling.joint.block import Candidates, TiedBlock, hashed_uniform
from tbua.sampling.joint.draw_table import DrawTable

Draws = Mapping[str, np.ndarray]  # each parameter's value in each run

_HYPERCUBE, _POINT_A, _POINT_B = range(3)  # the streams of candidates that replace rejected draws


@dataclass(frozen=True)
class Resampling:
    """What an interval needs to know about the rows of a sample."""

    groups: np.ndarray  # a label for each row. The groups are independent, and each is a sample like the whole.
    effective: float  # the number of independent draws that the rows are worth
    inflation: float = 1.0  # of standard errors, for a dependence between rows that the groups do not show

    def __getitem__(self, rows: np.ndarray | slice) -> "Resampling":
        groups = self.groups[rows]
        return Resampling(groups, self.effective * len(groups) / len(self.groups), self.inflation)


@dataclass(frozen=True)
class Inputs:
    """The joint distribution of the varying parameters. One that is in no block is independent of all others."""

    marginals: Mapping[str, Distribution]  # before any constraint
    blocks: tuple[TiedBlock, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that vary, in the model's order."""
        return tuple(self.marginals)

    @property
    def dimensions(self) -> int:
        return len(self.marginals)

    @property
    def are_independent(self) -> bool:
        return not self.blocks

    @property
    def table(self) -> DrawTable | None:
        return next((block.table for block in self.blocks if block.table is not None), None)

    @property
    def inseparable(self) -> frozenset[str]:
        """The parameters that cannot be redrawn given the others."""
        return frozenset(name for block in self.blocks for name in block.inseparable)

    def partners(self, name: str) -> tuple[str, ...]:
        """Return the other parameters of its block."""
        return tuple(other for block in self.blocks if name in block.names for other in block.names if other != name)

    def with_partners(self, names: Collection[str]) -> set[str]:
        return set(names).union(*(block.names for block in self.blocks if any(x in names for x in block.names)))

    def sobol_design(
        self,
        seed: int,
        base_rows: int,
        groups: tuple[tuple[int, ...], ...] = (),
        *,
        second_order: bool = False,
        shapley: bool = False,
    ) -> SobolDesign:
        """Return the Sobol design with the runs that these inputs need, and without those that they cannot give."""
        subjects = [
            {self.names[i] for i in members} for members in (*zip(range(self.dimensions), strict=True), *groups)
        ]
        inseparable = self.inseparable
        skipped = tuple(i for i, names in enumerate(subjects) if names & inseparable)
        split = tuple(i for i, names in enumerate(subjects) if i not in skipped and self.with_partners(names) != names)
        second_order = second_order and self.dimensions > 1 and self.are_independent
        return SobolDesign(
            seed, self.dimensions, base_rows, second_order, groups, split, skipped, shapley and not inseparable
        )

    def effective(self, rows: int) -> float:
        """Return the number of independent draws that the first `rows` of the hypercube are worth."""
        if (table := self.table) is None or not rows:
            return rows
        return min(rows, round(1 / (1 / table.effective + max(0, 1 / rows - 1 / len(table)))))

    @property
    def inflation(self) -> float:
        return 1.0 if (table := self.table) is None else float(np.sqrt(table.apparent_effective / table.effective))

    def resampling(self, design: Design, rows: np.ndarray) -> Resampling:
        """Group these rows of the hypercube for a jackknife: given draws by stretches of chain, copies together."""
        if (table := self.table) is None:
            return Resampling(rows % SLICES, len(rows))
        groups = np.empty(len(rows), dtype=int)
        kinship = table.kinship[_rows_read(table, design, rows)]
        groups[np.argsort(kinship, kind="stable")] = np.arange(len(rows)) * SLICES // len(rows)
        return Resampling(groups, self.effective(len(rows)), self.inflation)

    def given_order(self, design: Design) -> np.ndarray | slice:
        """Return the hypercube's rows in the order of the table of draws, if any, to list them for the user."""
        if (table := self.table) is None:
            return slice(None)
        return np.argsort(_rows_read(table, design, np.arange(design.size)), kind="stable")

    def unconstrained(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        """Return the draws at the points `unit[dimension, run]`, whether or not the constraints allow them."""
        values = self._independent(unit)
        for block in self.blocks:
            values |= zip(block.names, block.values(block.state(unit[list(block.dimensions)])), strict=True)
        return {name: values[name] for name in self.names}

    def allows(self, draws: Draws) -> np.ndarray:
        allowed = np.ones(len(draws[self.names[0]]), dtype=bool)
        for block in self.blocks:
            allowed &= block.allows(draws)
        return allowed

    def draws(self, design: Design, start: int, stop: int) -> dict[str, np.ndarray]:
        """Return the draws of a design's runs `start` to `stop`. Any first rows of a hypercube are representative."""
        if not self.blocks or start == stop:
            # A Sobol design repeats each value many times, and transforms it once.
            columns = design.columns(start, stop, [marginal.quantile for marginal in self.marginals.values()])
            return dict(zip(self.marginals, columns, strict=True))
        if isinstance(design, SobolDesign):
            values = self._sobol_draws(design, start, stop)
        elif isinstance(design, LatinHypercube):
            values = self._hypercube_draws(design, start, stop)
        else:
            raise ValueError(f"a {type(design).__name__} needs independent parameters")
        return {name: values[name] for name in self.names}

    def _independent(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        tied = {name for block in self.blocks for name in block.names}
        columns = zip(self.marginals.items(), unit, strict=True)
        return {name: marginal.quantile(u) for (name, marginal), u in columns if name not in tied}

    def _hypercube_draws(self, design: LatinHypercube, start: int, stop: int) -> dict[str, np.ndarray]:
        unit, rows = design.rows(start, stop).T, np.arange(start, stop)
        values = self._independent(unit)
        for block in self.blocks:
            own = unit[list(block.dimensions)]
            if block.table is not None:
                own[_table_rows(block)] = design.midpoints(rows)
            state = block.draw(block.state(own), _candidates(block, design.seed, _HYPERCUBE, rows))
            values |= zip(block.names, block.values(state), strict=True)
        return values

    def _sobol_draws(self, design: SobolDesign, start: int, stop: int) -> dict[str, np.ndarray]:
        first, last = start // design.stride, -(-stop // design.stride)
        unit, from_b = design.points(first, last), design.from_b(first, last)
        a, b = map(self._independent, unit)
        values = {name: np.where(from_b[self.names.index(name)], b[name][:, None], a[name][:, None]) for name in a}
        for block in self.blocks:
            own = list(block.dimensions)
            runs = _sobol_runs(block, design, np.arange(first, last), [point[own] for point in unit], from_b[own])
            values |= zip(block.names, runs, strict=True)
        offset = first * design.stride
        return {name: runs.ravel()[start - offset : stop - offset] for name, runs in values.items()}


def _rows_read(table: DrawTable, design: Design, rows: np.ndarray) -> np.ndarray:
    assert isinstance(design, LatinHypercube)
    return table.rows_at(design.midpoints(rows))


def _table_rows(block: TiedBlock) -> list[int]:
    return [] if block.table is None else [block.names.index(name) for name in block.table.names]


def _candidates(block: TiedBlock, seed: int, stream: int | np.ndarray, rows: np.ndarray) -> Candidates:
    """Return the source of replacement draws for these `rows` of a design. `stream` says for which of their points."""
    streams, dimensions = np.broadcast_to(stream, rows.shape), np.array(block.dimensions)[:, None]

    def candidates(runs: np.ndarray, attempts: np.ndarray) -> np.ndarray:
        unit = hashed_uniform(seed, streams[runs], rows[runs], attempts, dimensions)
        return np.where(streams[runs] == _HYPERCUBE, unit, _within_scramble(block, unit, rows[runs]))

    return candidates


def _within_scramble(block: TiedBlock, unit: np.ndarray, base_rows: np.ndarray) -> np.ndarray:
    """Return the points with each scramble in its own stretch of a table, so that they show its sampling error."""
    unit, rows = unit.copy(), _table_rows(block)
    unit[rows] = (base_rows % SCRAMBLES + unit[rows]) / SCRAMBLES
    return unit


def _sobol_runs(
    block: TiedBlock, design: SobolDesign, base_rows: np.ndarray, unit: list[np.ndarray], from_b: np.ndarray
) -> np.ndarray:
    """Return [parameter, base row, run]. A run that splits the block keeps one side and redraws the other."""
    block = replace(block, parts=tuple(p.in_stretches if isinstance(p, DrawTable) else p for p in block.parts))
    firsts = np.array([block.state(_within_scramble(block, point, base_rows)) for point in unit])
    streams = np.array([_POINT_A, _POINT_B])
    states = np.array([block.draw(firsts[i], _candidates(block, design.seed, streams[i], base_rows)) for i in (0, 1)])
    a, b = map(block.values, states)
    values = np.where(from_b, b[:, :, None], a[:, :, None])
    rows, runs = np.nonzero(from_b.any(axis=0) & ~from_b.all(axis=0))
    if len(rows):
        kept = design.keeps_b[runs].astype(int)
        free = from_b[:, rows, runs] != kept
        candidates = _candidates(block, design.seed, streams[1 - kept], base_rows[rows])
        state = block.redraw(states[kept, :, rows].T, firsts[1 - kept, :, rows].T, free, candidates)
        values[:, rows, runs] = block.values(state)
    return values
