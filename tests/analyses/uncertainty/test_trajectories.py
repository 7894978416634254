import numpy as np
import pytest

from tbua.analyses.dynamics.sweeps import sweep_tables, sweeps_of
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.uncertainty.bands import band_tables
from tbua.readers.study.file import load_study

DECAY = """
equations: {dX/dt: -rate*X}
initial: {X: 100}
parameters: {rate: {value: 0.2, range: [0.1, 0.5]}}
outcomes: {last: {final: X}}
"""
QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}


def test_bands_are_the_quantiles_of_the_exact_solution(model_of, ensemble_of, draws_of):
    scenarios = {"pulse": {"rate": {"to": "3*rate", "start": 2.01, "end": 2.02}}}
    ensemble = ensemble_of(model_of(DECAY), lhs=100, run_in=1, scenarios=scenarios)
    bands = band_tables(ensemble)["bands"]
    assert {0, 2.01, 2.02, 10} <= set(bands.time)
    exposure = 1 + bands.time + 2 * (bands.scenario == "pulse") * (bands.time - 2.01).clip(0, 0.01)
    exact = 100 * np.exp(-np.outer(exposure, draws_of(ensemble)["rate"]))
    expected = np.quantile(exact, list(QUANTILES.values()), axis=1).T
    assert bands[list(QUANTILES)].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert list(bands.nominal) == pytest.approx(list(100 * np.exp(-0.2 * exposure)), rel=1e-6)
    assert set(bands.n) == {100}


def test_a_band_ends_where_too_many_runs_have_failed(model_of, ensemble_of, draws_of):
    ensemble = ensemble_of(model_of(DECAY), over_time={"margin": "sqrt(X - 9.8)"})
    bands = band_tables(ensemble)["bands"]
    failed = (100 * np.exp(-np.outer(bands.time, draws_of(ensemble)["rate"])) < 9.8).sum(axis=1)
    assert list(bands.n) == list(1000 - failed)
    assert list(bands["median"].isna()) == list(failed > 10)
    assert list(bands.note != "") == list(failed > 0)
    assert ((failed > 0) & (failed <= 10)).any()


def test_bands_default_to_the_infected_and_to_a_stated_part_of_the_draws(shipped, ensemble_of):
    bands = band_tables(ensemble_of(shipped("andrawus2020"), lhs=2001))["bands"]
    assert list(bands.quantity.unique()) == ["E", "I", "R1", "R2"]
    assert set(bands.n) == {2000}
    assert bands.note.str.contains("a sample of 2,000 of 2,001").all()


@pytest.mark.parametrize(
    ("name", "figure", "cases"),
    [
        ("andrawus2020", "fig2-5", ["low_treatment", "baseline", "high_treatment"]),
        ("kitaro2024", "fig6-8", ["no_chemoprophylaxis", "baseline", "subcritical"]),
    ],
)
def test_the_papers_figures_end_at_the_reference_values(root, reference, name, figure, cases):
    experiment = load_study(root / "config/config.yaml", only=name).experiments[name]
    ends = sweep_tables(Ensemble(experiment))["sweeps"].query("figure == @figure and time == 50")
    for case, (_, rows) in zip(cases, ends.groupby("case", sort=False), strict=True):
        outcomes = reference[name]["scenarios"][case]["outcomes"]
        assert list(rows.value) == pytest.approx([outcomes[quantity]["final"] for quantity in rows.quantity], rel=1e-5)


def test_a_study_without_figures_gets_the_nominal_run(model_of, ensemble_of):
    experiment = ensemble_of(model_of(DECAY)).experiment
    sweeps = sweep_tables(Ensemble(experiment))["sweeps"]
    assert set(sweeps.figure) == {sweep.name for sweep in sweeps_of(experiment)} == {"trajectories"}
    assert list(sweeps.value) == pytest.approx(list(100 * np.exp(-0.2 * sweeps.time)), rel=1e-6)


def test_a_model_without_equations_has_no_trajectories(model_of, ensemble_of):
    ensemble = ensemble_of(model_of("{parameters: {x: {range: [0, 1]}}, outcomes: {y: {value: x}}}"))
    assert band_tables(ensemble) == sweep_tables(ensemble) == {}


def test_a_nominal_run_that_fails_has_a_note(model_of, ensemble_of):
    model = model_of(DECAY.replace("-rate*X", "-rate*X + log(abs(rate - 0.2))"))
    bands = band_tables(ensemble_of(model, lhs=20))["bands"]
    later = bands[bands.time > 0]
    assert later.nominal.isna().all()
    assert later["median"].notna().all()
    assert set(later.note) == {"the run at the nominal values fails"}
