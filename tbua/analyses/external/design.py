"""A design as a table to run elsewhere. The label of each run says which design it belongs to, and where."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tbua import limits
from tbua.expressions.names import suggestion
from tbua.problems import quoted, refusal
from tbua.readers.tabular.runs import RUN
from tbua.sampling.designs import SCRAMBLES, Design, EfastDesign, LatinHypercube, MorrisDesign, SobolDesign
from tbua.sampling.inputs import Inputs
from tbua.stats.sobol import FEWEST_ROWS

# Runs, base rows, trajectories or points on a curve.
DEFAULT_ROWS = {"lhs": 1000, "sobol": 1024, "sobol_second": 1024, "morris": 50, "efast": 257}
_MOST_VALUES = 100_000_000
_LABEL = re.compile(
    rf"({'|'.join(DEFAULT_ROWS)})-k([1-9][0-9]{{0,4}})-n([1-9][0-9]{{0,9}})-s([0-9]{{1,40}})-([0-9a-f]{{6}})-([0-9]{{1,12}})"
)


@dataclass(frozen=True)
class DesignName:
    """What a run's label says of its design: enough to make the design again."""

    method: str
    dimensions: int
    rows: int
    seed: int
    checksum: str = ""  # of the parameters and their draws, to tell apart designs that share all the rest

    def __str__(self) -> str:
        return f"{self.method}-k{self.dimensions}-n{self.rows}-s{self.seed}-{self.checksum}"

    @cached_property
    def design(self) -> Design:
        design: Design
        if self.method == "lhs":
            design = LatinHypercube(self.seed, self.dimensions, self.rows)
        elif self.method == "morris":
            design = MorrisDesign(self.seed, self.dimensions, self.rows)
        elif self.method == "efast":
            design = EfastDesign(self.seed, self.dimensions, self.rows)
        else:
            design = SobolDesign(self.seed, self.dimensions, self.rows, self.method == "sobol_second")
        most = limits.SMALL_DESIGN if self.method in ("morris", "efast") else _MOST_VALUES // self.dimensions
        if design.size > most:
            raise refusal(f"The design has {design.size:,} runs, over the limit of {most:,}.", "Ask for fewer rows.")
        return design

    def label(self, run: int) -> str:
        """Return a run's label. Runs count from 1, with leading zeros, so that sorting restores the design's order."""
        return f"{self}-{run + 1:0{len(str(self.design.size))}}"


def read_label(label: str) -> tuple[DesignName, int] | None:
    """Return the design that a label names and the run's position in it; None for other text."""
    if not (match := _LABEL.fullmatch(label)):
        return None
    return DesignName(match[1], int(match[2]), int(match[3]), int(match[4]), match[5]), int(match[6]) - 1


def design_table(inputs: Inputs, method: str, rows: int | None, seed: int) -> pd.DataFrame:
    """Return the runs to make: the column `run`, and one for each parameter that varies."""
    if method not in DEFAULT_ROWS:
        raise refusal(f"{quoted(method)} is no kind of design.", suggestion(method, DEFAULT_ROWS))
    rows = DEFAULT_ROWS[method] if rows is None else rows
    _check_size(method, rows, seed)
    if not inputs.names:
        raise refusal("No parameter varies.", "Give at least one a `range`.")
    if method != "lhs" and not inputs.are_independent:
        cause = f"The parameters depend on each other, and a design for `{method}` would treat them as independent."
        raise refusal(cause, "Use `--method lhs`, or wrap the program in a Python function for `tbua.from_function`.")
    if RUN in inputs.names:
        raise refusal(f"A parameter is called `{RUN}`, as is the design's first column.", "Rename the parameter.")
    design = DesignName(method, inputs.dimensions, rows, seed).design
    table = pd.DataFrame(inputs.draws(design, 0, design.size))
    summary = " ".join(f"{name}:{np.mean(draws):.9g}:{np.std(draws):.9g}" for name, draws in table.items())
    name = DesignName(method, inputs.dimensions, rows, seed, hashlib.sha256(summary.encode()).hexdigest()[:6])
    table.insert(0, RUN, [name.label(run) for run in range(design.size)])
    return table


def _check_size(method: str, rows: int, seed: int) -> None:
    if not 0 <= seed < 2**128:
        raise refusal(f"The seed {seed} is not a whole number from 0 up.", "Give a seed such as 1.")
    if method.startswith("sobol") and (rows < FEWEST_ROWS or rows % SCRAMBLES):
        fix = f"Give a power of two, such as {max(FEWEST_ROWS, 2 ** (rows - 1).bit_length())}."
        raise refusal(f"A Sobol design cannot have {rows:,} base rows.", fix)
    if rows < 4:
        raise refusal(f"{rows} rows are too few for any index.", f"Give more, such as {DEFAULT_ROWS[method]}.")
