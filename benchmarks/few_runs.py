"""The error and the coverage of total Sobol indices from few runs, beside OpenTURNS's sparse chaos from twice as many.

python benchmarks/few_runs.py [--seeds 6] [--runs 256] [--only Ishigami]    # OpenTURNS is optional
"""

import argparse
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from interval_coverage import Function, andrawus_r0, g_function, ishigami, sobol_indices, spike_and_jump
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


def piston(u: np.ndarray) -> np.ndarray:
    """The time of a piston's cycle."""
    low = np.array([30, 0.005, 0.002, 1_000, 90_000, 290, 340])[:, None]
    high = np.array([60, 0.02, 0.01, 5_000, 110_000, 296, 360])[:, None]
    mass, area, start, spring, pressure, outside, inside = low + u * (high - low)
    force, gas = pressure * area + 19.62 * mass - spring * start / area, pressure * start * outside / inside
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / volume**2))


def robot_arm(u: np.ndarray) -> np.ndarray:
    """How far an arm of four segments reaches, by their lengths and angles."""
    return abs((u[:4] * np.exp(2j * np.pi * np.cumsum(u[4:], axis=0))).sum(axis=0))


def overflow(u: np.ndarray) -> np.ndarray:
    """Deaths at an SIR epidemic's peak, with a higher fatality for the patients who get no bed."""
    r0 = (1.5 + 2 * u[0]) * (1 - 0.3 * u[1])
    patients = (1 - (1 + np.log(r0)) / r0) * (0.02 + 0.04 * u[2])
    return patients * (0.05 + 0.1 * u[3]) + np.maximum(patients - 0.003 - 0.006 * u[4], 0) * (0.2 + 0.3 * u[5])


def clinics(u: np.ndarray) -> np.ndarray:
    """A cost for each patient, and one for each of the two to five clinics that they need."""
    patients = (1 + u[0]) * (1 + 0.6 * u[1])
    return np.ceil(patients / (0.7 + 0.2 * u[2])) * (2 + u[3]) + patients * (0.5 + u[4])


def functions(only: str) -> Iterator[Function]:
    """The emulator's constants were set on the first eight. The others were chosen afterwards, and tried once."""
    makers: dict[str, Callable[[], Function]] = {
        "Ishigami": ishigami,
        "Sobol's g": g_function,
        "Andrawus's R0": andrawus_r0,
        "Spike and jump": spike_and_jump,
        "Threshold": lambda: by_brute_force("Threshold", threshold, 5),
        "Slanting jump": lambda: by_brute_force("Slanting jump", slanting_jump, 5),
        "andrawus2020": lambda: shipped("andrawus2020", "deaths"),
        "kitaro2024": lambda: shipped("kitaro2024", "deaths"),
        "Piston": lambda: by_brute_force("Piston", piston, 7),
        "Robot arm": lambda: by_brute_force("Robot arm", robot_arm, 8),
        "Overflow": lambda: by_brute_force("Overflow", overflow, 6),
        "Clinics": lambda: by_brute_force("Clinics", clinics, 5),
        "madaki": lambda: shipped("madaki", "final_prevalence"),
        "andam2013": lambda: shipped("andam2013", "peak_I_time"),
        "adedayo2021": lambda: shipped("adedayo2021", "peak_T_D"),
        "gilbert2019_frequency": lambda: shipped("gilbert2019_frequency", "peak_E"),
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


def row(function: Function, seeds: int, runs: int) -> tuple[str, float, float]:
    """Return the table's row, the error as a share of OpenTURNS's, and the coverage."""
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
    cells += [f"{covered.mean():.0%}", f"{(high - low)[printed].mean():.3f}", f"{empty:.0%}"]
    return f"| {' | '.join(cells)} |", error / np.median(chaos or np.nan), covered.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--runs", type=int, default=256)
    parser.add_argument("--only", default="", help="the functions whose name has this")
    options = parser.parse_args()
    print("| Function | Inputs | Error | OpenTURNS's | Coverage | Mean width | No estimate |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    ratios, coverages = [], []
    for function in functions(options.only):
        text, ratio, coverage = row(function, options.seeds, options.runs)
        print(text, flush=True)
        ratios.append(ratio)
        coverages.append(coverage)
    print(f"The median error is {np.median(ratios):.2f} of OpenTURNS's, and the coverage {np.mean(coverages):.1%}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
