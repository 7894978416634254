"""A stratified model on the calendar: arrays lead the rankings, boxes have labels, and times are years."""

import pytest

from tbua.report.answer import answer_of
from tbua.report.catalog import model_tables
from tbua.report.figures import draw_figure, figure_names
from tbua.report.findings import headlines
from tbua.report.text.symbols import as_plain
from tbua.report.topics.sensitivity.nesting import RankingLine, abridged
from tbua.report.view import ModelView


def table(results, key):
    found = next(t for tables in model_tables(ModelView(results)).values() for t in tables if t.key == key)
    return [dict(zip(map(as_plain, found.columns), row, strict=True)) for row in found.rows]


def test_an_array_outranks_a_parameter_that_outranks_each_of_its_elements(strata):
    # The variances are 2.25/12 for beta and 1/12 for each element.
    rows = table(strata, "indices_sum_of_rates")
    names = [as_plain(row["Parameter"].text) for row in rows]
    assert (names[0], names[4]) == ("Recovery rate, γ[age] ◆", "Transmission rate, β")
    assert sorted(names[1:4]) == ["γ[adult] ◆", "γ[child] ◆", "γ[old] ◆"]
    assert [row["S_T"].value for row in rows[:5]] == pytest.approx([x / 5.25 for x in (3, 1, 1, 1, 2.25)], abs=0.02)
    assert [row["Rank"].text for row in rows[:5]] == ["1", "", "", "", "2"]
    said = " ".join(headlines(strata))
    assert "(γ[age]), a lever, is the main driver of sum of rates, which it raises: total Sobol index 0.57" in said
    assert "The range of γ[age] is an assumption." in said
    further = as_plain(" ".join(statement.finding.text for statement in answer_of(ModelView(strata)).further))
    assert "the forward index puts transmission rate (β) first" in further


def test_the_figure_has_the_tables_order(strata):
    axes = draw_figure(strata, "indices_sum_of_rates").axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert (names[0], names[4]) == ("Recovery rate, γ[age] ◆", "Transmission rate, β")
    assert "interactions_sum_of_rates" not in figure_names(strata)


def test_the_heat_map_shares_the_variance_among_whole_arrays(strata):
    prcc, total = draw_figure(strata, "heatmap").axes[:2]
    assert len(prcc.get_xticklabels()) == 4
    assert [label.get_text() for label in total.get_xticklabels()] == ["β", "γ[age]◆"]
    row = [label.get_text() for label in total.get_yticklabels()].index("sum of rates")
    assert list(total.collections[0].get_array()[row]) == pytest.approx([2.25 / 5.25, 3 / 5.25], abs=0.02)


def test_a_long_ranking_keeps_its_leading_arrays_and_a_few_elements_of_each():
    lines = [
        line
        for a in range(15)
        for line in (RankingLine(f"a{a}"), *(RankingLine(f"a{a}[{e}]", True) for e in range(16)))
    ]
    kept = abridged(lines, 30)
    assert len(kept) == 30 and sum(not line.is_nested for line in kept) == 15
    assert [line.name for line in kept[:5]] == ["a0", "a0[0]", "a0[1]", "a0[2]", "a1"]


def test_each_compartment_is_one_box_with_its_label_and_starting_value(strata, words):
    said = words(draw_figure(strata, "flow"))
    assert all(part in said for part in ("Susceptible", "Infectious", "By age: S and I.", "not drawn: ageing."))
    assert "child" not in said
    rows = table(strata, "compartments")
    assert [(row["Meaning"].text, row["Starting value"].value) for row in rows] == [
        ("Susceptible", 3000),
        ("Infectious", 10),
    ]


def test_times_are_years(strata, words):
    said = words(draw_figure(strata, "bands"))
    assert "Year" in said and "2030" in said and "2,030" not in said
    rows = {as_plain(row["Outcome"].text): row for row in table(strata, "outcomes")}
    assert rows["cases (people)"]["When"].text == "from 2025 to 2030"
    assert 2020 <= float(rows["peak year"]["Median (95% range)"].text) <= 2032


@pytest.mark.slow
def test_every_figure_is_legible(strata, layout_faults):
    faults = {name: layout_faults(draw_figure(strata, name)) for name in figure_names(strata)}
    assert {name: found for name, found in faults.items() if found} == {}
