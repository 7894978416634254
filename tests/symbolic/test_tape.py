"""Programs, which run in machine code, against NumPy."""

import random

import numpy as np
import pytest

from tbua.compute.tape import program
from tbua.compute.tape.instructions import Loop
from tbua.compute.tape.program import Program
from tbua.compute.tape.tape import ONE, Tape, share

BINARY = [np.add, np.subtract, np.multiply, np.divide, np.fmin, np.fmax, share, np.maximum]
UNARY = [np.negative, np.abs, np.floor]


@pytest.mark.parametrize("seed", range(5))
def test_any_arithmetic_has_the_digits_of_numpy(seed, monkeypatch):
    monkeypatch.setattr(program, "_MOST_VALUES", 0)
    choose, tape, draws = random.Random(seed), Tape(), 75
    values = {f"x{i}": x for i, x in enumerate(np.random.default_rng(seed).normal(size=(5, draws)))} | {"y": 0.7}
    values["x0"][:3] = 0, np.nan, np.inf
    known = {tape.input(name): x for name, x in values.items()} | {tape.number(2.5): 2.5}
    with np.errstate(all="ignore"):
        for _ in range(300):
            operation = choose.choice(BINARY + UNARY)
            operands = choose.choices(list(known), k=1 if operation in UNARY else 2)
            known[tape.apply(operation, *operands)] = operation(*(np.float64(known[x]) for x in operands))
    outputs = [*choose.choices(list(known), k=60), tape.input("y"), tape.number(2.5)]
    found = Program(tape, [*outputs, -outputs[0]])(values, draws)
    expected = [*(known[node] for node in outputs), -known[outputs[0]]]
    np.testing.assert_array_equal(found, [np.broadcast_to(x, draws) for x in expected])


def test_a_weighted_sum_keeps_the_sign_of_each_factor():
    tape = Tape()
    x, y, two = tape.input("x"), tape.input("y"), tape.number(2.0)
    total = tape.dot([(two, x), (-two, -y), (tape.number(-0.5), x), (two, -x), (x, y), (-ONE, y), (two, two)])
    assert Program(tape, [total])({"x": np.array([3.0, 1.0]), "y": 10.0}, 2).tolist() == [[42.5, 23.5]]


def test_each_draw_leaves_a_loop_by_itself():
    tape = Tape()
    x, count = tape.input("x"), tape.input("count")
    variables = {x: (tape.input("start"), tape.divide(x, tape.number(2.0))), count: (ONE, tape.add(count, ONE))}
    halving = Program(tape, [x, count], Loop(variables, going=tape.add(x, -ONE), most_passes=5))
    found = halving({"start": np.tile([0.3, 6.0, 1000.0, np.nan], 20)}, 80)
    np.testing.assert_array_equal(found, np.tile([[0.3, 0.75, 62.5, np.nan], [1, 4, 5, 1]], 20))


def test_no_draws_give_no_numbers():
    tape = Tape()
    assert Program(tape, [tape.input("x")])({"x": np.empty(0)}, 0).shape == (1, 0)
