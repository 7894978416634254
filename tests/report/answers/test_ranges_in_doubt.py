"""Sentences on how far the answers rest on the ranges, from given tables."""

import pandas as pd

from tbua.report.topics.robustness.findings import on_best, on_driver
from tbua.report.view import ModelView
from tbua.results.codes import with_codes
from tbua.results.reasons.robustness import LEADER


def test_the_shares_of_one_sentence_are_rounded_alike(with_tables):
    rows = [{"parameter": name, "note": LEADER if name == "p" else ""} for name in "pqr"]
    table = pd.DataFrame(with_codes(rows)).assign(
        outcome="harm", p_leads=[0.72, 0.142, 0.138], p_leads_error=[0.02, 0.009, 0.011], range_factor=2
    )
    text = on_driver(ModelView(with_tables(robustness=table.assign(lead_lost_at=0.596))), "harm")
    assert "about 70% of the cases, against 15% for q and 15% for r; it loses the lead at about 60% of" in text


def test_other_ranges_are_not_blamed_for_draws_that_a_scenario_loses_anyway(with_tables):
    names = {"outcome": "harm", "scenario": ["a", "b"]}
    ranges = pd.DataFrame({**names, "measure": "p_best", "median": 0.5, "p_leads": [0.27, 0.73], "range_factor": 2})
    view = ModelView(
        with_tables(comparisons=pd.DataFrame({**names, "p_best": [0.4, 0.6]}), robustness_scenarios=ranges)
    )
    assert on_best(view, "harm", "a") == ""
    assert "“b” wins the most draws in about 70% of the cases, against 30% for “a”" in on_best(view, "harm", "b")
