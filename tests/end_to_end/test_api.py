import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tbua
from tbua.cli import main

pytestmark = pytest.mark.slow

DECAY = """\
equations:
  dx/dt: -k*x
initial: {x: x0}
parameters:
  k: {value: 0.5, range: [0.1, 1]}
  x0: {value: 2, range: [1, 3], label: <b>start</b>}
outcomes:
  last: {final: x}
  rate: {value: k}
"""


@pytest.fixture(scope="module")
def decay(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "decay.yaml"
    path.write_text(f"format: 1\n{DECAY}")
    return tbua.load_model(path)


@pytest.fixture(scope="module")
def result(decay):
    scenarios = {"faster": {"k": "2*k"}}
    return tbua.analyze(decay, duration=1, lhs=200, sobol=64, scenarios=scenarios, parameters={"x0": {"range": [1, 9]}})


def test_the_public_names_are_these_and_importing_them_is_put_off():
    calls = {"analyze", "analyze_runs", "compare", "evaluate", "from_function", "load_model", "prcc", "simulate"}
    assert set(tbua.__all__) <= {"Model", "Result", "TbuaError", "__version__", *calls}
    assert all(hasattr(tbua, name) for name in tbua.__all__)
    script = "import sys, tbua, tbua.cli; sys.exit(bool({'numpy', 'pandas', 'sympy', 'snakemake'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_evaluate_keeps_the_order_and_index_of_the_draws(decay):
    draws = pd.DataFrame({"x0": [3, 1, 2], "k": [0.9, 0.2, 0.4]}, index=["c", "a", "a"])
    untouched = draws.copy()
    runs = tbua.evaluate(decay, draws, duration=2)
    assert runs.columns.tolist() == ["last", "rate", "status"]
    assert runs.index.tolist() == ["c", "a", "a"]
    np.testing.assert_allclose(runs["last"], draws["x0"] * np.exp(-2 * draws["k"]), rtol=1e-6)
    assert runs["status"].tolist() == ["ok"] * 3
    runs.loc["c", "rate"] = 0
    pd.testing.assert_frame_equal(draws, untouched)


@pytest.mark.parametrize(
    ("draws", "rows"), [(None, 1), (pd.DataFrame(index=[5, 6]), 2), (pd.DataFrame(), 0), (pd.DataFrame({"k": []}), 0)]
)
def test_what_is_not_drawn_is_nominal(decay, draws, rows):
    runs = tbua.evaluate(decay, draws, duration=2)
    assert runs["last"].tolist() == pytest.approx([2 / np.e] * rows, rel=1e-6)
    assert runs["status"].tolist() == ["ok"] * rows


@pytest.mark.parametrize("column", [[2, np.nan], [2, np.inf], pd.array([2, None]), np.array([2, None], dtype=object)])
def test_a_missing_value_fails_its_own_run(decay, column):
    runs = tbua.evaluate(decay, pd.DataFrame({"x0": column}), duration=2)
    assert runs["status"].tolist() == ["ok", "x0 is missing or infinite in this draw"]
    assert runs[["last", "rate"]].isna().to_numpy().tolist() == [[False, False], [True, True]]


def test_a_draw_outside_valid_is_run_with_a_warning(decay):
    with pytest.warns(UserWarning, match="1 of the draws take `k` outside") as caught:
        runs = tbua.evaluate(decay, pd.DataFrame({"k": [1, -1]}), duration=1)
    assert caught[0].filename == __file__
    assert runs["last"].iloc[1] == pytest.approx(2 * np.e, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": pd.DataFrame({"xo0": [1]})}, "Did you mean `x0`"),
        ({"draws": pd.DataFrame([[1, 2]], columns=["k", "k"])}, "two columns for `k`"),
        ({"draws": pd.DataFrame([[1, 2]])}, "Unknown parameter"),
        ({"draws": pd.DataFrame({"last": [1]})}, "not a parameter"),
        ({"draws": pd.DataFrame({"k": [0.5, "0,5"]})}, "'0,5'.*column `k`, row `1`"),
        ({"draws": pd.DataFrame({"k": [1j]})}, "column `k`"),
        ({"draws": pd.DataFrame({"k": pd.to_datetime(["2020-01-05"])})}, "column `k`"),
        ({"draws": np.ones((2, 2))}, "DataFrame"),
        *(({"duration": bad}, "`duration`") for bad in [None, 0, -1, np.nan, np.inf, "50", True, 10**400]),
        *(({"workers": bad}, "`workers`") for bad in [0, -1, 1.5, "2"]),
        ({"model": "decay.yaml"}, "load_model"),
    ],
)
def test_evaluate_refuses_bad_input(decay, arguments, message):
    with pytest.raises(tbua.TbuaError, match=message):
        tbua.evaluate(**{"model": decay, "duration": 1, **arguments})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": None}, "`duration`"),
        ({"lhs": -5}, "`lhs`"),
        ({"seed": 1.5}, "`seed`"),
        ({"methods": ["sobal"]}, "sobol"),
        ({"scenarios": {"more": {"kk": 1}}}, "Did you mean `k`"),
    ],
)
def test_analyze_refuses_bad_input(decay, arguments, message):
    with pytest.raises(tbua.TbuaError, match=message):
        tbua.analyze(decay, **{"duration": 1, **arguments})


@pytest.mark.parametrize("path", ["no such file.yaml", ".", None])
def test_load_model_refuses_what_is_no_file(path):
    with pytest.raises(tbua.TbuaError):
        tbua.load_model(path)


def test_analyze_takes_every_setting_of_a_study(capsys):
    main(["schema", "study"])
    schema = json.loads(capsys.readouterr().out)
    entry, samples = schema["properties"]["models"]["additionalProperties"], schema["$defs"]["SamplesEntry"]
    keys = {*entry["properties"], *samples["properties"], "seed", "methods"}
    assert inspect.signature(tbua.analyze).parameters.keys() - {"model", "workers"} == keys - {"file"}


def test_analyze_says_when_it_rounds_the_design(decay):
    with pytest.warns(UserWarning, match="rounded up to 32"):
        result = tbua.analyze(decay, duration=1, lhs=20, sobol=20, methods=["sobol"])
    assert result.indices.query("method == 'sobol_total' and outcome == 'last'")["n"].tolist() == [32, 32]


def test_a_result_has_each_table_as_an_attribute(result):
    draws = result.draws
    assert draws["x0"].max() > 8
    np.testing.assert_allclose(draws["last"], draws["x0"] * np.exp(-draws["k"]), rtol=1e-6)
    assert result.comparisons.set_index("outcome").loc["rate", "mean_change"] == pytest.approx(draws["k"].mean())
    assert set(result.indices["model"]) == {"decay"}
    assert set(result.tables) <= set(dir(result))
    assert not hasattr(result, "indexes")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).indices, result.indices)


def test_a_result_draws_its_figures(result):
    assert isinstance(result.figure(result.figures[0]), Figure)
    with pytest.raises(tbua.TbuaError, match=result.figures[0]):
        result.figure("nothing")


def test_both_display_in_a_notebook(decay, result):
    assert decay.parameters["value"].to_dict() == {"k": 0.5, "x0": 2}
    assert (decay.compartments, decay.outcomes) == (("x",), ("last", "rate"))
    assert "2 parameters" in repr(decay)
    assert "indices" in repr(result)
    assert "&lt;b&gt;start" in decay._repr_html_()
    assert "<table" in result._repr_html_()
    assert "<b>start" not in decay._repr_html_() + result._repr_html_()


def test_given_runs_have_the_prcc_of_the_analysis(result):
    draws, indices = result.draws, result.indices
    expected = indices.query("method == 'prcc' and scenario == 'baseline' and outcome == 'last'")["estimate"].tolist()
    assert tbua.prcc(draws[["k", "x0"]], draws[["last"]])["estimate"].tolist() == pytest.approx(expected, abs=1e-12)
    given = tbua.analyze_runs(draws, ["last"], inputs=["k", "x0"], methods=["prcc"])
    assert given["estimate"].tolist() == pytest.approx(expected, abs=1e-12)


def test_a_model_forced_without_a_period_has_no_r0_and_its_runs_do_not_fail(tmp_path):
    (tmp_path / "forced.yaml").write_text("""
equations: {dI/dt: b*(1 + 2*t*sin(t^2))*I - I}
infected: [I]
new_infections: {I: b*(1 + 2*t*sin(t^2))*I}
initial: {I: 1}
parameters: {b: 1}
outcomes: {last: {final: I}, twice: {value: 2*R0}, root: {value: sqrt(b - 1)}}
""")
    with pytest.warns(UserWarning, match="R0 does not apply"):
        runs = tbua.evaluate(tbua.load_model(tmp_path / "forced.yaml"), pd.DataFrame({"b": [1, 0]}), duration=np.pi)
    assert runs[["R0", "twice"]].isna().all(axis=None)
    assert runs["last"].tolist() == pytest.approx([np.exp(1 - np.cos(np.pi**2)), np.exp(-np.pi)], rel=1e-6)
    assert [status.split(":")[0] for status in runs["status"]] == ["ok", "root"]


def test_changing_one_result_of_evaluate_leaves_the_next_alone(decay):
    draws = pd.DataFrame({"k": [0.4]})
    first = tbua.evaluate(decay, draws, duration=5)
    expected = pd.DataFrame(first.to_dict("list"))
    first.columns.name = first.index.name = "renamed"
    first.loc[0, ["status", "last"]] = "changed", -1.0
    first.insert(0, "extra", 1.0)
    del first["rate"]
    pd.testing.assert_frame_equal(tbua.evaluate(decay, draws, duration=5), expected)
