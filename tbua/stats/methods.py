"""The sensitivity methods that a study may ask for, and the kinds of index that they give."""

from dataclasses import dataclass
from typing import Literal

MOST_EMULATED_INPUTS = 40  # for a Sobol design on an emulator


@dataclass(frozen=True)
class IndexKind:
    """One value of the `method` column."""

    method: str  # as a study asks for it
    design: Literal["lhs", "sobol", "morris", "efast", ""]  # whose runs it reads
    subjects: Literal["varying", "pairs", "groups", "all"] = "varying"
    # What it measures for a dependent parameter: its own effect, that together with its partners', or nothing.
    if_dependent: Literal["own", "with partners", "declines"] = "own"
    counts_noise: bool = False  # a random simulator's own noise adds to it
    has_interval: bool = True  # else its bounds only decide its rank


KINDS = {
    "prcc": IndexKind("prcc", "lhs"),
    "own_effect": IndexKind("prcc", "lhs"),
    "delta": IndexKind("delta", "lhs", if_dependent="with partners"),
    "pawn": IndexKind("pawn", "lhs", if_dependent="with partners"),
    "sobol_first": IndexKind("sobol", "sobol", if_dependent="with partners"),
    "sobol_total": IndexKind("sobol", "sobol", counts_noise=True),
    "sobol_second": IndexKind("sobol_second", "sobol", "pairs", "declines"),
    "sobol_group_first": IndexKind("sobol", "sobol", "groups", "with partners"),
    "sobol_group_total": IndexKind("sobol", "sobol", "groups", counts_noise=True),
    "shapley": IndexKind("shapley", "sobol", if_dependent="with partners", counts_noise=True),
    "shapley_group": IndexKind("shapley", "sobol", "groups", "with partners", counts_noise=True),
    "morris_mu_star": IndexKind("morris", "morris", if_dependent="declines", counts_noise=True),
    "morris_sigma": IndexKind("morris", "morris", if_dependent="declines", counts_noise=True),
    "efast_first": IndexKind("efast", "efast", if_dependent="declines", has_interval=False),
    "efast_total": IndexKind("efast", "efast", if_dependent="declines", has_interval=False, counts_noise=True),
    "elasticity": IndexKind("", "", "all", has_interval=False),
}


def methods_on(design: str) -> tuple[str, ...]:
    """Return the methods that read this design's runs."""
    return tuple(dict.fromkeys(kind.method for kind in KINDS.values() if kind.design == design))
