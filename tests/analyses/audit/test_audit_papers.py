"""The shipped claims. The expected values were worked out apart from tbua, with SymPy and SciPy."""

import re

import numpy as np
import pytest

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.dynamics.sweeps import sweep_tables
from tbua.analyses.ensemble import Ensemble
from tbua.readers.study.file import build_experiment, load_study

SAME, OTHER, OPEN = "reproduces", "differs", "not checkable"

# claim: verdict, the printed numbers, the recomputed numbers. Numbers count to the digits given here.
EXPECTED = {
    "andrawus2020": {
        "Formula for R0": (SAME, "4.614885", "4.614885"),
        "Endemic I, given the force of infection": (SAME, "78.1175", "78.1175"),
        "Endemic force of infection, in closed form": (OTHER, "-1.000000", "0.112436"),
        "Endemic force of infection, from the quadratic": (OTHER, "0.541925", "0.112436"),
        "The endemic eigenvalues are all real": (OTHER, "", "-0.02041 -0.0642 0.0517"),
        "Formulas for the endemic eigenvalues": (OTHER, "-0.02041 -0.06841 -0.1328", "-0.02041 -0.0642 0.0517"),
        "Treatment lowers I": (SAME, "", "533 328 214"),
    },
    "adedayo2021": {
        "Formula for R0": (OTHER, "0.00426992", "1.823224e-5"),
        "The disease-free state is always stable": (OTHER, "", ""),
        "An endemic state exists": (OPEN, "", ""),
        "Series, t² term of S": (SAME, "1862.99", "1862.99"),
        "Series, t² term of E": (SAME, "-1698.94", "-1698.94"),
        "Series, t² term of I": (SAME, "505.238", "505.238"),
        "Series, t² term of T_N": (SAME, "-208.998", "-208.998"),
        "Series, t² term of T_D": (SAME, "-45.113", "-45.113"),
        "Series, t² term of R": (OTHER, "30.9916", "-383.135"),
        "beta lowers S": (SAME, "", "72895 56720"),
        "beta raises E": (SAME, "", "35642 51412"),
        "gamma1 lowers T_N": (OTHER, "", "357 661"),
        "gamma2 lowers T_D": (OTHER, "", "1169 1684"),
        "gamma1 lowers I": (SAME, "", "1004 450"),
        "The cure rates raise R": (SAME, "", "2127 2958"),
    },
    "madaki": {
        "R0 without resistance": (OTHER, "0.865116", "1.013453"),
        "R0 at 25% resistance": (SAME, "0.907885", "0.907885"),
        "R0 at 75% resistance": (SAME, "0.751353", "0.751353"),
        "Resistance raises infection": (OTHER, "", "857 707 493"),
        "Endemic I": (OTHER, "112.873", "113.010"),
        "Endemic E": (OTHER, "4334.32", "4520.41"),
        "Endemic R_ES": (OTHER, "54.616", "22.784"),
    },
    "gilbert2019": {
        "Formula for R0, as derived": (OTHER, "434106.5", "402246.8"),
        "Formula for R0, as recalled in the proof": (OTHER, "668997.9", "402246.8"),
        "Formula for R0, as used in the proof": (SAME, "402246.8", "402246.8"),
        "S is 0 at the endemic state": (OTHER, "0", "0.248604"),
        "T rises over time": (SAME, "", "15 310"),
        "Treatment, with other measures, ends TB": (OPEN, "", "0.1814"),
    },
    "gilbert2019_frequency": {
        "Formula for R0": (OPEN, "", "4.022468"),
        "S falls over time": (OTHER, "", ""),
    },
    "kitaro2024": {
        "R0 at the values of Fig 4": (OTHER, "0.88", "1.421969"),
        "R0 at the values of Fig 5": (OTHER, "7.39", "10.50985"),
        "Forward index of a": (SAME, "1", "1.000000"),
        "Forward index of b": (SAME, "0.7537", "0.7537"),
        "Forward index of c": (OTHER, "-0.6291", "-1.0251"),
        "Formula for the forward index of c": (SAME, "-1.0251", "-1.0251"),
        "Forward index of e": (SAME, "-0.7389", "-0.7389"),
        "Forward index of f": (OTHER, "-0.1608", "-0.1718"),
        "Forward index of g": (OTHER, "-0.3215", "-0.2749"),
        "Forward index of h": (OTHER, "-0.1768", "-0.1890"),
        "Forward index of i": (OTHER, "-0.3312", "0.000000"),
        "The endemic state is globally stable if R0 > 1": (OPEN, "", ""),
        "Endemic I": (SAME, "7.61403", "7.61403"),
        "Endemic R": (OTHER, "1520.23", "1336.76"),
        "TB dies out at the values of Fig 4": (OTHER, "", ""),
        "Chemoprophylaxis lowers I": (SAME, "", "1040 549 500"),
    },
}


def assert_starts_with(text, expected):
    found = re.findall(r"-?\d[\d.]*(?:e-\d+)?", text)
    assert len(found) >= len(expected.split())
    for number, digits in zip(found, expected.split(), strict=False):
        mantissa, _, exponent = digits.partition("e")
        last_place = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        # Both are rounded, so a digit that is a 5 in one can go either way in the other.
        assert float(number) == pytest.approx(float(digits), abs=0.55 * last_place)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "claim"), [(name, claim) for name in EXPECTED for claim in EXPECTED[name]])
def test_claim(audit, name, claim):
    verdict, printed, recomputed = EXPECTED[name][claim]
    row = audit(name).loc[claim]
    assert row.verdict == verdict
    assert_starts_with(row.printed, printed)
    assert_starts_with(row.recomputed, recomputed)


@pytest.mark.parametrize("name", EXPECTED)
def test_every_other_claim_reproduces_and_has_a_source(audit, name):
    assert set(audit(name).drop(index=list(EXPECTED[name])).verdict) <= {SAME}
    assert (audit(name)["where"] != "").all()


@pytest.mark.parametrize("name", EXPECTED)
def test_each_cause_that_is_tried_explains_the_difference(audit, name):
    assert not audit(name).note.str.contains(r"_derived|_eq36|leave_|tried with \w+:").any()
    tried = audit(name).note[lambda note: note.str.contains("tried with")]
    assert list(tried.index[~tried.str.contains(", it reproduces")]) in ([], ["Forward index of c"])


@pytest.mark.parametrize(
    ("name", "claim", "phrase"),
    [
        ("madaki", "R0 without resistance", "it reproduces (0.865116"),
        ("madaki", "Resistance raises infection", "it reproduces (1415, 1505, 1649)"),
        ("adedayo2021", "The disease-free state is always stable", "tried with the condition R0 < 1, it reproduces"),
        ("adedayo2021", "The disease-free state is globally stable if R0 < 1", "for all positive values"),
        ("gilbert2019", "The disease-free state is globally stable if R0 < 1", "R ≤ Lambda/d"),
        ("gilbert2019", "The endemic state without treatment is globally stable", "by a Lyapunov function"),
        ("kitaro2024", "The disease-free state is globally stable if R0 < 1", "for all positive values"),
        ("kitaro2024", "The endemic state is globally stable if R0 > 1", "at 11 sets of values, which is no proof"),
        ("gilbert2019", "I rises over time", "not monotonic"),
        ("gilbert2019", "T dies out if R0 < 1", "T is 0.0096"),
        ("kitaro2024", "Forward index of c", "it still differs (-1.0244"),
        ("kitaro2024", "TB dies out at the values of Fig 4", "I is 1.468 at t = 50, 7.617 at t = 500"),
        ("kitaro2024", "TB persists at the values of Fig 5", "I is 164.1 at t = 50"),
    ],
)
def test_notes(audit, name, claim, phrase):
    assert phrase in audit(name).note[claim]


def test_printed_indices_name_their_parameter(audit):
    assert [name for name in audit("kitaro2024").index_of if name] == list("abcefghi")
    assert not audit("gilbert2019").index_of.any()


def test_adedayos_curves_of_r_cross_after_their_peaks(root):
    experiment = load_study(root / "config/config.yaml", only="adedayo2021").experiments["adedayo2021"]
    curves = sweep_tables(Ensemble(experiment))["sweeps"].query("figure == 'fig7'").pivot_table("value", "time", "case")
    crossing = curves.index[np.argmax(curves["doubled"] < curves["as given"])]
    assert curves.idxmax().max() < crossing == pytest.approx(6.3, abs=0.2)


@pytest.mark.slow
def test_a_studys_overrides_do_not_move_the_verdicts(root, shipped, audit):
    settings = {
        "duration": 3,
        "run_in": 7,
        "parameters": {"a": 0.00093},
        "claims": root / "config/claims/kitaro2024.yaml",
    }
    experiment = build_experiment(shipped("kitaro2024"), name="mine", settings=settings, sampling={"seed": 5})
    table, columns = audit_tables(Ensemble(experiment))["audit"], ["printed", "recomputed", "verdict"]
    assert table[columns].to_numpy().tolist() == audit("kitaro2024")[columns].to_numpy().tolist()
    assert table.note.str.endswith("judged at the model file's values, not the study's").all()
    assert not table.index_of.any()
