"""A digest of any value of the model layer, the same in every process, in time linear in the value's size."""

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping, Set
from enum import Enum
from weakref import WeakKeyDictionary

import numpy as np
import sympy as sp

from tbua.identity import identifying_fields

# Frozen objects that are compared by identity, such as a model, are large and go into many keys.
_KNOWN: dict[bool, WeakKeyDictionary[object, bytes]] = {False: WeakKeyDictionary(), True: WeakKeyDictionary()}


def digest(value: object, *, runs_only: bool = False) -> str:
    """Return the value's SHA-256. With `runs_only`, leave out the fields that cannot change a run's numbers."""
    return Digester(runs_only).of(value).hex()


class Digester:
    def __init__(self, runs_only: bool = False) -> None:
        self._runs_only = runs_only
        # By address, since comparing or printing an expression repeats each shared part. The node is kept alive.
        self._nodes: dict[int, tuple[sp.Basic, bytes]] = {}

    def of(self, value: object) -> bytes:
        if isinstance(value, np.generic):
            return self.of(value.item())
        if value is None or isinstance(value, Enum | str | bytes | int | float):
            return _hashed("scalar", [repr(value).encode()])
        if isinstance(value, sp.Basic):
            return self._of_expression(value)
        if isinstance(value, np.ndarray):
            return self._of_array(value)
        if dataclasses.is_dataclass(value):
            return self._of_dataclass(value)
        if isinstance(value, Mapping):
            return _hashed("mapping", map(self.of, value.items()))
        if isinstance(value, Set):
            return _hashed("set", sorted(map(self.of, value)))
        if isinstance(value, list | tuple | range):
            return _hashed("sequence", map(self.of, value))
        raise TypeError(f"no digest for a {type(value).__name__}: store its content, or mark its field as ORIGIN")

    def _of_expression(self, node: sp.Basic) -> bytes:
        if id(node) not in self._nodes:
            parts = map(self._of_expression, node.args) if node.args else [sp.srepr(node).encode()]
            self._nodes[id(node)] = node, _hashed(type(node).__name__, parts)
        return self._nodes[id(node)][1]

    def _of_array(self, array: np.ndarray) -> bytes:
        content = self.of(array.ravel().tolist()) if array.dtype.kind in "OT" else array.tobytes()
        return _hashed(f"array {array.dtype.str} {array.shape}", [content])

    def _of_dataclass(self, instance: object) -> bytes:
        known = _KNOWN[self._runs_only]
        by_identity = type(instance).__hash__ is object.__hash__
        if by_identity and instance in known:
            return known[instance]
        names = identifying_fields(instance, runs_only=self._runs_only)
        result = _hashed(type(instance).__name__, (self.of((name, getattr(instance, name))) for name in names))
        if by_identity:
            known[instance] = result
        return result


def _hashed(kind: str, parts: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join([kind.encode(), b"\0", *parts])).digest()
