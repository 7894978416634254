"""LU factors of a dense matrix in each lane, and solves with them, as loops. The pivots lie on the diagonal.

The factors are stored column by column, with each pivot as its inverse.
"""

import math

from tbua.compute.llvm.instructions import Code, constant, define, template
from tbua.compute.program import DenseSystem


def dense_functions(system: DenseSystem) -> list[str]:
    factorize, solve = _Loops(system), _Loops(system)
    factorize.factorize()
    solve.solve()
    return [define(f"void @{system.FACTORIZE}", factorize.lines), define(f"void @{system.SOLVE}", solve.lines)]


class _Loops(Code):
    def __init__(self, system: DenseSystem) -> None:
        super().__init__()
        self.system, self.size = system, system.size

    def factorize(self) -> None:
        """Write the factorisation, whose result is the least pivot.

        Each column is made from a unit vector, and reduced by those before it.
        """
        unit = self.address(self.system.unit)
        self.write("%results", constant(math.inf))
        with self.counting(0, self.size) as i:
            self.write(self.address(i, unit), constant(0))
        with self.counting(0, self.size) as j:
            column = self._column(j)
            self.write(self.address(j, unit), constant(1))
            self.lines.append(f"call void @{self.system.PRODUCT}(ptr %slots, ptr {column})")
            self.write(self.address(j, unit), constant(0))
            self._forward(column, j)
            pivot, least = self.read(self.address(j, column)), self.read("%results")
            self.write("%results", self._apply("select", self._apply("lt", pivot, least), pivot, least))
            inverse = self._apply("div", constant(1), pivot)
            self.write(self.address(j, column), inverse)
            with self.counting(self._after(j), self.size) as i:
                self.write(self.address(i, column), self._apply("mul", self.read(self.address(i, column)), inverse))

    def solve(self) -> None:
        side = self.read(self.address(self.system.side_pointer), "ptr")
        with self.counting(0, self.size) as i:
            self.write(self.address(i, "%results"), self.read(self.address(i, side)))
        self._forward("%results", self.size)
        with self.counting(0, self.size) as done:
            k = self.add(f"{{r}} = sub i64 {self.size - 1}, {done}")
            column, place = self._column(k), self.address(k, "%results")
            known = self._apply("mul", self.read(place), self.read(self.address(k, column)))
            self.write(place, known)
            self._subtract("%results", known, column, 0, k)

    def _forward(self, vector: str, columns: int | str) -> None:
        with self.counting(0, columns) as k:
            self._subtract(vector, self.read(self.address(k, vector)), self._column(k), self._after(k), self.size)

    def _subtract(self, vector: str, factor: str, column: str, first: int | str, end: int | str) -> None:
        with self.counting(first, end) as i:
            product = self._apply("mul", factor, self.read(self.address(i, column)))
            self.write(self.address(i, vector), self._apply("sub", self.read(self.address(i, vector)), product))

    def _column(self, j: str) -> str:
        return self.address(self.add(f"{{r}} = mul i64 {j}, {self.size}"), self.address(self.system.factors))

    def _after(self, i: str) -> str:
        return self.add(f"{{r}} = add i64 {i}, 1")

    def _apply(self, op: str, *operands: str) -> str:
        return self.add(template(op, len(operands)), *operands)
