"""The error and the coverage of total Sobol indices from few runs, beside OpenTURNS's sparse chaos from twice as many.

python benchmarks/few_runs.py [--seeds 10] [--runs 256] [--only Ishigami]    # OpenTURNS is optional
"""

import argparse
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from interval_coverage import Function, andrawus_r0, g_function, ishigami, sobol_indices, spike_and_jump
from scipy.special import lambertw
from threadpoolctl import threadpool_limits

import tbua
from tbua.analyses.joint import inputs_of
from tbua.api.model import validated
from tbua.sampling.designs import LatinHypercube, SobolDesign
from tbua.stats.regression.basis import GRID, Polynomials
from tbua.stats.regression.few_runs import emulated_indices
from tbua.stats.regression.predictor import Predictor

MODELS = Path(__file__).parents[1] / "config" / "models"
REFERENCE_ROWS = 2**16
CHAOS_TERMS = 500


def by_brute_force(name: str, function: Callable[[np.ndarray], np.ndarray], k: int) -> Function:
    design = SobolDesign(0, k, REFERENCE_ROWS)
    first, total = sobol_indices(design, function(design.rows(0, design.size).T))
    return Function(name, function, first.estimate, total.estimate)


def shipped(name: str, outcome: str) -> Function:
    model = tbua.load_model(MODELS / f"{name}.yaml")
    inputs = inputs_of(validated(model))

    def function(unit: np.ndarray) -> np.ndarray:
        draws = pd.DataFrame(inputs.unconstrained(unit))
        return tbua.evaluate(model, draws, duration=50, workers=1)[outcome].to_numpy()

    return by_brute_force(f"`{name}`, {outcome}", function, inputs.dimensions)


def threshold(u: np.ndarray) -> np.ndarray:
    """An SIS model's endemic level, which has a kink at R0 = 1."""
    return (0.5 + u[4]) * np.maximum(1 - (0.2 + 0.6 * u[1] + 0.1 * u[2]) / ((0.3 + 1.2 * u[0]) * (1 - 0.5 * u[3])), 0)


def slanting_jump(u: np.ndarray) -> np.ndarray:
    return (u[0] + 0.5 * u[1] > 0.8) * (1 + u[2]) + u[3] + 0.2 * u[4]


def borehole(u: np.ndarray) -> np.ndarray:
    """The flow of water through a borehole, with uniform inputs."""
    low = np.array([0.05, 100, 63_070, 990, 63.1, 700, 1_120, 9_855])[:, None]
    high = np.array([0.15, 50_000, 115_600, 1_110, 116, 820, 1_680, 12_045])[:, None]
    well, reach, upper, upper_head, lower, lower_head, length, conductivity = low + u * (high - low)
    log = np.log(reach / well)
    resistance = log * (1 + 2 * length * upper / (log * well**2 * conductivity) + upper / lower)
    return 2 * np.pi * upper * (upper_head - lower_head) / resistance


def final_size(u: np.ndarray) -> np.ndarray:
    """Deaths in an SIR epidemic after vaccination: none below its threshold."""
    susceptible = 1 - 0.6 * u[3] * (0.5 + 0.5 * u[4])
    r = np.maximum((4 + 8 * u[0]) * (0.03 + 0.04 * u[1]) * (3 + 4 * u[2]) * susceptible, 1 + 1e-6)
    return (0.5 + u[5]) * susceptible * (1 + lambertw(-r * np.exp(-r)).real / r)


def cheaper_option(u: np.ndarray) -> np.ndarray:
    return np.minimum((1 + 2 * u[0]) * (1 + u[1]) + u[2], (2 + u[3]) * (0.5 + 1.5 * u[4]) + 0.5 * u[2]) + 0.3 * u[5]


def curved_jump(u: np.ndarray) -> np.ndarray:
    """A cost that is paid only where vaccination falls short of herd immunity."""
    return ((1.5 + 3 * u[0]) * (1 - (0.5 + 0.45 * u[1]) * (0.6 + 0.4 * u[2])) > 1) * (2 + 2 * u[3]) + u[1] * (1 + u[4])


def functions(only: str) -> Iterator[Function]:
    """The emulator's constants were set on the first eight, before the others were tried."""
    makers: dict[str, Callable[[], Function]] = {
        "Ishigami": ishigami,
        "Sobol's g": g_function,
        "Andrawus's R0": andrawus_r0,
        "Spike and jump": spike_and_jump,
        "Threshold": lambda: by_brute_force("Threshold", threshold, 5),
        "Slanting jump": lambda: by_brute_force("Slanting jump", slanting_jump, 5),
        "andrawus2020": lambda: shipped("andrawus2020", "deaths"),
        "kitaro2024": lambda: shipped("kitaro2024", "deaths"),
        "Borehole": lambda: by_brute_force("Borehole", borehole, 8),
        "Final size": lambda: by_brute_force("Final size", final_size, 6),
        "Cheaper option": lambda: by_brute_force("Cheaper option", cheaper_option, 6),
        "Curved jump": lambda: by_brute_force("Curved jump", curved_jump, 5),
        "madaki": lambda: shipped("madaki", "deaths"),
        "andam2013": lambda: shipped("andam2013", "peak_I"),
        "adedayo2021": lambda: shipped("adedayo2021", "deaths"),
        "gilbert2019_frequency": lambda: shipped("gilbert2019_frequency", "peak_I"),
    }
    yield from (make() for name, make in makers.items() if only in name)


def chaos_totals(unit: np.ndarray, output: np.ndarray) -> np.ndarray:
    """By LARS with corrected leave-one-out, among the first 500 Legendre products."""
    import openturns as ot

    k = len(unit)
    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * k), CHAOS_TERMS)
    selection = ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut()))
    cube = ot.JointDistribution([ot.Uniform(0, 1)] * k)
    chaos = ot.FunctionalChaosAlgorithm(
        ot.Sample(unit.T.copy()), ot.Sample(output[:, None].copy()), cube, basis, selection
    )
    chaos.run()
    indices = ot.FunctionalChaosSobolIndices(chaos.getResult())
    return np.array([indices.getSobolTotalIndex(i) for i in range(k)])


def row(function: Function, seeds: int, runs: int) -> str:
    k, exact = len(function.first), np.array([function.first, function.total])
    polynomials, found, chaos = Polynomials([GRID] * k), [], []
    for seed in range(seeds):
        unit = LatinHypercube(seed, k, runs).rows(0, runs).T
        predictor = Predictor(polynomials, unit, [output := function.of_unit_cube(unit)])
        methods = emulated_indices(SobolDesign(seed, k, 16_384), predictor, output, thorough=True)
        found.append([[getattr(x, end) for x in methods] for end in ("estimate", "low", "high")])
        if importlib.util.find_spec("openturns"):
            unit = LatinHypercube(seed, k, 2 * runs).rows(0, 2 * runs).T
            chaos.append(abs(chaos_totals(unit, function.of_unit_cube(unit)) - function.total).max())
    estimate, low, high = np.swapaxes(found, 0, 1)
    printed = ~np.isnan(estimate) & function.present
    error, covered = np.nanmedian(abs(estimate - exact)[:, 1].max(axis=1)), ((low <= exact) & (exact <= high))[printed]
    empty = np.isnan(estimate).mean()
    cells = [function.name, str(k), f"{error:.4f}", f"{np.median(chaos):.4f}" if chaos else ""]
    return f"| {' | '.join(cells)} | {covered.mean():.0%} | {(high - low)[printed].mean():.3f} | {empty:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=256)
    parser.add_argument("--only", default="", help="the functions whose name has this")
    options = parser.parse_args()
    print("| Function | Inputs | Error | OpenTURNS's | Coverage | Mean width | No estimate |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for function in functions(options.only):
        print(row(function, options.seeds, options.runs), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
