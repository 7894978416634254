"""The sentences are true of the tables."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.report.answer import answer_of
from tbua.report.findings import headlines, methods_paragraph
from tbua.report.text.symbols import as_plain
from tbua.report.topics.overview.variants import relation_to_others
from tbua.report.view import ModelView
from tbua.results.codes import with_codes
from tbua.results.reasons import uncertainty as reasons

pytestmark = pytest.mark.slow


def said(results, topic):
    found = answer_of(ModelView(results))
    statements = [*found.alerts, *found.short, *found.further, *found.cautions]
    return as_plain(" ".join(statement.finding.text for statement in statements if statement.label == topic))


def comparisons(outcome, **scenarios):
    """Each scenario is (median change, share lower, share best)."""
    rows = [
        {"scenario": name, "median": m, "q025": m - 1, "q975": m + 1, "p_lower": p, "p_higher": 1 - p, "p_best": best}
        for name, (m, p, best) in scenarios.items()
    ]
    return pd.DataFrame(rows).assign(outcome=outcome, n=1000, mean_change=lambda table: table["median"])


def ranking(**parameters):
    """Each parameter is (estimate, rank). The interval of one without a rank reaches 0."""
    rows = [
        {"parameter": name, "estimate": x, "rank": rank, "ci_low": x - error, "ci_high": x + error}
        for name, (x, rank) in parameters.items()
        for error in [x if math.isnan(rank) else 0.02]
    ]
    return pd.DataFrame(rows).assign(scenario="baseline", outcome="R0", method="sobol_total")


def test_control_is_the_share_of_the_draws(awkward):
    r0 = awkward.draws["R0_final"]
    first = next(line for line in headlines(awkward) if "as is R₀ at day 30" in line)
    assert f"is {r0.median():#.3g} (95% range {r0.quantile(0.025):#.3g} to " in first
    assert f"below 1 in {(r0 < 1).mean():.0%} of the 400 draws" in first


def test_a_backward_bifurcation_of_a_smaller_strain_names_it(awkward, edited):
    hidden = awkward.tables["properties"].replace({"property": {"bifurcation_a": "bifurcation_a[TB]"}})
    assert "a backward bifurcation in the strain TB, so" in said(edited(awkward, properties=hidden), "Dynamics")


def test_a_backward_bifurcation_is_a_headline_and_a_forward_one_is_not(awkward, edited):
    assert "backward bifurcation, so R₀ < 1 is not enough" in headlines(awkward)[-1]
    forward = awkward.tables["properties"].replace({"result": {"backward": "forward", "some": "none"}})
    assert "not enough" not in said(edited(awkward, properties=forward, bifurcation=pd.DataFrame()), "Dynamics")


def test_thresholds_have_their_direction_and_say_when_out_of_range(awkward, edited):
    thresholds = pd.DataFrame(
        {"lever": ["τ1", "beta"], "value": [3.11, 7.0], "direction": ["at least", "at most"], "nominal": [2, 9]}
    ).assign(probability=0.95, p_nominal=0.5, verdict="option")
    expected = "(β) ≤ 7.00 or _treatment (τ₁) ≥ 3.11; τ₁ is then outside the stated range."
    assert "a 95% chance of elimination needs <b>" in said(edited(awkward, thresholds=thresholds), "Control")
    assert expected in said(edited(awkward, thresholds=thresholds), "Control")
    hopeless = thresholds.assign(value=math.nan)
    assert "No single lever gives a 95% chance" in said(edited(awkward, thresholds=hopeless), "Control")


@pytest.mark.parametrize(
    ("indices", "expected"),
    [
        (
            ranking(k=(0.6, 1), τ1=(0.3, 2)),
            [
                "{x} (k) is the main driver of R₀ at day 0: total Sobol index 0.60 (95% interval 0.58 to 0.62)",
                "lever is _treatment (τ₁), at 0.30 (0.28",
            ],
        ),
        (
            ranking(beta=(0.48, 1), k=(0.5, 1), τ1=(0.1, 3)),
            ["cannot be put in order", "and 0.48 (0.46 to 0.50).", "Of the drivers, β is a lever."],
        ),
        (ranking(k=(0.9, 1), beta=(0.01, math.nan)), ["No lever stands out."]),
        (ranking(k=(0.1, 1), beta=(0.6, math.nan)), ["The sample is too small to say what drives R₀ at day 0."]),
        (ranking(k=(0.9, 1), τ1=(0.05, 2), beta=(0.04, math.nan)), ["No lever stands out."]),
        (ranking(k=(0.2, math.nan), beta=(0.1, math.nan)), ["No parameter's effect on R₀ at day 0 can be told from 0"]),
        (
            ranking(**dict.fromkeys(["beta", "k", "p", "mu", "τ1"], (0.2, 1))),
            ["the leading 5 parameters cannot be put"],
        ),
    ],
)
def test_drivers_follow_the_ranks(awkward, edited, indices, expected):
    text = said(edited(awkward, indices=indices), "Drivers")
    assert all(part in text for part in expected), text


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        # With 1,000 draws, the two shares can be told apart from 0.531 and 0.469 on.
        (
            comparisons("R0", a=(-5, 1, 0.52), b=(-4, 1, 0.48)),
            "“a” and “b” tie (winning 52% and 48% of the draws)",
        ),
        (
            comparisons("R0", a=(-4, 1, 0.46), b=(-5, 1, 0.54)),
            "“b” does most (in 54% of the draws), with a median fall of 5 (95% range 4 to 6)",
        ),
        (
            comparisons("R0", a=(-5, 1, 0.42), b=(-4, 1, 0.58)),
            "“a” does most, by median and mean, with a median fall of 5 (95% range 4 to 6). “b” wins more",
        ),
        (
            comparisons("R0", a=(-0.01, 0.51, 1), b=(4, 0, 0)),
            "No scenario clearly improves on the baseline for R₀ at day 0. “b” is worse than the baseline in 100% of",
        ),
        (
            comparisons("cured", a=(-5, 1, 0), b=(4, 0, 1)),
            "is “b” (in 100% of the draws), with a median rise of 4 <i> (95% range 3 to 5). “a” is worse",
        ),
        (comparisons("R0", a=(0, 0.42, 1)), "change of 0 (95% range −1 to 1): it helps in 42% of the draws"),
        (comparisons("R0", a=(3, 0, 1)), "For R₀ at day 0, “a” gives a median rise of 3"),
        (comparisons("R0", a=(-3, 1, 1), b=(math.nan,) * 3), "There is no result for “b”."),
    ],
)
def test_the_best_scenario_is_better_beyond_noise(awkward, edited, table, expected):
    assert expected in said(edited(awkward, comparisons=table), "Scenarios")


@pytest.mark.parametrize(
    ("low", "median", "high", "negligible"),
    [(-0.0005, -0.0003, -0.0002, True), (-90, -0.07, -0.02, False), (-0.3, -0.2, -0.15, False)],
)
def test_a_certain_but_tiny_change_is_called_negligible(awkward, edited, low, median, high, negligible):
    table = comparisons("R0", a=(-3, 1, 1), b=(4, 0, 0))
    table[["percent_q025", "percent_median", "percent_q975"]] = [[low, median, high], [10, 19, 30]]
    text = said(edited(awkward, comparisons=table), "Scenarios")
    assert ("even “a”, which does most, gives only" in text, "which is negligible" in text) == (negligible,) * 2
    assert "“b” is worse than the baseline in 100% of the draws, by a median of 19%." in text


def test_a_scenarios_control_is_set_against_the_baselines_and_said_to_end(awkward, edited):
    assert "This lasts only until day 25, when" in said(awkward, "Scenarios")
    table = comparisons("R0_final", less_contact=(-3, 1, 1))
    chances = awkward.tables["control"].assign(p_control=[0.5, 0.9, 0], p_elimination=[0.2, 0.2, 0])
    expected = "R₀ < 1 goes from 50% to 90%, and that of elimination stays at 20%"
    assert expected in said(edited(awkward, comparisons=table, control=chances), "Scenarios")


def test_the_end_of_a_diagram_is_no_threshold(awkward, edited):
    table = awkward.tables["bifurcation"]
    assert "exists down to R₀" in said(awkward, "Dynamics")
    stable = table[table["stable"].eq(True) & (table["infected"] > 0)]
    assert "still exists where the diagram ends" in said(edited(awkward, bifurcation=stable), "Dynamics")


def test_imported_infection_has_no_threshold():
    model = tbua.load_model(Path(__file__).parents[1] / "analyses/control/models/immigration.yaml")
    results = tbua.analyze(model, duration=10, lhs=50, methods=["prcc"])._results
    assert "so R₀ = 1 is no threshold" in said(results, "Dynamics")
    assert "down to" not in said(results, "Dynamics")
    assert "so no value of R₀ ends it" in said(results, "Control")


def test_a_ranking_that_leaves_out_fixed_parameters_says_so(study):
    assert said(study["awkward"], "Drivers").startswith("Of the parameters that vary, ")
    assert "that vary" not in said(study["ishigami"], "Drivers")


def test_what_to_distrust_is_said(study):
    assert "50% of the runs failed for \\input{x}, in the baseline" in said(study["awkward"], "Caution")
    assert "Constant, and so without indices: constant." in said(study["awkward"], "Caution")
    assert "non-monotonic or acts through interactions: x₂" in said(study["ishigami"], "Caution")
    assert "no common period is evident" in said(study["certain"], "Caution")
    assert "No parameter varies" in said(study["certain"], "Caution")
    assert "draws" not in " ".join(headlines(study["certain"]))


def test_the_audit_is_counted(awkward):
    assert said(awkward, "Audit") == "Of 2 printed claims, 1 reproduces and 1 differs. This differs: “=1+1”."


def test_the_methods_name_only_what_was_run(study):
    def paragraph(*names):
        return methods_paragraph([ModelView(study[name]) for name in names], {"packages": {"tbua": "9.9"}})

    phrases = ["tbua 9.9", "next-generation", "30 days", "400 draws", "256 base rows", "Morris", "paired", "Jacobian"]
    assert [phrase for phrase in phrases if phrase not in paragraph("awkward")] == []
    assert [phrase for phrase in phrases if phrase in paragraph("ishigami")] == ["tbua 9.9", *phrases[3:6]]
    assert not any(
        word in paragraph("certain") for word in ("PRCC", "Sobol", "hypercube", "next-generation", "control")
    )
    assert "eFAST" not in paragraph(*study)
    assert "30 days (awkward) or 10 time units (certain)" in paragraph(*study)


def test_the_main_outcome_is_the_marked_one_or_else_the_one_that_a_scenario_moves_most(awkward, edited):
    def changes(**percents):
        tables = [comparisons(name, a=(-1, 1, 1)).assign(percent_median=size) for name, size in percents.items()]
        return pd.concat(tables)

    assert ModelView(edited(awkward, comparisons=changes(R0=-90, cured=0, peak_I_a=-21))).main_outcome == "peak_I_a"
    assert ModelView(edited(awkward, comparisons=changes(cured=30, peak_I_a=-21))).main_outcome == "cured"
    outcomes = dict(awkward.description.outcomes)
    outcomes["peak_I_a"] = outcomes["peak_I_a"].model_copy(update={"main": True})
    marked = edited(awkward, {"outcomes": outcomes}, comparisons=changes(cured=30, peak_I_a=-21))
    assert headlines(marked)[1].startswith("For peak I_a over 30 days, ")


def test_a_median_of_few_surviving_runs_says_so_in_its_sentence(awkward, edited):
    outcomes = awkward.tables["outcomes"].assign(n=290, failed=9710)
    lines = headlines(edited(awkward, outcomes=outcomes))
    medians = [line for line in lines if line.startswith(("The median", "The baseline's median"))]
    assert len(medians) == 2
    for sentence in medians:
        assert "), but this rests on only the 290 of 10,000 runs that did not fail" in sentence
    assert "fail" not in " ".join(headlines(edited(awkward, outcomes=outcomes.assign(n=9990, failed=10))))


@pytest.mark.parametrize(("median", "word"), [(399_000, "large"), (1.8e-5, "small"), (18, None), (0.05, None)])
def test_an_implausible_r0_is_warned_of_before_the_answer(awkward, edited, median, word):
    first = headlines(edited(awkward, outcomes=awkward.tables["outcomes"].assign(median=median)))[0]
    assert first.startswith("Warning: An R₀ at day 0 of") == bool(word)
    assert word is None or f"implausibly {word}" in first


@pytest.mark.parametrize(
    ("note", "label", "expected"),
    [
        (reasons.SOLVERS_DISAGREE(outcome="cured", difference=0.35, draw=7, runs=16), "Warning", "differs by 35.00%"),
        (reasons.WENT_NEGATIVE(names="E", runs=3, rows=400, when=""), "Warning", "went negative: E, in 3 of 400"),
        (reasons.RESTARTED(runs=35, rows=60), "Warning", "fraction of a person in 35 of 60 runs"),
        (reasons.UNSETTLED(name="S", median=2, most=9), "Caution", "The run-in has not settled"),
    ],
)
def test_a_failed_check_of_the_runs_is_said(awkward, edited, note, label, expected):
    checks = pd.DataFrame(with_codes({"scenario": name, "note": note} for name in ("baseline", "more_contact")))
    results = edited(awkward, run_checks=checks)
    assert expected in said(results, label) and "It happens in “more_contact” too." in said(results, label)
    assert headlines(results)[0].startswith("Warning: ") == (label == "Warning")


def test_a_noisy_function_is_warned_of():
    rng = np.random.default_rng(1)
    parameters = {"a": {"range": [0, 1]}, "b": {"range": [0, 1]}}
    with pytest.warns(UserWarning, match="differ"):
        model = tbua.from_function(lambda a, b: a + rng.normal(size=np.shape(a)), parameters, ["y"], vectorized=True)
        page = tbua.analyze(model, lhs=100, sobol=128, workers=1)._repr_html_()
    assert page.index("Two runs of one draw differ in") < page.index("The median of")


@pytest.mark.parametrize(
    ("first", "expected"), [("k", "PRCC agrees."), ("τ1", "The methods disagree: PRCC puts _treatment (τ₁) first.")]
)
def test_whether_the_methods_agree_is_said(awkward, edited, first, expected):
    prcc = ranking(**{first: (0.9, 1)}, beta=(0.3, 2)).assign(method="prcc")
    assert expected in said(edited(awkward, indices=pd.concat([ranking(k=(0.6, 1), τ1=(0.3, 2)), prcc])), "Drivers")


def test_two_models_of_one_source_say_how_they_differ(study, awkward, edited):
    parameters = awkward.tables["parameters"].copy()
    parameters.loc[parameters["parameter"] == "beta", "value"] = 1
    source = f"{awkward.description.source}; with our own rate"
    variant = edited(awkward, {"name": "variant", "source": source}, parameters=parameters)
    views = [ModelView(results) for results in (awkward, variant, study["ishigami"], study["certain"])]
    relations = [as_plain(relation_to_others(view, views)) for view in views]
    assert relations[1:] == ["The same source as awkward. The two differ in the values or ranges of β.", "", ""]
