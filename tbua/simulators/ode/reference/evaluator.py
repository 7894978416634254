"""A system's expressions in NumPy, with like operations taken together so that a large model stays affordable."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions import functions
from tbua.expressions.functions import TIME, Floor, Step, TableValue
from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values, as_float
from tbua.simulators.ode.system import System


def _floor(x: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(x + np.abs(x) * functions.FLOOR_SLACK))


def _read_number(table: Interpolant, x: float) -> float:
    piece = bisect_right(table.times, x)
    offset, (a, b, c, d) = x - table.times.item(max(piece - 1, 0)), table.coefficients[piece].ravel().tolist()
    return float(a + offset * (b + offset * (c + offset * d)))


_FUNCTIONS: dict[type, Callable[..., Any]] = {
    sp.Pow: np.power, sp.exp: np.exp, sp.log: np.log, sp.sin: np.sin, sp.cos: np.cos, sp.Abs: np.abs,
    functions.Absolute: np.abs, functions.Maximum: np.maximum, functions.Minimum: np.minimum,
    Step: lambda x: np.heaviside(x, 1.0), Floor: _floor,
    functions.Select: lambda test, then, other: np.where(np.isnan(test), np.nan, np.where(test != 0, then, other)),
    **{function: getattr(np, function.name) for function in functions.SMOOTH},
}  # fmt: skip
_SIGNS: dict[type | str, str] = {sp.Add: " + ", sp.Mul: " * ", sp.Pow: " ** "}
_MOST_PLAIN = 1500  # places
_FIXED, _TIMED, _MOVING = range(3)  # a value reads only inputs, also the time, or also the states


@dataclass(frozen=True)
class Group:
    """Operations of one kind that do not read each other. A table's kind is its name."""

    kind: type | str
    results: np.ndarray
    operands: list[np.ndarray]  # for sums and products, all the operands in a row, then where each one's start


class ReferenceFormulas:
    """Every part of a system's expressions has a place in one array. The time comes first, then the states."""

    def __init__(self, system: System) -> None:
        self._places: dict[sp.Expr, int] = {name: i for i, name in enumerate((TIME, *system.states))}
        self._ranks = [(_TIMED, 0), *[(_MOVING, 0)] * len(system.states)]
        self.leaves: dict[int, sp.Expr] = {}
        self._operations: list[tuple[int, type | str, list[int]]] = []
        # What a solver should not pass unawares: a place, and the kind of function that reads it.
        self.turning: dict[int, dict[tuple[int, type | str], None]] = {_TIMED: {}, _MOVING: {}}
        for name, expression in system.needed_definitions(system.expressions):
            self._places[name] = self._place(expression)
        self.slopes = np.array([self._place(x) for x in system.slopes + system.integrands], dtype=np.intp)
        self.watched = np.array([self._place(x) for x in system.watched], dtype=np.intp)
        self.size = len(self._ranks)
        self.fixed, self.timed, self.moving = map(self._groups, (_FIXED, _TIMED, _MOVING))
        self.read_in_time = np.unique(np.concatenate([[0], *(x for group in self.timed for x in group.operands)]))
        self.timed_turns, self.moving_turns = list(self.turning[_TIMED]), list(self.turning[_MOVING])
        self.tables = system.tables
        self.plain_slopes = self._plain_slopes(len(system.states)) if self.size <= _MOST_PLAIN else None

    def _plain_slopes(self, count: int) -> Callable[..., list[float]]:
        """Return the slopes as a Python function, ten times as fast on a small model. Its text has no user's name."""
        names = {0: "t"} | {1 + i: f"states[{i}]" for i in range(count)}
        lines = ["def slopes(t, states, held, tables):"]
        for place, kind, operands in self._operations:
            motion = self._ranks[place][0]
            if motion == _TIMED or (motion == _MOVING and kind not in (Step, Floor)):
                arguments = [names.get(operand, f"held[{operand}]") for operand in operands]
                if kind in _SIGNS:
                    text = _SIGNS[kind].join(arguments)
                else:
                    name = f"tables[{self.tables.index(kind)}]" if isinstance(kind, str) else kind.__name__
                    # One of NumPy's numbers would slow all the arithmetic that reads it.
                    text = f"float({name}({', '.join(arguments)}))"
                names[place] = f"x{place}"
                lines.append(f"x{place} = {text}")
        lines.append(f"return [{', '.join(names.get(place, f'held[{place}]') for place in self.slopes)}]")
        scope = {kind.__name__: getattr(math, kind.__name__.lower(), function) for kind, function in _FUNCTIONS.items()}
        scope["Floor"] = _floor
        exec("\n    ".join(lines), scope)
        return scope["slopes"]

    def _place(self, expression: sp.Expr) -> int:
        if expression in self._places:
            return self._places[expression]
        if not expression.args:
            self._ranks.append((_FIXED, 0))
            place = self._places[expression] = len(self._ranks) - 1
            self.leaves[place] = expression
            return place
        is_table = isinstance(expression, TableValue)
        kind = expression.args[0].name if is_table else type(expression)
        operands = [self._place(arg) for arg in expression.args[is_table:]]
        motion = max(self._ranks[operand][0] for operand in operands)
        level = 1 + max(level for own, level in map(self._ranks.__getitem__, operands) if own == motion)
        self._ranks.append((motion, level))
        place = self._places[expression] = len(self._ranks) - 1
        self._operations.append((place, kind, operands))
        if kind in (functions.Maximum, functions.Minimum):
            operands = [self._place(expression.args[0] - expression.args[1])]
        elif kind in (sp.sin, sp.cos):
            operands = [place] if motion == _TIMED else []
        elif kind in (sp.Add, sp.Mul, functions.Select) or (kind is sp.Pow and expression.exp == -1):
            operands = []
        for operand in operands:
            self.turning.get(self._ranks[operand][0], {})[operand, kind] = None
        return place

    def _groups(self, motion: int) -> list[Group]:
        alike = defaultdict(list)
        for place, kind, operands in self._operations:
            if self._ranks[place][0] == motion:
                alike[self._ranks[place][1], kind].append((place, operands))
        groups = []
        for (_, kind), members in sorted(alike.items(), key=lambda item: item[0][0]):
            results, lists = zip(*members, strict=True)
            if kind in (sp.Add, sp.Mul):
                columns = [np.concatenate(lists), np.cumsum([0, *map(len, lists[:-1])])]
            else:
                columns = list(np.array(lists).T)
            groups.append(Group(kind, np.array(results), columns))
        return groups


formulas_of = lru_cache(maxsize=16)(ReferenceFormulas)


class Evaluator:
    """The formulas at one run's inputs. The jumps that states decide can be held, to keep the equations smooth."""

    def __init__(self, system: System, inputs: Values) -> None:
        formulas = self.formulas = formulas_of(system)
        self._inputs, self._count = inputs, len(system.states)
        self._start = np.zeros(formulas.size)
        for place, leaf in formulas.leaves.items():
            self._start[place] = np.ravel(inputs[leaf.name])[0] if leaf.is_Symbol else as_float(leaf)
        self._run(formulas.fixed, self._start)
        self._free = formulas.timed + formulas.moving
        self._smooth = formulas.timed + [group for group in formulas.moving if group.kind not in (Step, Floor)]
        self._held, self._held_numbers = self._start, self._start.tolist()
        self._tables = [partial(_read_number, inputs[name]) for name in formulas.tables]

    def hold_jumps(self, t: float, values: np.ndarray) -> None:
        self._held = self.at(t, values, is_held=False)
        self._held_numbers = self._held.tolist()

    def slopes(self, t: float, values: np.ndarray) -> np.ndarray:
        """Return the slopes of the states and the integrals, with the jumps held."""
        if self.formulas.plain_slopes:
            # Where Python raises an error or gives a complex number, NumPy gives infinity or NaN.
            with suppress(ArithmeticError, ValueError, TypeError):
                found = self.formulas.plain_slopes(t, values.tolist(), self._held_numbers, self._tables)
                return np.array(found, dtype=float)
        return np.asarray(self.at(t, values)[self.formulas.slopes])

    def at(self, t: float | np.ndarray, values: np.ndarray, is_held: bool = True) -> np.ndarray:
        """Return the value of every part as [place], or as [place, time] for an array of times."""
        found = self._held.copy() if isinstance(t, float) else np.repeat(self._held[:, None], len(t), axis=1)
        found[0], found[1 : 1 + self._count] = t, values[: self._count]
        return self._run(self._smooth if is_held else self._free, found)

    def in_time(self, times: np.ndarray) -> np.ndarray:
        """Return the values of `timed_turns` as [turn, time]."""
        places, read, parts = [place for place, _ in self.formulas.timed_turns], self.formulas.read_in_time, []
        for some in np.array_split(times, 1 + len(times) * self.formulas.size // 2**20):
            found = np.empty((self.formulas.size, len(some)))
            found[read], found[0] = self._start[read, None], some
            parts.append(self._run(self.formulas.timed, found)[places])
        return np.concatenate(parts, axis=1)

    def pieces(self, turns: Sequence[tuple[int, type | str]], values: np.ndarray) -> np.ndarray:
        """Return numbers that change where the turns' values cross 0, a whole number or a table's knot."""
        pieces = (values >= 0).astype(float)
        for i, (_, kind) in enumerate(turns):
            if kind is Floor:
                pieces[i] = np.nan_to_num(_floor(values[i]))
            elif isinstance(kind, str):
                pieces[i] = np.searchsorted(self._inputs[kind].times, values[i], side="right")
        return pieces

    def _run(self, groups: Sequence[Group], found: np.ndarray) -> np.ndarray:
        for group in groups:
            kind, operands = group.kind, group.operands
            if kind is sp.Add or kind is sp.Mul:
                combine = np.add if kind is sp.Add else np.multiply
                found[group.results] = combine.reduceat(found[operands[0]], operands[1])
            else:
                function = partial(self._read_table, kind) if isinstance(kind, str) else _FUNCTIONS[kind]
                found[group.results] = function(*[found[places] for places in operands])
        return found

    def _read_table(self, name: str, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._inputs[name](x[..., None])[..., 0])
