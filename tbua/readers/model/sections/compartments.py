"""The `compartments` and `equations` of a model file."""

import re
from collections.abc import Mapping

import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import NAME, canonical
from tbua.expressions.parsing.other_calculus import check_equation_key
from tbua.expressions.strata import bare_name, labelled, split_indices
from tbua.model.model import Flow
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.declarations import Declarations
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.reading import Reading
from tbua.readers.yaml.document import Document

_INDICES = r"(?: ?\[[^\[\]]*\])?"
_DERIVATIVE = re.compile(
    rf"[d∂] ?(?P<name>[^\s/\[]+?)(?P<indices>{_INDICES})(?:\(t\))? ?/ ?[d∂] ?t"
    rf"|(?P<primed>[^\s\[]+?)(?P<before>{_INDICES}) ?['′’ʹ´](?P<after>{_INDICES})(?:\(t\))?"
)


def compartment_of(key: str) -> str:
    """Return `S[age]` from an equation's key, such as `dS[age]/dt`; "" for a key that is no derivative."""
    match = _DERIVATIVE.fullmatch(key[: limits.KEY_LENGTH])
    return "".join(part or "" for part in match.groups()) if match else ""


class Compartments:
    """Reads the compartments and their rates. With `flows` and `equations` both, the rates add up."""

    def __init__(self, document: Document, entries: ModelFile, problems: Problems) -> None:
        self._document = document
        self._entries = entries
        self._problems = problems
        self._derivatives = self._read_derivatives()

    def declare(self, names: Declarations) -> list[str]:
        listed_places = {key: self._document.locate("compartments", key) for key in self._entries.compartments}
        known = {canonical(split_indices(key)[0]) for key in listed_places}
        others = {
            left: self._document.locate("equations", key)
            for left, key in self._derivatives.items()
            if canonical(split_indices(left)[0]) not in known
        }
        compartments = names.declare("compartments", listed_places) + names.declare("equations", others)
        if len(compartments) > limits.COMPARTMENTS:
            cause = f"The model has {len(compartments):,} compartments, over the limit of {limits.COMPARTMENTS:,}."
            raise refusal(cause, "Use fewer sets or elements.", self._document.locate("compartments"))
        if self._entries.flows and not compartments:
            fix = "List them, each with its label: `compartments: {S: Susceptible, I: Infectious}`."
            self._problems.add("`flows` needs `compartments`.", fix, self._document.locate("flows"))
        return compartments

    def equations(self, reading: Reading) -> dict[str, sp.Expr]:
        texts = self._entries.equations
        places = {left: self._document.locate("equations", key) for left, key in self._derivatives.items()}
        assigned = reading.assign("equations", places, reading.compartments, "compartment")
        if not self._document.places("flows"):
            reading.require("equations", places, assigned, reading.compartments, "Give each its derivative, 0 too.")
        return reading.read(
            "equations", assigned, {left: texts.get(key) for left, key in self._derivatives.items()}, places
        )

    def rates(self, equations: Mapping[str, sp.Expr], flows: list[Flow], reading: Reading) -> dict[str, sp.Expr]:
        """Return each derivative: its equation, plus the flows that enter, less those that leave."""
        compartments = reading.compartments
        if not flows:
            # Labels do not change the order of the equations, on which the last digits depend.
            order = dict.fromkeys(bare_name(name) for name in equations)
            rank = {name: place for place, name in enumerate(order)}
            return {name: equations[name] for name in sorted(compartments, key=lambda x: rank[bare_name(x)])}
        terms: dict[str, list[sp.Expr]] = {
            name: [equations[name]] if name in equations else [] for name in compartments
        }
        for flow in flows:
            for name, step in flow.changes.items():
                terms[name].append(step * symbol(flow.name))
        changing = {bare_name(name) for name, own in terms.items() if own}
        for name in dict.fromkeys(bare_name(x) for x in compartments if bare_name(x) not in changing):
            place = reading.names.locations["compartments", name]
            self._problems.warn(f"No flow or equation changes {quoted(name)}.", "Add one, or remove it.", place)
        places = reading.names.locations
        places |= {("equations", x): places["compartments", x] for x in compartments if ("equations", x) not in places}
        return {name: reading.scope.arithmetic.add(own or [sp.S.Zero]) for name, own in terms.items()}

    def labels(self, reading: Reading) -> dict[str, str]:
        texts = self._entries.compartments
        places = {key: self._document.locate("compartments", key) for key in texts}
        assigned = reading.assign("compartments", places, reading.compartments, "compartment")
        arrays = {bare_name(next(iter(own), "")) for own in assigned.values()}
        needed = [name for name in reading.compartments if bare_name(name) in arrays]
        reading.require("compartments", places, assigned, needed, "Declare it with its sets, as in `S[age]`.")
        return {
            name: labelled(texts[key], name) if len(own) > 1 else texts[key]
            for key, own in assigned.items()
            for name in own
            if texts[key]
        }

    def _read_derivatives(self) -> dict[str, str]:
        """Return the key of each equation, by its compartment as written there."""
        keys: dict[str, str] = {}
        seen: set[str] = set()
        for key, place in self._document.places("equations").items():
            left = compartment_of(key)
            if not re.fullmatch(NAME, bare_name(left)) or "ᵅ" in left:
                check_equation_key(key, place)
            if not left:
                # `dS` is taken for S, so that the uses of S are not reported too.
                left = key[1:] if key[:1] == "d" and key[1:] in self._document.places("initial") else key
                fix = "Write `dS/dt` or `S'` for a compartment S. Other quantities go under `where`."
                self._problems.add(f"{quoted(key)} is not a derivative.", fix, place)
            if canonical(left) in seen:
                cause = f"The name {quoted(left)} is already taken, under `equations`."
                self._problems.add(cause, "Rename or remove one.", place)
            else:
                keys[left] = key
            seen.add(canonical(left))
        return keys
