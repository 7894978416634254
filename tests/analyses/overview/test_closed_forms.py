"""The printed formulas, read back as text and held to numbers that were found another way."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tbua.analyses.dynamics.closed_forms import derivation
from tbua.analyses.strains.formulas import strain_formulas
from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.readers.model.file import load_model
from tbua.report.formats.latex import PREAMBLE, latex_formulas
from tbua.report.formulas import FormulaGroup
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.printing.typeset import Typesetter

MODELS = Path(__file__).parents[1]


def value(text, known):
    return float(evaluate(parse_expression(re.sub("[∗°]", "", text), list(known)), known))


def solved(formulas, known):
    """Return the known values with those that the formulas define, in whatever order they read each other."""
    waiting = {left: x.text.split(" = ")[-1] for x in formulas for left in re.sub("[∗°]", "", x.text).split(" = ")[:-1]}
    while waiting:
        left = next(x for x, right in waiting.items() if waiting.keys().isdisjoint(re.findall(r"\w+", right)))
        known = known | {left: value(waiting.pop(left), known)}
    return known


def test_a_papers_printed_matrices_r0_and_equilibria_agree_with_its_equations(shipped, paper):
    model = shipped(paper)
    found = derivation(model)
    known = solved([*found["parts"], *found["R0"]], model.nominal)
    new, moves = (
        [[value(x, known) for x in row.split(", ")] for row in matrix.text[5:-1].split("; ")]
        for matrix in found["matrices"]
    )
    radius = abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max()
    assert [known["R0"], radius] == pytest.approx([float(reproduction(model).values(model.nominal))] * 2)
    # Below the threshold the endemic formulas still solve the equations, with negative values.
    for name in ("disease_free", "endemic"):
        state = solved(found[name], known)
        scale = max(abs(state[name]) for name in model.compartments)
        assert model.evaluate(model.rates.values(), state) == pytest.approx([0] * len(model.rates), abs=1e-9 * scale)


def test_repeated_sums_are_named_and_the_endemic_state_shows_r0(shipped):
    found = derivation(shipped("andam2013"))
    assert [x.text for x in found["parts"]] == ["k1 = mu + epsilon", "k2 = mu + gamma"]
    assert "I∗ = mu*(R0 - 1)/beta" in [x.text for x in found["endemic"]]


def test_a_large_model_skips_the_algebra(shipped):
    assert not derivation(shipped("national"))


def test_an_invasion_formula_with_its_closed_endemic_state_gives_the_number(write):
    text = (MODELS / "strains/coinfection.yaml").read_text(encoding="utf-8")
    model = load_model(write("m.yaml", text.replace("(mu + a + lT)", "(mu + lT)") + "strains: {TB: I, HIV: H}"))
    first, *rest = strain_formulas(model)["invasion[TB]"]
    found = value(first.text.split(" = ")[1], solved(rest, model.nominal))
    assert found == pytest.approx(number_of(model, "invasion[TB]").value_at(model.nominal))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_long_fractions_roots_brackets_and_matrices_fit_a_plain_article(shipped, write):
    model = shipped("national")
    names = [name for name in model.parameters if "[" not in name]
    total, product = " + ".join(names[:14]), "*".join(names[:14])
    texts = [f"({total})/({product})", f"sqrt({total})", f"max({product}, exp({total}))^2", f"beta/(1 + 1/({total}))"]
    long, typeset = [parse_expression(text, names) for text in texts], Typesetter(model)
    formulas = [typeset.definition("x", x) for x in long]
    for size in (2, 7, 12):
        formulas += typeset.matrix("V", [[long[0] * int(i == j) for j in range(size)] for i in range(size)])
    body = latex_formulas(FormulaGroup("Here", tuple(formulas)))
    source = write("paper.tex", f"\\documentclass{{article}}{PREAMBLE}\\begin{{document}}{body}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", source.name]
    run = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, check=True)
    assert "Overfull" not in run.stdout
