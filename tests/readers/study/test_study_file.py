import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.study import Case, Change, Sampling
from tbua.readers.study.file import build_experiment, is_study, load_study
from tbua.readers.yaml.document import read_document

BETA, GAMMA = symbol("beta"), symbol("gamma")


@pytest.fixture
def study(sir_file, write):
    def study(setting="", top="", name="sir", edits=(), duration="duration: 50"):
        sir_file(*edits)
        text = f"{top}\nmodels:\n  {name}:\n    file: ../sir.yaml\n    {duration}\n    {setting}\n"
        return load_study(write("studies/study.yaml", text))

    return study


@pytest.fixture
def experiment(study):
    return lambda *arguments, **keywords: study(*arguments, **keywords).experiments["sir"]


def test_defaults(study):
    result = study()
    assert (result.outdir, result.sampling, result.warnings) == (Path("results"), Sampling(formula_tolerance=0.01), ())
    assert is_study(read_document(result.file))
    assert not is_study(read_document(result.experiments["sir"].inputs[0]))


def test_sizes_are_rounded_up_with_a_warning(study):
    result = study(top="samples: {lhs: 1e3, sobol: 1000}")
    assert (result.sampling.lhs, result.sampling.sobol) == (1000, 1024)
    assert "rounded up to 1024" in result.warnings[0].cause


def test_auto_and_seeds(study):
    auto = study(top="samples: {sobol: auto, max_sobol: 512}").sampling
    assert (auto.sobol, auto.tolerance, auto.max_sobol) == (512, 0.01, 512)
    assert [study(top=f"seed: {seed}").sampling.seed for seed in (0, 2**62 + 1)] == [0, 2**62 + 1]


LOGNORMAL = ("range: 25%", "distribution: lognormal, ci95: [1, 4]")


@pytest.mark.parametrize(
    ("edits", "override", "value", "kind", "interval"),
    [
        ((), "{range: [1, 5]}", 2, "uniform", [1.1, 4.9]),
        ((), "{value: 4}", 4, "uniform", [3.05, 4.95]),
        ((), "{range: 50%}", 2, "uniform", [1.05, 2.95]),
        ((), "{distribution: gamma, ci95: [1, 9]}", 2, "gamma", [1, 9]),
        (
            ("{value: 2, range: 25%, label: Contact rate, source: Table 1}", "2"),
            "{range: 50%}",
            2,
            "uniform",
            [1.05, 2.95],
        ),
        (("value: 2, range: 25%", "range: [1, 3]"), "{range: 10%}", 2, "uniform", [1.81, 2.19]),
        (("value: 2, range: 25%", "range: [1, 3]"), "{range: [3, 5]}", 4, "uniform", [3.05, 4.95]),
        (LOGNORMAL, "{distribution: gamma}", 2, "gamma", [1, 4]),
        (LOGNORMAL, "{distribution: normal, mean: 2, sd: 0.1}", 2, "normal", [1.8040036, 2.1959964]),
        (LOGNORMAL, "{distribution: uniform, range: [1, 5]}", 2, "uniform", [1.1, 4.9]),
        (("range: 25%", "distribution: gamma, mean: 2, sd: 1"), "{ci95: [1, 3]}", 2, "gamma", [1, 3]),
    ],
)
def test_override_merges(experiment, edits, override, value, kind, interval):
    model = experiment(f"parameters: {{beta: {override}}}", edits=edits).model
    beta = model.parameters["beta"]
    assert (beta.value, beta.distribution.kind) == (value, kind)
    assert beta.distribution.quantile([0.025, 0.975]) == pytest.approx(interval)
    assert list(model.varying) == ["beta", "gamma"]


def test_a_bare_number_fixes_and_drops_only_the_source(experiment):
    result = experiment("parameters: {gamma: {lever: false}, beta: 3}")
    beta = result.model.parameters["beta"]
    assert (beta.value, beta.distribution, beta.label, beta.source) == (3, None, "Contact rate", "Set in the study")
    assert (result.model.levers, list(result.model.varying)) == ((), ["gamma"])
    assert result.original_model.nominal["beta"] == 2
    assert result.model.locate("parameters", "beta").file.endswith("study.yaml")


def test_an_override_replaces_the_parameters_warnings(experiment):
    edits = ("range: 25%", "range: [2, 2]")
    assert len(experiment(edits=edits).model.warnings) == 1
    assert experiment("parameters: {beta: {range: [1, 3]}}", edits=edits).model.warnings == ()


def test_overrides_from_a_table(experiment, write):
    table = write("studies/ranges.csv", "name,value,min,max\ngamma,,0.4,0.6\nbeta,3,,\n")
    result = experiment("parameters: ranges.csv")
    gamma = result.model.parameters["gamma"]
    assert (gamma.value, gamma.distribution.low, gamma.lever) == (0.5, 0.4, True)
    assert (result.model.nominal["beta"], list(result.model.varying)) == (3, ["gamma"])
    assert result.inputs[-1] == table


def test_a_salib_file_brings_its_groups(experiment, write):
    write("studies/p.txt", "beta 1 3 rates\ngamma 0.1 0.9 rates\nmu 0.01 0.03 NA\n")
    assert experiment("parameters: p.txt").groups == {"rates": ("beta", "gamma")}


def test_scenarios(experiment):
    written = "{a: {gamma: min(1, gamma + 0.2), beta: 1}, b: {beta: {to: 0.8*beta, start: 2, ramp: 5, end: 20}}, c: {}}"
    a, b, c = experiment(f"scenarios: {written}").scenarios
    assert a.changes["gamma"].to.subs(GAMMA, sp.Rational(1, 2)) == sp.Rational(7, 10)
    assert a.changes["beta"] == Change(1, 0, 0, math.inf)
    assert b.changes == {"beta": Change(4 * BETA / 5, 2, 5, 20)}
    assert c.changes == {}


def test_a_change_after_the_end_is_a_warning(experiment):
    assert "run is over" in experiment("scenarios: {a: {beta: {to: 1, start: 50}}}").warnings[0].cause


def test_figures(experiment):
    written = "{a: {show: [I/N], vary: {beta: [1, 2*beta], gamma: [1, 0]}, duration: 5}, b: {cases: {low: {beta: 1}}}}"
    a, b = experiment(f"figures: {written}").sweeps
    assert a.cases == (
        Case("beta = gamma = 1", {"beta": 1, "gamma": 1}),
        Case("beta = 4, gamma = 0", {"beta": 4, "gamma": 0}),
    )
    assert (list(a.quantities), a.duration) == (["I/N"], 5)
    assert (list(b.quantities), b.duration, b.cases) == (["S", "I", "R"], 50, (Case("low", {"beta": 1}),))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scenario: {}", "Did you mean `scenarios`"),
        ("samples: {lhs: 100}", "belongs at the top level"),
        ("scenarios: {a: {gamma: +0.2}}", "Write `gamma + 0.2` to add, or `0.2` to set it"),
        ("scenarios: {a: {gamma: {to: + 0.2}}}", "could be a rise in `gamma`"),
        ("scenarios: {a: {gamma: 1, start: 5}}", "timing goes inside its change"),
        ("scenarios: {a: {gamma: {to: 1, until: 5}}}", "Write `start` and `end`"),
        ("run_in: -1", "negative"),
        ("parameters: {bta: 1}", "Did you mean `beta`"),
        ("parameters: {beta: {range: [3, 1]}}", "reversed"),
        ("parameters: none.csv", "does not exist"),
        ("claims: none.yaml", "does not exist"),
        ("scenarios: {a: {gama: 1}}", "Did you mean `gamma`"),
        ("scenarios: {a: {gamma: gamma - 1}}", "to -0.5"),
        ("scenarios: {a: {gamma: log(gamma - 1)}}", "no finite value"),
        ("scenarios: {a: {gamma: force}}", "cannot depend on"),
        ("scenarios: {a: {gamma: step(t - 2)}}", "cannot depend on `t`"),
        ("scenarios: {a: {gamma: {to: 1, start: 5, end: 5}}}", "not after its start"),
        ("scenarios: {a: {gamma: {to: 1, strat: 5}}}", "Did you mean `start`"),
        ("scenarios: {a: {gamma: {start: 5}}}", "missing"),
        ("scenarios: {Baseline: {}}", "reserved"),
        ("scenarios: {a: {}, A: {}}", "letter case"),
        ("groups: {beta: [gamma]}", "no parameter has"),
        ("groups: {g: [mu]}", "varies"),
        ("over_time: [J]", "Unknown name"),
        ("grids: [[beta]]", "two parameters"),
        ("grids: [beta, beta]", "twice"),
        ("bifurcation: [S]", "Unknown parameter"),
        ("series: 1000", "from 0 to 100"),
        ("figures: {a: {vary: {beta: [1], gamma: [1, 2]}}}", "differ in length"),
        ("figures: {a: {vary: {beta: [-1]}}}", "`valid`"),
    ],
)
def test_error_in_a_models_settings(study, refused, setting, message):
    said = refused(study, setting)
    assert "study.yaml, line 6: " in said
    assert message in said
    assert said.count("Fix: ") == 1


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("seed: -1", "from 0"),
        ("seed: 1.5", "whole number"),
        ("samples: {lhs: 0}", "from 1"),
        ("samples: {sobol: 1e12}", "limits"),
        ("samples: {lhs: 10,000}", "comma"),
        ("samples: {sobel: 64}", "Did you mean `sobol`"),
        ("samples: {max_sobol: 64}", "sobol: auto"),
        ("duration: 50", "belongs in a model's entry"),
        ("methods: [prc]", "Did you mean `prcc`"),
        ("methods: []", "empty"),
        ("outdir: ''", "Name a folder"),
    ],
)
def test_error_at_the_top(study, refused, top, message):
    said = refused(study, top=top)
    assert "study.yaml, line 1: " in said
    assert message in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["../x", "/x", "a/b", "a\\b", "..", ".x", "a b", "x.", "nul", "a$b", "-x", "é" * 60, ""]
)
def test_names_that_become_paths(study, refused, name):
    assert "cannot name a model" in refused(study, name=f"'{name}'")
    assert "cannot name a scenario" in refused(study, f"scenarios: {{'{name}': {{}}}}")
    assert "cannot name a figure" in refused(study, f"figures: {{'{name}': {{}}}}")


def test_errors_of_the_study_and_its_model_come_together(study, refused):
    said = refused(study, top="sed: 1", edits=("gamma*I", "gama*I"))
    assert "study.yaml, line 1: " in said
    assert "sir.yaml, line 4: " in said
    assert "needs a `duration`" in refused(study, duration="")


def test_only_reads_one_model(sir_file, write, refused):
    assert "is a model" in refused(load_study, sir_file())
    path = write("study.yaml", "models:\n  a: {file: sir.yaml, duration: 1}\n  b:\n    file: gone.yaml\n")
    assert list(load_study(path, only="a").experiments) == ["a"]
    assert "study.yaml, line 4: The file" in refused(load_study, path)


def test_a_python_call_gives_what_the_file_gives(experiment, sir, refused):
    from_file = experiment("scenarios: {a: {gamma: 0.1}}\n    parameters: {beta: {range: [1, 3], lever: true}}")
    settings = {
        "duration": np.float64(50),
        "run_in": None,
        "scenarios": {"a": {"gamma": 0.1}},
        "parameters": {"beta": {"range": np.array([1, 3]), "lever": True}},
    }
    called = build_experiment(sir(), name="sir", settings=settings, sampling={"samples": {"lhs": np.int64(10_000)}})
    assert called.model.parameters == from_file.model.parameters
    assert called.scenarios[0].changes == from_file.scenarios[0].changes
    assert (called.duration, called.sampling) == (from_file.duration, replace(from_file.sampling, stated=("lhs",)))
    assert "not a number" in refused(build_experiment, sir(), name="x", settings={"duration": math.nan}, sampling={})
