"""What was solved last, kept because scenarios and the search along a lever ask for it many times in a row."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from tbua.expressions.numeric import Values
from tbua.model.model import Model

_MOST_ENTRIES, _MOST_NUMBERS = 256, 2**23


class _Sized(Protocol):
    @property
    def size(self) -> int:
        """How many numbers it holds."""


Kept = TypeVar("Kept", bound=_Sized)


class Recent(Generic[Kept]):
    def __init__(self) -> None:
        self._kept: OrderedDict[object, Kept] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: object, make: Callable[[], Kept]) -> Kept:
        found = self._kept.get(key) or make()
        with self._lock:
            self._kept[key] = found
            self._kept.move_to_end(key)
            while len(self._kept) > _MOST_ENTRIES or sum(x.size for x in self._kept.values()) > _MOST_NUMBERS:
                self._kept.popitem(last=False)
        return found


def digest_of_draws(model: Model, values: Values) -> bytes:
    digest = hashlib.sha256()
    for name in model.parameters:
        digest.update(name.encode() + np.asarray(values[name], dtype=float).tobytes())
    return digest.digest()
