"""Each kind of sentence, read back and held to the draws or the table that it was made from."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tbua.analyses.economics.cost_effectiveness import decision_tables
from tbua.analyses.economics.options import Options
from tbua.model.decisions import Economics
from tbua.report.answer import answer_of, option_in
from tbua.report.question import Point
from tbua.report.replies import at_willingness, willingness_values
from tbua.report.topics.calibration.findings import findings as fit_findings
from tbua.report.topics.robustness.findings import on_driver
from tbua.report.view import ModelView
from tbua.results.codes import with_codes
from tbua.results.reasons import calibration, economics, robustness
from tbua.sampling.inputs import Resampling

pytestmark = pytest.mark.slow

DRAWS = 400


def said(statements, *points):
    return " ".join(x.finding.text for x in statements if not points or x.finding.point in points)


def costed(rng):
    """Return the names, costs and harm of options that share much of their uncertainty, and a price."""
    count, size = rng.integers(2, 8), 10.0 ** rng.integers(0, 7)
    shared, effort = rng.lognormal(0, 0.5, DRAWS), np.append(0, rng.uniform(-0.1, 1, count - 1))[:, None]
    harm = size * (10 - np.sign(effort) * np.sqrt(abs(effort)) * shared * rng.normal(1, 0.1, (count, DRAWS)))
    costs = 100 * size * (3 + effort * rng.uniform(0.7, 1.3, (count, 1)) * rng.normal(1, 0.2, DRAWS))
    return ["baseline", *"abcdef"[: count - 1]], costs, harm, float(rng.choice([20, 100, 150, 400]))


def decided(names, costs, harm, price):
    options = Options(names, costs, harm, -1.0, np.ones(DRAWS, bool), Resampling(np.arange(DRAWS), DRAWS), "", {})
    return decision_tables(options, Economics("cost", "harm", price), names)


def test_the_choice_and_its_runner_up_are_those_of_the_draws_at_each_willingness_to_pay(with_tables, read):
    seen = Counter()
    for seed in range(25):
        names, costs, harm, own = costed(rng := np.random.default_rng(seed))
        view = ModelView(with_tables(**decided(names, costs, harm, own)))
        others = rng.choice(willingness_values(view), 4)
        for price, statements in [(own, answer_of(view).short), *((x, at_willingness(view, x)) for x in others)]:
            text = said(statements)
            benefits = price * (harm[0] - harm) - (costs - costs[0])
            first, second = np.argsort(-benefits.mean(axis=1))[:2]
            assert option_in(statements) == names[first]
            if first:
                gained, extra = (harm[0] - harm[first]).mean(), (costs[first] - costs[0]).mean()
                verbs = "lowers" if gained > 0 else "raises", "costs an extra" if extra > 0 else "saves"
                pattern = "At # US$…choose @: on average it {} Harm by # (…, and {} # US$".format(*verbs)
                assert read(pattern, text) == [price, names[first], abs(gained), abs(extra)], text
            else:
                assert read("At # US$…keep the baseline", text) == [price]
            wins = np.mean(benefits.argmax(axis=0) == first)
            assert read("@ is the best option in # of the draws", text) == [names[first], wins]
            lead = benefits[first] - benefits[second]
            assert read("The runner-up, @, has # US$", text) == [names[second], lead.mean()]
            if benefits[second].mean() > 0:
                assert read("US$ (#) less net benefit", text) == [lead.mean() / benefits[first].mean()]
            z = stats.ttest_1samp(lead, 0).statistic
            assert 1.2 < z < 3.2 or ("within sampling error" in text) == (z < 2), (z, text)
            seen.update({"kept": first == 0, "doubted": z < 1.2, "sure": z > 3.2})
    assert min(seen.values()) > 0


def test_every_switch_is_given_and_a_reader_at_any_price_takes_the_right_option(with_tables, read):
    for seed in range(100, 125):
        names, costs, harm, own = costed(np.random.default_rng(seed))
        text = said(answer_of(ModelView(with_tables(**decided(names, costs, harm, own)))).short, Point.SWITCHES)
        prices = np.geomspace(1e-3, 1e7, 3000)
        best = (prices[:, None] * harm.mean(axis=1) + costs.mean(axis=1)).argmin(axis=1)
        if "holds at any" in text:
            assert len(set(best)) == 1
            continue
        spans = [read("@ …to #", part) for part in text.split(", ")[1:-1]]
        ends = np.array([end.value for _, end in spans])
        options = np.array([*(name for name, _ in spans), *read("and @ above that", text)])
        is_clear = (abs(prices[:, None] / ends - 1) > 0.006).all(axis=1)
        assert (options[np.searchsorted(ends, prices)] == np.array(names)[best])[is_clear].all(), text


def test_a_scenario_is_called_best_only_if_no_other_does_more_by_median_or_by_mean(with_tables, read):
    seen = Counter()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        names = list("abcd"[: rng.integers(2, 5)])
        shape = (len(names), 1)
        spread = rng.uniform(0.05, 1, shape) * rng.choice([-1, 1], shape)
        falls = rng.uniform(0.8, 1.1, shape) * np.exp(spread * rng.normal(size=DRAWS))
        if seed % 3 == 0:  # two that move together, of which one is a little better in most draws
            falls[1] = falls[0] + rng.choice([0.01, -0.2], DRAWS, p=[0.65, 0.35])
        medians, means = np.median(falls, axis=1), falls.mean(axis=1)
        wins = np.bincount(falls.argmax(axis=0), minlength=len(names)) / DRAWS
        low, high = np.quantile(-falls, [0.025, 0.975], axis=1)
        table = pd.DataFrame({"scenario": names, "median": -medians, "mean_change": -means, "q025": low, "q975": high})
        table = table.assign(outcome="harm", p_best=wins, p_lower=1, p_higher=0, n=DRAWS)
        answer = answer_of(ModelView(with_tables(comparisons=table)))
        text, top = answer.short[0].finding.text, medians.argmax()
        assert read("a median fall of # (95% range # to #)", text) == [medians[top], -high[top], -low[top]]
        if best := read("the best scenario is @", text):
            assert best == [answer.option] == [names[top]] == [names[means.argmax()]]
            if wins.argmax() == top:
                assert read("(in # of the draws)", text) == [wins[top]]
            else:
                assert read(". @ wins more of the draws (#)", text) == [names[wins.argmax()], wins.max()]
            if (gap := 1 - np.sort(medians)[-2] / medians[top]) < 0.05 and wins.argmax() == top:
                rival, bound = read(". @ comes within #", text)
                assert rival == names[np.argsort(medians)[-2]] and 0 <= bound.value - gap < 0.01
            seen["often" if wins.argmax() == top else "seldom"] += 1
        elif means.argmax() != top:
            assert read("@ does most by the median…; @ does most by the mean", text) == [
                names[top],
                names[means.argmax()],
            ]
            seen["split"] += not answer.option
        else:
            assert read("@…tie", text) == [names[top]]
            assert abs(wins[top] - np.delete(wins, top).max()) < 0.1
            seen["tied"] += not answer.option
    assert len(seen) == 4 and seen.total() == 60, seen


def test_what_to_measure_is_the_most_valuable_and_the_variance_names_its_option(with_tables, read):
    names, costs, harm, price = costed(np.random.default_rng(3))
    base = with_tables(**decided(names, costs, harm, price))
    for seed in range(15):
        rng, parameters = np.random.default_rng(seed), ["p", "q", "r", "s"]
        worth, shares = rng.uniform(1, 9, 4) * 1e6, rng.dirichlet(np.ones(4))
        table = pd.DataFrame({"parameter": parameters, "evppi": worth, "ci_low": worth - 3e5, "ci_high": worth + 3e5})
        results = with_tables(
            **{name: base.tables[name] for name in ("cost_effectiveness", "acceptability")},
            information=table.assign(sobol_first=shares, net_benefit_of="a"),
            parameters=pd.DataFrame({"parameter": ["x", *parameters]}),
        )
        answer, (first, second) = answer_of(ModelView(results)), np.argsort(-worth)[:2]
        link = ", or" if worth[first] - worth[second] <= 6e5 else "; then"
        pattern = f"{parameters[first]}, worth up to # US${link} {parameters[second]}, worth up to # US$."
        assert read(pattern, said(answer.short, Point.MEASURE)) == [worth[first], worth[second]]
        variance = read(f"the net benefit of @ (#) comes from {parameters[shares.argmax()]}", said(answer.further))
        assert variance == (["a", shares.max()] if shares.argmax() != first else None)


def test_the_horizon_is_said_to_matter_only_where_another_option_is_surely_better(with_tables, read):
    names, costs, harm, price = costed(np.random.default_rng(3))
    tables = decided(names, costs, harm, price)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        leads, errors = rng.uniform(1, 9, 2), rng.uniform(0, 9, 2)
        rows = [
            {"horizon": end, "scenario": "z", "chosen": True, "lead": lead, "lead_low": lead - error, "note": ""}
            for end, lead, error in zip((20, 30), leads, errors, strict=True)
        ]
        own = {"horizon": 10, "scenario": "a", "chosen": True, "note": economics.OWN_HORIZON}
        answer = answer_of(ModelView(with_tables(**tables, horizons=pd.DataFrame(with_codes([own, *rows])))))
        expected = next(([10, x["horizon"], "z", x["lead"]] for x in rows if x["lead_low"] > 0), None)
        assert read("counting to …#: counted to …#, @ is better by # US$", said(answer.short)) == expected


def test_a_papers_failed_conclusions_open_the_answer(with_tables, read):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        count = rng.integers(2, 7)
        verdicts = rng.choice(["reproduces", "differs", "not checkable"], count)
        printed, claims = rng.choice(["dies out", "0.88", "-1"], count), [f"claim {x}" for x in range(count)]
        table = pd.DataFrame({"claim": claims, "printed": printed, "verdict": verdicts})
        text = answer_of(ModelView(with_tables(audit=table))).lines[0]
        assert read("Of # printed claims", text) == [count]
        for verdict, words in {"reproduces": "# reproduce", "differs": "# differ"}.items():
            assert (read(words, text) or [0]) == [np.sum(verdicts == verdict)]
        failed = table.query("verdict == 'differs' and printed == 'dies out'")["claim"].tolist()
        assert [claim for claim in claims if f"“{claim}”" in text.partition(" fail")[2]] == failed


def test_the_fits_offsets_and_what_the_data_informed_are_those_of_its_tables(with_tables, read):
    notes = {"informed": "", "fix": calibration.IN_COMBINATION(partners="x"), "taught": calibration.UNCHANGED}
    for seed in range(15):
        rng = np.random.default_rng(seed)
        offsets, kinds = rng.uniform(0.02, 0.4, 4) * rng.choice([-1, 1], 4), rng.choice(list(notes), 3)
        rows = [{"parameter": f"par{place}", "note": notes[kind]} for place, kind in enumerate(kinds)]
        results = with_tables(
            posterior=pd.DataFrame(with_codes(rows)).assign(q025=0, q975=1, prior_q025=0, prior_q975=2),
            fit_targets=pd.DataFrame({"target": list("ABCD"), "offset": offsets}),
            fit_summary=pd.DataFrame({"r_hat": [1.0]}),
            audit=pd.DataFrame({"claim": ["asked first"], "verdict": "reproduces"}),
        )
        fit, *others = (finding.text for finding in fit_findings(ModelView(results)))
        learnt = [x.removeprefix("The data ") for x in others if x.startswith("The data ")]
        next_worst, worst = np.argsort(abs(offsets))[-2:]
        side = "above" if offsets[worst] > 0 else "below"
        size, bound = read(f"lies # {side} the data on {'ABCD'[worst]}, and within # of those on 3 other", fit)
        assert size == abs(offsets[worst]) and 0 <= bound.value - abs(offsets[next_worst]) < 0.01
        clauses = {clause.split()[0]: clause for text in learnt for clause in text.split("; they ")}
        assert clauses.keys() == set(kinds)
        assert all(f"par{place}" in clauses[kind] for place, kind in enumerate(kinds))


def test_how_often_a_driver_leads_has_no_more_digits_than_its_error_allows(with_tables, read):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        share, error = rng.uniform(0.3, 0.7), rng.choice([0.005, 0.04, 0.1])
        rows = [
            {"parameter": "p", "p_leads": share, "note": robustness.LEADER},
            {"parameter": "q", "p_leads": 1 - share, "note": ""},
        ]
        table = pd.DataFrame(with_codes(rows)).assign(outcome="harm", p_leads_error=error, range_factor=2)
        text = on_driver(ModelView(with_tables(robustness=table)), "harm")
        (printed,), step = read("p leads in …# of the cases", text), {0.005: 0.01, 0.04: 0.05, 0.1: 0.1}[error]
        assert printed == step * round(share / step)
        assert ("about as often" in text, "in about" in text) == (abs(2 * share - 1) < 2 * error, error > 0.01)
