"""The Lyapunov functions as a paper prints them, with the words that lead up to each formula."""

from collections.abc import Iterator, Mapping

import sympy as sp

from tbua.analyses.dynamics.global_stability import GlobalStability
from tbua.analyses.dynamics.stability_words import limits_in_words, scope, setting
from tbua.equilibria.lyapunov.proof import LyapunovFunction, Proof
from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.results.description import Formula
from tbua.results.typeset import capitalized
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.printing.parts import part_names, replaced, with_parts_named
from tbua.symbolic.printing.typeset import Typesetter

Derivation = tuple[str, Formula]  # the words that lead up to it, and a formula

_LONG = 24  # names and numbers


class Definitions:
    """Typesets the formulas of one model's derivations. Where they are long, the sums that they repeat get names."""

    def __init__(self, model: Model) -> None:
        self.write, self._parameters, self._names = Typesetter(model), model.parameters, part_names(model, "mnhMNH")
        self._parts: dict[str, sp.Expr] = {}

    def __call__(self, words: str, formulas: Mapping[str, sp.Expr]) -> Iterator[Derivation]:
        if any(size(x) > _LONG for x in formulas.values()):
            known = {x: symbol(name) for name, x in self._parts.items()}
            for _ in known:  # a part may hold others
                formulas = {name: replaced(x, known) for name, x in formulas.items()}
            short, parts = with_parts_named(list(formulas.values()), {*self._parameters, *self._parts}, self._names)
            formulas = dict(zip(formulas, short, strict=True)) | parts
            self._parts |= parts
        return ((words, self.write.definition(name, x)) for name, x in formulas.items())


def disease_free_derivation(model: Model, proof: Proof, define: Definitions) -> Iterator[Derivation]:
    first = f"{capitalized(scope(model, proof))}, the {'disease-free state' if proof.is_whole else 'infection'}"
    for index, function in enumerate(proof.functions):
        words = f"{'Once the strains above are gone, the next' if index else first} has the Lyapunov function"
        if function.is_numeric:
            words += " with the left Perron vector of F·V⁻¹ for weights, here rounded and at the nominal values:"
        yield from _defined(define, words, function)
        if function.derivative is not None:
            region = f" where {limits_in_words(model, proof.limits)}" if proof.limits else ""
            also = "" if function.number == R0 else f"{function.number} < 1, and "
            words = f"If R0 < 1, then {also}{function.remainder} is not negative{region}. So the function never rises:"
            yield words, define.write.rate_of_change(function.name, function.derivative)


def endemic_derivation(
    subject: GlobalStability, proof: Proof, values: Mapping[str, float], define: Definitions
) -> Iterator[Derivation]:
    (function,) = proof.functions
    opening = capitalized(scope(subject.model, proof))
    words = f"{opening}, the endemic state, which a star marks, has this Lyapunov function of Volterra’s type."
    rounded = f" {setting(subject, values)}, and with its weights rounded, it is" if function.is_numeric else ""
    yield from _defined(define, words + rounded, function)


def _defined(define: Definitions, words: str, function: LyapunovFunction) -> Iterator[Derivation]:
    yield words, define.write.definition(function.name, function.expression)
    yield from define("where", function.definitions)
