"""Points in the unit cube, addressable by row, so that a shard can make its own part of a design from the seed."""

from tbua.sampling.designs.base import Design, random_stream
from tbua.sampling.designs.hypercube import LARGEST_HYPERCUBE, SLICES, LatinHypercube
from tbua.sampling.designs.screening import (
    EFAST_CURVES,
    EFAST_HARMONICS,
    MORRIS_LEVELS,
    MORRIS_SPAN,
    EfastDesign,
    MorrisDesign,
    salib_problem,
)
from tbua.sampling.designs.sobol import SCRAMBLES, SobolDesign

__all__ = [
    "EFAST_CURVES",
    "EFAST_HARMONICS",
    "LARGEST_HYPERCUBE",
    "MORRIS_LEVELS",
    "MORRIS_SPAN",
    "SCRAMBLES",
    "SLICES",
    "Design",
    "EfastDesign",
    "LatinHypercube",
    "MorrisDesign",
    "SobolDesign",
    "random_stream",
    "salib_problem",
]
