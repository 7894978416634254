"""Sweeps over starting values, phase portraits, and the axes of grids."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tbua
from tbua.analyses.dynamics.sweeps import sweep_tables
from tbua.analyses.ensemble import Ensemble
from tbua.readers.study.file import load_study


@pytest.fixture
def study(sir_file, write):
    def study(settings):
        entry = f"models:\n  sir: {{file: {sir_file().name}, duration: 20, {settings}}}\n"
        return load_study(write("study.yaml", entry)).experiments["sir"]

    return study


def solved(start, times, beta=2):
    def rates(_, x):
        new = beta * x[0] * x[1] / sum(x)
        return [20 - new - 0.02 * x[0], new - 0.52 * x[1], 0.5 * x[1] - 0.02 * x[2]]

    return solve_ivp(rates, (0, times[-1]), start, t_eval=times, rtol=1e-10, atol=1e-10).y


@pytest.mark.parametrize(("settings", "others"), [("", [990, 0]), ("run_in: steady, ", [260, 740 / 1.04])])
def test_a_sweep_starts_from_each_value_after_any_run_in(study, settings, others):
    experiment = study(settings + "figures: {f: {show: I, vary: {I: [1, 200], beta: [2, 2]}}}")
    curves = sweep_tables(Ensemble(experiment))["sweeps"].groupby("case", sort=False)
    assert list(curves.groups) == ["I(0) = 1, beta = 2", "I(0) = 200, beta = 2"]
    for (_, curve), ill in zip(curves, (1, 200), strict=True):
        np.testing.assert_allclose(
            curve.value, solved([others[0], ill, others[1]], curve.time.to_numpy())[1], rtol=1e-4
        )


@pytest.mark.slow
def test_a_portrait_and_a_grid_have_the_axes_that_were_asked_for(sir_file):
    result = tbua.analyze(
        tbua.load_model(sir_file()),
        duration=20,
        lhs=200,
        methods=["prcc"],
        grids=[{"beta": [0.5, 4], "gamma": {"range": [0.1, 10], "scale": "log"}}],
        figures={"orbit": {"phase": ["S", "I"], "cases": {"few": {"S": 500}, "as given": None}}},
    )
    grid = result.lever_grids
    assert (grid.x.min(), grid.x.max(), grid.y.min(), grid.y.max()) == pytest.approx((0.5, 4, 0.1, 10))
    assert grid.y.median() == pytest.approx(1)
    np.testing.assert_allclose(grid.R0, grid.x / (grid.y + 0.02))
    assert result.figure("grid_beta_gamma").axes[0].get_xlim() == (0.5, 4)
    few, given, stable, unstable = (line.get_xydata() for line in result.figure("sweep_orbit").axes[0].lines)
    times = result.sweeps.time.unique()
    np.testing.assert_allclose([few.T, given.T], [solved([s, 10, 0], times)[:2] for s in (500, 990)], rtol=1e-4)
    np.testing.assert_allclose([*stable, *unstable], [[260, 740 / 26], [1000, 0]])
    for name, panel in (("indices_R0", 1), ("prcc_R0", 0)):
        assert sum(x.get_text().endswith("(<0.001)") for x in result.figure(name).axes[panel].texts) == 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("figures: {f: {phase: [S]}}", "two quantities"),
        ("figures: {f: {phase: []}}", "two quantities"),
        ("figures: {f: {phase: [S, I], show: R}}", "both `show` and `phase`"),
        ("figures: {f: {vary: {I: [1, -1]}}}", "below 0"),
        ("grids: [{beta: [1, 1], gamma: null}]", "two different, finite ends"),
        ("grids: [{beta: {range: [0, 1], scale: log}, gamma: null}]", "`range` above 0"),
        ("grids: [{beta: {from: 1}, gamma: null}]", "Unknown key"),
        ("grids: [{beta: [1, 2]}]", "two parameters"),
        ("grids: [[beta, gamma], {beta: [1, 2], gamma: null}]", "already has a grid"),
    ],
)
def test_bad_figures_and_axes_are_refused(study, refused, settings, words):
    assert words in refused(study, settings)
