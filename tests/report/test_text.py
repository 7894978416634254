"""Symbols and numbers."""

import math
import re

import numpy as np
import pytest

from tbua.report.formats.latex import as_latex
from tbua.report.formats.markup import as_html
from tbua.report.formats.mathml import breakable
from tbua.report.text import numbers
from tbua.report.text.symbols import as_plain, formula, symbol
from tbua.results.description import Formula


def value_of(text):
    digits = str.maketrans("−⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "-0123456789-", ",")
    return float(text.replace("×10", "e").translate(digits))


@pytest.mark.parametrize(
    ("name", "plain", "html", "latex"),
    [
        ("tau1", "τ₁", "<var>τ</var><sub>1</sub>", r"$\tau_{1}$"),
        ("τ1", "τ₁", "<var>τ</var><sub>1</sub>", r"$\tau_{1}$"),
        ("Lambda", "Λ", "<var>Λ</var>", r"$\Lambda$"),
        ("R_ES", "R_ES", "<var>R</var><sub>ES</sub>", r"$R_{\mathrm{ES}}$"),
        ("é2", "é₂", "<var>é</var><sub>2</sub>", r"\'{e}${}_{2}$"),
        ("muT", "μ_T", "<var>μ</var><sub>T</sub>", r"$\mu_{\mathrm{T}}$"),
        ("sigma[child]", "σ[child]", "<var>σ</var>[child]", r"$\sigma${[}child{]}"),
        ("Beta", "Beta", "Beta", "Beta"),
        ("contact_rate", "contact_rate", "contact_rate", r"contact\_\penalty200{}rate"),
    ],
)
def test_a_name_is_typeset_and_a_word_is_not(name, plain, html, latex):
    assert (as_plain(symbol(name)), as_html(symbol(name)), as_latex(symbol(name))) == (plain, html, latex)


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("(mu + delta1)*I - tau1*I", "(μ + δ₁)·I − τ₁·I"),
        ("beta*I[mu,ds]*k", "β·I[mu,ds]·k"),  # an element's labels are not symbols
        ("beta = 3e-05", "β = 3×10⁻⁵"),
        ("x/3e-05", "x/3e-05"),  # as a product, it would need brackets
        ("3e-05^x", "3e-05^x"),
    ],
)
def test_a_formula_keeps_its_meaning(written, printed):
    assert as_plain(formula(written)) == printed


@pytest.mark.parametrize(
    ("estimate", "low", "high", "printed"),
    [
        (-0.95812, -0.9612, -0.9551, ("−0.958", "−0.961 to −0.955")),
        (0.49412, 0.41, 0.58, ("0.49", "0.41 to 0.58")),
        (0.49412, 0.48, 0.51, ("0.494", "0.480 to 0.510")),
        (0.49412, 0.1, 0.9, ("0.5", "0.1 to 0.9")),
        (-0.0004, -0.03, 0.03, ("0.00", "−0.03 to 0.03")),
        (14321.5, 11000.2, 17600.9, ("14,000", "11,000 to 18,000")),
        (3e-7, 2e-7, 4e-7, ("<0.0001", "")),
        (0.0, 0.0, 0.0, ("0", "")),
        (-0.73892, math.nan, math.nan, ("−0.7389", "")),
        (math.nan, math.nan, math.nan, ("–", "")),
    ],
)
def test_digits_follow_the_interval(estimate, low, high, printed):
    assert numbers.index(estimate, low, high) == printed


def test_an_index_in_an_outcomes_own_tiny_unit_keeps_its_digits():
    assert numbers.index(3.14e-7, 2.6e-7, 3.7e-7, scaled=False) == ("3.1×10⁻⁷", "2.6×10⁻⁷ to 3.7×10⁻⁷")


def test_a_printed_number_reads_back_to_its_digits():
    rng = np.random.default_rng(1)
    for value in [*rng.normal(size=500) * 10.0 ** rng.integers(-14, 14, 500), 999.6, 0.99996, 9_999_999.0]:
        assert value_of(numbers.number(value)) == pytest.approx(float(f"{value:.3g}"), rel=1e-12, abs=0)


def test_a_narrow_range_on_a_large_number_shows_its_width():
    assert numbers.spread(1e9 + 50, 1e9 + 20, 1e9 + 80) == ("1,000,000,050", "1,000,000,020 to 1,000,000,080")


def test_only_none_and_all_read_as_0_and_100_percent():
    shares = [0, 1e-4, 0.004, 0.14, 0.996, 0.9999, 1]
    assert [numbers.percent(share) for share in shares] == ["0%", "<0.1%", "0.4%", "14%", "99.6%", ">99.9%", "100%"]


def test_an_input_prints_as_typed_and_a_computed_one_with_four_digits():
    values = [0.2126443, 0.012345, 1 / 3, 1234567.0, 2345.678, 5e7, 0.1 + 0.2]
    assert [numbers.exact(x) for x in values] == [
        "0.2126",
        "0.012345",
        "0.3333",
        "1,234,567",
        "2,346",
        "50,000,000",
        "0.3",
    ]


@pytest.mark.parametrize(
    ("values", "printed"),
    [
        ((5e6, 1.16e6, 1.96e7), ("5,000,000", "1,160,000 to 19,600,000")),
        ((5e9, 1.16e9, 1.96e10), ("5.00×10⁹", "1.16×10⁹ to 1.96×10¹⁰")),
        ((1.5e-4, 0, 7.8e-3), ("0.000150", "0 to 0.00780")),
        ((1.5e-4, 2.8e-8, 7.8e-3), ("1.50×10⁻⁴", "2.80×10⁻⁸ to 7.80×10⁻³")),
    ],
)
def test_a_range_has_one_notation(values, printed):
    assert numbers.spread(*values) == printed


@pytest.mark.parametrize(
    ("ticks", "printed"),
    [
        ([0, 5e5, 1e6], ["0", "500,000", "1,000,000"]),
        ([-5e6, 0, 5e6, 1e7], ["−5 million", "0", "5 million", "10 million"]),
        ([5e8, 1e9, 1.5e9], ["0.5 billion", "1 billion", "1.5 billion"]),
        ([5e-5, 1e-4, 1.5e-4], ["5×10⁻⁵", "1×10⁻⁴", "1.5×10⁻⁴"]),
    ],
)
def test_an_axis_has_one_notation(ticks, printed):
    assert numbers.tick_labels(ticks) == printed


def test_a_long_sum_is_cut_between_its_terms_and_loses_nothing():
    terms = "<mo>−</mo><mi>a&lt;</mi><mo>+</mo><mrow><mo>(</mo><mi>b</mi><mo>+</mo><mi>c</mi><mo>)</mo></mrow>"
    mathml = f"<math><mi>y</mi><mo>=</mo><mrow>{terms}<mo>−</mo><mi>d</mi></mrow></math>"
    pieces = breakable(Formula(text="x" * 100, latex="", mathml=mathml)).split("<wbr>")
    assert [re.sub("<.*?>", "", piece) for piece in pieces] == ["y=−a&lt;", "+(b+c)", "−d"]
    assert breakable(Formula(text="short", latex="", mathml=mathml)) == mathml
