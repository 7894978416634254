"""What a drawing reads of its views, found by watching it. Where other views give the same answers, it is the same.

A trace lists each question, such as `view.indices("R0", "prcc")`, with a digest of its answer. A drawing gets stand-ins
for the views, and so can learn nothing of them that is not in its trace.
"""

import ast
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from types import MethodType
from typing import Any

import pandas as pd
from pydantic import BaseModel

from tbua.pipeline.planning.digests import Digester
from tbua.pipeline.store.layout import KEY_LENGTH
from tbua.report.view import ModelView
from tbua.results.description import Description
from tbua.results.model_results import ModelResults

Question = tuple[tuple[str, Any], ...]  # the steps from the views to an answer, each a key of `_STEPS` and its argument
Trace = dict[str, str]  # each question as text, in the order of asking, with its answer's digest

_STEPS: dict[str, Callable[[Any, Any], Any]] = {
    "attribute": getattr,
    "item": operator.getitem,
    "has": operator.contains,
    "keys": lambda mapping, _: list(mapping),
    "call": lambda method, arguments: method(*arguments[0], **arguments[1]),
}
_UNKNOWN = ""  # of an answer that has no digest, and so never counts as the same


class Watcher:
    """Records what is asked of some views, and says whether they answer an earlier trace as its views did."""

    def __init__(self, views: Sequence[ModelView]) -> None:
        self._views, self._trace = tuple(views), Trace()
        self._digests: Trace = {}  # figures ask much the same

    def trace(self, reader: Callable[..., object]) -> Trace:
        """Call `reader` with stand-ins for the views, and return what it asked."""
        self._trace = {}
        reader(*self._seen((), self._views))
        return self._trace

    def confirms(self, trace: Trace) -> bool:
        # In order: a question may only make sense after the answers before it.
        return all(found != _UNKNOWN and self._replayed(question) == found for question, found in trace.items())

    def ask(self, question: Question, subject: Any, step: str, argument: Any = None) -> Any:
        """Take one more step from `subject`, which answered `question`. Record the answer, or the error."""
        question = (*question, (step, argument))
        try:
            answer = _STEPS[step](subject, argument)
        except Exception as error:
            self._trace[repr(question)] = type(error).__name__
            raise
        return self._seen(question, answer)

    def _seen(self, question: Question, answer: Any) -> Any:
        text = repr(question)
        self._trace[text] = self._digest(text, answer)
        if _is_group(answer):
            return tuple(self._seen((*question, ("item", i)), member) for i, member in enumerate(answer))
        if _is_looked_into(answer):
            return (_MappingStandIn if isinstance(answer, Mapping) else _StandIn)(self, question, answer)
        return answer

    def _digest(self, text: str, answer: Any) -> str:
        if _is_group(answer):
            return str(len(answer))
        if _is_looked_into(answer):
            return type(answer).__name__
        if text not in self._digests:
            self._digests[text] = _UNKNOWN
            with suppress(TypeError):
                self._digests[text] = _AnswerDigester().of(answer).hex()[:KEY_LENGTH]
        return self._digests[text]

    def _replayed(self, text: str) -> str:
        if text in self._digests:
            return self._digests[text]
        try:
            answer: Any = self._views
            for step, argument in ast.literal_eval(text):
                # A trace is read from a file, which must not lead from the views to the rest of Python.
                if not _may_step(answer, step, argument):
                    return _UNKNOWN
                answer = _STEPS[step](answer, argument)
        except Exception as error:
            return type(error).__name__
        return self._digest(text, answer)


def _is_group(answer: object) -> bool:
    return type(answer) is tuple and bool(answer) and all(map(_is_looked_into, answer))


def _is_looked_into(answer: object) -> bool:
    """Return whether a drawing depends only on the parts of this that it goes on to read, and not on the whole."""
    if isinstance(answer, MethodType):
        return isinstance(answer.__self__, ModelView)
    is_lazy = isinstance(answer, Mapping) and not isinstance(answer, dict)
    return is_lazy or isinstance(answer, ModelView | ModelResults | Description)


def _may_step(subject: object, step: str, argument: Any) -> bool:
    return (_is_looked_into(subject) or _is_group(subject)) and not (step == "attribute" and argument.startswith("__"))


def _is_literal(value: object) -> bool:
    """Return whether the value's text gives it back."""
    if type(value) in (tuple, list):
        return all(map(_is_literal, value))  # type: ignore[call-overload]
    if type(value) is dict:
        return all(map(_is_literal, value.items()))
    return value is None or type(value) in (str, int, bool) or (type(value) is float and value - value == 0)


class _StandIn:
    def __init__(self, watcher: Watcher, question: Question, subject: Any) -> None:
        self.__watcher, self.__question, self.__subject = watcher, question, subject

    def _ask(self, step: str, argument: Any = None) -> Any:
        return self.__watcher.ask(self.__question, self.__subject, step, argument)

    def __getattr__(self, name: str) -> Any:
        return self._ask("attribute", name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if _is_literal((arguments, options)):
            return self._ask("call", (arguments, options))
        # The call cannot be written down, as with an array for an argument. So what the method itself reads is.
        view = _StandIn(self.__watcher, self.__question[:-1], self.__subject.__self__)
        return self.__subject.__func__(view, *arguments, **options)


class _MappingStandIn(_StandIn, Mapping[str, Any]):
    def __getitem__(self, key: str) -> Any:
        return self._ask("item", str(key))

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and self._ask("has", str(key))

    def __iter__(self) -> Iterator[str]:
        return iter(self._ask("keys"))

    def __len__(self) -> int:
        return len(self._ask("keys"))


class _AnswerDigester(Digester):
    def of(self, value: object) -> bytes:
        if isinstance(value, pd.DataFrame):
            value = ("table", value.index, [(name, column.array) for name, column in value.items()])
        elif isinstance(value, pd.Series):
            value = ("column", value.name, value.index, value.array)
        elif isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
            cells = value.to_numpy()
            value = (str(value.dtype), repr(cells.tolist()) if cells.dtype == object else cells)
        elif isinstance(value, BaseModel):
            value = (type(value).__name__, dict(value))
        elif isinstance(value, tuple) and all(type(cell) in (str, float, int, bool) for cell in value):
            value = f"row {value!r}".encode()
        return super().of(value)
