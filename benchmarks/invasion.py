"""Invasion numbers in random draws of a co-infection model, against runs in SciPy.

    python benchmarks/invasion.py [DRAWS]

TB has a backward bifurcation here. SciPy settles each disease alone from a heavy epidemic. There, a trace of the other
must fade if its transmission is divided by 1.001 times its invasion number, and grow at 0.999 times.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import tbua

FILE = Path(__file__).parents[1] / "tests/analyses/strains/coinfection.yaml"
# The compartments that carry each invader, and a state with the other disease alone.
STRAINS = {"I": ([1, 2, 5], [2e4, 0, 0, 0, 100, 0]), "H": ([4, 5], [2e3, 15e3, 2e3, 7e3, 0, 0])}


def rates(_: float, x: np.ndarray, v: dict[str, float], weights: tuple[float, float] = (1, 1)) -> np.ndarray:
    s, e, i, t, h, c = x
    tb, hiv = weights[0] * v["beta_T"] * (i + c) / x.sum(), weights[1] * v["beta_H"] * (h + c) / x.sum()
    mu, r = 0.016, v["r"]
    return np.array(
        [
            417 - (tb + hiv + mu) * s,
            tb * (s + 0.9 * t) - v["p"] * tb * e - (mu + v["k"] + hiv) * e,
            v["p"] * tb * e + v["k"] * e - (mu + r + 0.1 + hiv) * i,
            r * i - (0.9 * tb + hiv + mu) * t,
            hiv * (s + e + t) - (mu + 0.1 + tb) * h,
            hiv * i + tb * h - (mu + 0.2 + r) * c,
        ]
    )


def growth(state: np.ndarray, v: dict[str, float], strain: str, weight: float) -> float:
    """Return the rate at which a trace of the strain grows, with its transmission multiplied by `weight`."""
    members, weights = STRAINS[strain][0], (weight, 1) if strain == "I" else (1, weight)
    slopes = [rates(0, state + 1e-20j * np.eye(6)[j], v, weights)[members].imag / 1e-20 for j in members]
    return float(np.linalg.eigvals(slopes).real.max())


def main(count: int) -> None:
    bounds = {"beta_T": (2, 30), "beta_H": (0.05, 1), "p": (0.05, 1), "k": (0.001, 0.05), "r": (0.5, 4)}
    logs = np.random.default_rng(1).uniform(*np.log(list(bounds.values())).T, (count, len(bounds)))
    draws, model = pd.DataFrame(np.exp(logs), columns=list(bounds)), tbua.load_model(FILE)
    found = tbua.evaluate(model, draws, duration=1)
    for strain, (_, start) in STRAINS.items():
        wrong = 0
        for v, number in zip(draws.to_dict("records"), found[f"invasion[{strain}]"], strict=True):
            state = solve_ivp(rates, (0, 1e5), start, "LSODA", args=(v,), rtol=1e-8, atol=1e-9).y[:, -1]
            ends = [growth(state, v, strain, x / number) for x in (0.999, 1.001)] if number > 0 else [0, 0]
            wrong += not ends[0] < 0 < ends[1]
        print(f"invasion[{strain}]: {wrong} of {count} are over 0.1% off")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
