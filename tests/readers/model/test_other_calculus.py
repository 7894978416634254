import pytest

DERIVATIVES = [
    "D^alpha S", "D^α S(t)", "D_t^alpha S", "D_t^{α}S", "d^alpha S/dt^alpha", "d^αS/dt^α", "d^alphaS/dt", "DᵅS",
    "dᵅS/dtᵅ", "dᵅS/dt", "^C D^q S", "^{C}_{0}D_{t}^{\\alpha} S(t)", "ABC_D^alpha S", "CD^0.9 S", "D^{0.95}S",
    "d^0.9S/dt^0.9", "D**alpha S", "Caputo(S, alpha)", "caputo S", "D(S, alpha)", "D_alpha S", "Dalpha S",
    "\\frac{d^\\alpha S}{dt^\\alpha}", "S^(alpha)", "D^(1/2) S",
]  # fmt: skip
NOISE = [
    "0.1*S*dW", "0.1*S*dW/dt", "0.1 S dW1", "0.1*S*dW_t", "0.1*S*dB(t)", "0.1*S*dB_1(t)", "S*dW₁", "0.1*S*xi(t)",
    "S*ξ₁(t)", "S*noise", "S*white_noise(t)", "S*randn()", "rnorm(1, 0, S)", "np.random.normal(0, 1)", "S*Wdot",
]  # fmt: skip


@pytest.mark.parametrize("key", DERIVATIVES)
def test_a_fractional_derivative_is_refused_by_name_on_its_line(sir, refused, key):
    message = refused(sir, "dS/dt", f"'{key}'")
    assert "fractional derivative" in message and "sir.yaml, line 2" in message and message.count("Fix: ") == 1


@pytest.mark.parametrize("term", NOISE)
def test_a_noise_term_is_refused_by_name(sir, refused, term):
    assert "noise term" in refused(sir, "force*S - mu*S", f"force*S - mu*S + {term}")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("dS/dt: Lambda - force*S - mu*S", "dS: (Lambda - force*S)*dt + 0.1*S*dW"), "noise term"),
        (("where:", "noise: {S: 0.1*S}\nwhere:"), "noise term"),
        (("where:", "fractional_order: 0.9\nwhere:"), "fractional derivative"),
        (("- mu*S", "- caputo(S, 0.9)"), "fractional derivative"),
        (("dS/dt", "d^2S/dt^2"), "is not a derivative"),
    ],
)
def test_other_spellings_name_their_cause(sir, refused, edit, words):
    assert words in refused(sir, *edit)


def test_a_model_may_use_those_names_itself(sir):
    model = sir("dR/dt: gamma*I - mu*R", "dR/dt: dW*I - noise*R\n  D_alpha': 0", "R: 0}", "R: 0, D_alpha: 0}",
                "Lambda: 20", "Lambda: 20\n  dW: 1\n  noise: 1")  # fmt: skip
    assert "D_alpha" in model.compartments
