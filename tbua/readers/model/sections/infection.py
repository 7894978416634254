"""What a model file says for R0: `infected`, `new_infections` and `disease_free`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.strata import bare_name
from tbua.model.model import Flow
from tbua.problems import quoted, refusal
from tbua.readers.fields import Entry, Expression, as_list
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.reading import Reading
from tbua.readers.yaml.document import Document


class _Rates(Entry):
    new_infections: dict[str, Expression] = {}  # noqa: RUF012 (pydantic copies it)


@dataclass
class Infection:
    reading: Reading
    infected: dict[str, None] = field(default_factory=dict)
    rates: dict[str, sp.Expr] = field(default_factory=dict)
    flows: set[str] = field(default_factory=set)  # the names of those that are new infections
    disease_free: dict[str, sp.Expr] = field(default_factory=dict)

    def read(self, entries: ModelFile, flows: Mapping[str, list[Flow]]) -> None:
        reading, section = self.reading, self.reading.document.child("new_infections")
        is_whole = self._read_infected(entries.infected)
        if section.data and (
            isinstance(section.data, list) or (reading.document.places("flows") and isinstance(section.data, str))
        ):
            self._read_flows(
                section, flows, is_read=len({bare_name(x) for x in flows}) == len(reading.document.places("flows"))
            )
        else:
            document = reading.document
            only = replace(document, data={"new_infections": section.data})
            self.rates = reading.by_compartment("new_infections", only.salvage(_Rates, reading.problems).new_infections)
        self.disease_free = reading.constant_by_compartment("disease_free", entries.disease_free)
        given = [key for key in ("infected", "new_infections", "disease_free") if reading.document.child(key).data]
        for key in ("infected", "new_infections"):
            if given and key not in given:
                fix = f"Add `{key}`; or, for a model without R0, remove `{given[0]}`."
                reading.problems.add(f"`{given[0]}` is given without `{key}`.", fix, reading.document.locate(given[0]))
        if self.infected and is_whole:
            self._check()
        self.rates = {name: rate for name, rate in self.rates.items() if name in self.infected}
        self.disease_free = {name: value for name, value in self.disease_free.items() if name not in self.infected}

    def _read_infected(self, keys: list[str]) -> bool:
        reading, read = self.reading, 0
        for place, key in enumerate(keys):
            with reading.problems.gathered(reading.document.locate("infected", place)):
                elements = reading.scope.elements(key, reading.compartments, "compartment")
                if twice := [name for name in elements if name in self.infected]:
                    raise refusal(f"{quoted(twice[0])} is listed twice under `infected`.", "Remove one.")
                self.infected |= dict.fromkeys(elements)
                read += 1
        return read == len(keys)

    def _read_flows(self, section: Document, flows: Mapping[str, list[Flow]], is_read: bool) -> None:
        """Read the flows that are new infections.

        Unless `is_read`, a flow has its own error, and is not reported again.
        """
        reading = self.reading
        entering: dict[str, list[sp.Expr]] = {}
        for place, key in enumerate(as_list(section.data) if is_read else ()):
            with reading.problems.gathered(section.locate(place)):
                if not flows or not isinstance(key, str):
                    fix = "Give the names of `flows`; or each compartment's rate, as in `{E: force*S}`."
                    raise refusal("`new_infections` is a list of what are not flows.", fix)
                for flow in (x for element in reading.scope.elements(key, flows, "flow") for x in flows[element]):
                    if flow.name in self.flows:
                        raise refusal(f"{quoted(flow.name)} is listed twice under `new_infections`.", "Remove one.")
                    if not flow.target:
                        raise refusal(f"The new infections of {quoted(key)} enter no compartment.", "Remove it.")
                    self.flows.add(flow.name)
                    entering.setdefault(flow.target, []).append(symbol(flow.name))
                    reading.names.locations["new_infections", flow.target] = section.locate(place)
        self.rates = {name: reading.scope.arithmetic.add(rates) for name, rates in entering.items()}

    def _check(self) -> None:
        """Check the rates of new infections, with one error for each line."""
        problems, places = self.reading.problems, self.reading.names.locations
        scope = self.reading.scope
        outside = [name for name, rate in self.rates.items() if name not in self.infected and rate != 0]
        outside = [
            name for name in outside if not self.reading.writes_out or scope.definitions.expand(self.rates[name]) != 0
        ]
        for place, name in {places["new_infections", name]: name for name in reversed(outside)}.items():
            cause = f"New infections enter {quoted(name)}, which is not listed under `infected`."
            problems.add(cause, "List it there, or move the term.", place)
        occupied = [name for name, value in self.disease_free.items() if name in self.infected and value != 0]
        for place, name in {places["disease_free", name]: name for name in reversed(occupied)}.items():
            cause = f"{quoted(name)} is infected, so it is 0 in the disease-free state."
            problems.add(cause, "Remove it from `disease_free`.", place)
