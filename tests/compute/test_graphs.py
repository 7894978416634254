"""Graphs, played in machine code, against NumPy and closed forms."""

import operator
import random

import numpy as np
import pytest

from tbua.compute import elementary
from tbua.compute.derivatives import tangents
from tbua.compute.evaluator import GraphEvaluator, Loop
from tbua.compute.graph import STEADY, Graph, GraphTooLarge
from tbua.compute.lu import SparseLU
from tbua.compute.simplifying import SimplifyingGraph, degrees

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv, lambda a, b: -a, lambda a, b: abs(a)]


@pytest.mark.parametrize("seed", range(5))
def test_any_arithmetic_has_the_digits_of_numpy(seed):
    choose, graph, draws = random.Random(seed), SimplifyingGraph(), 75
    values = {f"x{i}": x for i, x in enumerate(np.random.default_rng(seed).normal(size=(5, draws)))} | {"y": 0.7}
    known = {graph.input(name): x for name, x in values.items()} | {graph.node(x): x for x in (2.5, -1.0)}
    for _ in range(300):
        operation, operands = choose.choice(OPERATIONS), choose.sample(list(known), k=2)
        if np.all(value := operation(*map(known.get, operands))):
            known[operation(*operands)] = value
    outputs = [*choose.choices(list(known), k=60), graph.input("y"), graph.node(2.5)]
    found = GraphEvaluator(graph, outputs)(values, draws)
    np.testing.assert_array_equal(found, [np.broadcast_to(known[node], draws) for node in outputs])


def test_a_sum_of_products_keeps_the_sign_of_each_factor():
    graph = SimplifyingGraph()
    x, y, two = graph.input("x"), graph.input("y"), graph.node(2)
    total = graph.dot([(two, x), (-two, -y), (graph.node(-0.5), x), (two, -x), (x, y), (-graph.one, y), (two, two)])
    assert GraphEvaluator(graph, [total])({"x": np.array([3.0, 1.0]), "y": 10.0}, 2).tolist() == [[42.5, 23.5]]


def test_a_matrix_with_zeros_times_a_vector():
    graph, random = SimplifyingGraph(), np.random.default_rng(0)
    matrix, vectors = random.normal(size=(31, 9)) * (random.random((31, 9)) < 0.95), random.normal(size=(9, 13))
    inputs = [graph.input(str(j)) for j in range(9)]
    rows = [graph.dot(list(zip(map(graph.node, row), inputs, strict=True))) for row in matrix]
    found = GraphEvaluator(graph, rows)(dict(zip(graph.inputs, vectors, strict=True)), 13)
    np.testing.assert_allclose(found, matrix @ vectors, atol=1e-14)


def test_opposite_terms_cancel_and_degrees_are_read_from_what_is_left():
    graph = SimplifyingGraph()
    x, y, k = map(graph.input, "xyk")
    assert graph.total([k * x, y, -x * k, x - y, y - x]) is y
    nodes = [k * x + y, k * x + 1, x * y / (x + y), graph.dot([(k, x), (x, y)]), elementary.exp(k) * x]
    found = degrees(nodes, {x, y})
    np.testing.assert_equal([found[node] for node in nodes], [(1, 1), (1, np.nan), (np.inf, 1), (2, np.nan), (1, 1)])


def test_each_draw_leaves_a_loop_by_itself():
    graph = SimplifyingGraph()
    x, count = graph.input("x"), graph.input("count")
    variables = {x: (graph.input("start"), x / 2), count: (graph.one, count + 1)}
    halving = GraphEvaluator(graph, [x, count], Loop(variables, going=x - 1, most_passes=5))
    found = halving({"start": np.tile([0.3, 6.0, 1000.0, np.nan], 20)}, 80)
    np.testing.assert_array_equal(found, np.tile([[0.3, 0.75, 62.5, np.nan], [1, 4, 5, 1]], 20))


def test_no_draws_give_no_numbers():
    graph = SimplifyingGraph()
    assert GraphEvaluator(graph, [graph.input("x")])({"x": np.empty(0)}, 0).shape == (1, 0)


def test_sparse_factors_solve_as_lapack_does():
    graph, random = SimplifyingGraph(), np.random.default_rng(0)
    matrix = 30 * np.eye(30) - random.random((30, 30)) * (random.random((30, 30)) < 0.1)
    scale, side = graph.input("scale"), random.normal(size=30) * (random.random(30) < 0.3)
    rows = {i: {j: scale * x for j, x in enumerate(row) if x} for i, row in enumerate(matrix)}
    solution = SparseLU(graph, rows, most_products=10_000).solve(dict(enumerate(map(graph.node, side))))
    found = GraphEvaluator(graph, [solution.get(i, graph.zero) for i in rows])({"scale": 2.0}, 1)
    np.testing.assert_allclose(found[:, 0], np.linalg.solve(2 * matrix, side), rtol=1e-12, atol=1e-18)
    with pytest.raises(GraphTooLarge):
        SparseLU(graph, rows, most_products=1)


def test_a_kernel_s_graph_has_derivatives_by_its_parameters():
    graph = Graph()
    rate, state = graph.load(0, STEADY), graph.load(1)
    decay = elementary.exp(rate)
    assert tangents([decay * state], {rate: {0: graph.node(1)}, state: {1: graph.node(1)}})[0][1] is decay
    assert tangents([(3 * rate) * state], {rate: {0: graph.node(1)}})[0] == {0: state * 3}
