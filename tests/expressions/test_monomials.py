import random

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.monomials import plain_product, plain_sum

NAMES = [symbol(name) for name in ("a", "B", "β", "I[10]", "I[9]", "I[a,b]", "a_1", "t", "death[0]:S[0]", "z")]
NUMBERS = [sp.Integer(0), sp.Integer(1), sp.Integer(-1), sp.Integer(3), sp.Rational(1, 2), sp.Rational(-2, 7)]


def test_direct_sums_and_products_are_those_that_sympy_makes():
    rng, direct = random.Random(1), {plain_product: 0, plain_sum: 0}

    def monomial():
        factors = [name ** rng.choice([1, 1, 1, -1]) for name in rng.sample(NAMES, rng.randrange(1, 4))]
        return rng.choice([1, 1, 1, -1]) * sp.Mul(*factors)

    def operand():
        return rng.choice([monomial] * 8 + [lambda: rng.choice(NUMBERS), lambda: monomial() + monomial()])()

    for _ in range(600):
        operands = [operand() for _ in range(rng.randrange(1, 5))]
        for build, reference in ((plain_product, sp.Mul), (plain_sum, sp.Add)):
            if (result := build(operands)) is not None:
                assert result == reference(*operands)
                direct[build] += 1
    assert min(direct.values()) > 100
