"""Whole generated studies: the answer knows its question, names one option, and agrees with closed forms."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import tbua
from tbua.api.result import results_of
from tbua.report.findings import study_headlines
from tbua.report.replies import at_budget, on_scenario
from tbua.report.text.symbols import as_plain
from tbua.report.topics.optimisation.mixes import Mixes
from tbua.report.topics.study.entry_table import entry_table
from tbua.report.topics.study.side_by_side import Entries
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

MODEL = """
parameters:
  dose: {{value: 0, lever: raise, valid: [0, 50]}}
  held: {held}
  p: {{value: {p}, range: 40%}}
  q: {{value: {q}, range: 40%}}
outcomes:
  harm: {{value: 1000 + held + {a}*p + {b}*q - 10*dose, label: Harm, main: true}}
  cost: {{value: 100 + dose^2, unit: US$, health: false}}
"""
ASKED = {
    "drivers": [],
    "comparison": ["scenarios"],
    "goal": ["scenarios", "goals"],
    "optimum": ["scenarios", "goals", "optimise"],
    "choice": ["scenarios", "goals", "optimise", "economics"],
}
# Where a sentence puts an option forward.
ADVICE = r"(?:averted, choose|best scenario is) “(\w+)”|“(\w+)” (?:is the best option|\(the option to choose)"


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    made = []
    for seed, question in enumerate([*ASKED, "drivers", "drivers", "goal"]):
        rng = np.random.default_rng(seed)
        p, q = (-1) ** seed * 10.0, rng.choice([-10.0, 10.0])
        a, b = rng.permutation([8, 3]) * rng.choice([-1, 1], 2)
        held, path = (5, 500)[seed // 2 % 2], tmp_path_factory.mktemp("study") / f"m{seed}.yaml"
        path.write_text(MODEL.format(a=a, b=b, p=p, q=q, held=held))
        centre, doses = (
            1000 + held + a * p + b * q,
            dict(zip("uvw", rng.permutation([1, 2.5, 4]).tolist(), strict=True)),
        )
        mix = {"minimise": "harm", "levers": {"dose": [0, 9]}, "budget": {"cost": "cost", "limits": [4, 9, 36]}}
        settings = {
            "scenarios": {name: {"dose": dose} for name, dose in doses.items()},
            "goals": {"low": f"harm < {centre - 20}"},
            "optimise": {"mix": mix},
            "economics": {"cost": "cost", "health": "harm", "willingness_to_pay": 0.5},
        }
        own = {key: settings[key] for key in ASKED[question]}
        result = tbua.analyze(tbua.load_model(path), lhs=300, methods=["prcc"], workers=1, **own)
        view, answer = ModelView(results_of(result)), result.answer
        every = as_plain(" ".join(x.finding.text for x in (*answer.short, *answer.further, *answer.cautions)))
        made.append(SimpleNamespace(**{**locals(), "made": None}))
    return made


def test_the_answer_opens_with_the_question_that_the_study_asks_and_has_its_picture(studies):
    openings = {"drivers": "The median", "comparison": "For Harm", "goal": "The chance", "optimum": "The mix"}
    for study in studies:
        assert study.answer.question == study.question
        assert str(study.answer).startswith(openings.get(study.question, "At 0.5 US$"))
        assert study.answer.picture in study.result.figures
        assert as_plain(study.answer.short[0].finding.text).split("“")[0] in study.result._repr_html_()


def test_no_sentence_or_cell_puts_forward_another_option_than_the_answers(studies):
    views = [study.view for study in studies]
    table = entry_table(Entries(views), {})
    for study, row in zip(studies, table.rows, strict=True):
        by_dose = {dose: name for name, dose in study.doses.items()}
        # The net benefit is 5 dose - dose², and the largest budget buys a dose of 6.
        right = {"drivers": "", "optimum": "mix_36", "choice": by_dose[2.5]}.get(study.question, by_dose[4])
        assert study.answer.option == right, str(study.answer)
        assert {"".join(names) for names in re.findall(ADVICE, study.every)} <= {right}
        cells = dict(zip(table.columns, (cell.text for cell in row), strict=True))
        assert {cells[x] for x in ("Choice", "Optimum", "Best scenario")} <= {"", right}
        assert cells["Extra cost (US$)"] == ("6.25" if study.question == "choice" else "")
    assert not any("best scenario" in line for line in study_headlines([results_of(x.result) for x in studies]))


def test_a_drivers_direction_is_its_slopes_even_where_its_value_is_negative(studies):
    for study in studies:
        name, slope = ("p", study.a) if abs(study.a) > abs(study.b) else ("q", study.b)
        assert f"{name} is the main driver of Harm, which it {'raises' if slope > 0 else 'lowers'}:" in str(
            study.answer
        )
        assert ("is largest for held, which is fixed" in study.every) == (study.held == 500)
        forward = study.result.indices.query("method == 'elasticity' and outcome == 'harm' and scenario == 'baseline'")
        flipped = forward.query("note.str.contains('opposite sign to the slope')")["parameter"].tolist()
        assert flipped == [x for x in "pq" if getattr(study, x) < 0]
        assert ("A negative nominal value" in study.every) == bool(flipped)


def test_an_outcomes_size_and_change_are_those_of_each_scenarios_draws(studies, read):
    for study in studies:
        for scenario, draws in {"baseline": study.result.draws, **study.result.scenario_draws}.items():
            text = " ".join(x.finding.text for x in on_scenario(study.view, scenario, "harm"))
            place = "" if scenario == "baseline" else f" with “{scenario}”"
            expected = draws["harm"].quantile([0.5, 0.025, 0.975]).tolist()
            assert read(f" median of Harm{place} is # (95% range # to #)", text) == expected
            if scenario in study.doses:
                assert read("@ gives a …fall of #", text) == [scenario, 10 * study.doses[scenario]]


def test_a_goals_chance_and_the_levers_move_are_on_the_first_screen(studies, read):
    for study in (x for x in studies if "goals" in ASKED[x.question]):
        text, harm = str(study.answer), study.result.draws["harm"]
        assert read("is # at baseline", text) == [np.mean(harm < study.centre - 20)]
        for scenario, draws in study.result.scenario_draws.items():
            assert read(f"# with “{scenario}”", text) in (None, [np.mean(draws["harm"] < study.centre - 20)])
        (needed,) = read("a 95% chance of meeting “low” needs dose ≥ #", text)
        assert needed.value == pytest.approx((harm.quantile(0.95) - study.centre + 20) / 10, rel=0.03)


def test_each_budget_has_its_own_mix(studies, read):
    for study in (x for x in studies if "optimise" in ASKED[x.question]):
        mixes = Mixes(study.view, "mix")
        for row, limit in zip(mixes.found, (4, 9, 36), strict=True):
            (statement,) = at_budget(mixes, row)
            pattern = "for a budget of # US$ is @: dose at #. On average it lowers Harm by # and costs an extra # US$"
            assert read(pattern, statement.finding.text) == [
                limit,
                f"mix_{limit:g}",
                limit**0.5,
                10 * limit**0.5,
                limit,
            ]
        assert read("a budget of # US$ lowers Harm by #", study.every) == [4, 20]
        assert ("Spent optimally" in str(study.answer)) == (study.question == "optimum")
