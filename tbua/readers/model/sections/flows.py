"""The `flows` of a model file: `source -> target; rate`, for each combination of the sets that a line names."""

from dataclasses import dataclass, field

import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.parsing.builder import EACH
from tbua.expressions.strata import Binding, Position, element_name
from tbua.model.model import Flow
from tbua.problems import quoted, refusal
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.reactions import read_reaction
from tbua.readers.model.sections.routes import EachRoutes, FlowLine, Routes


@dataclass
class Flows:
    """Reads the lines, and gathers their flows and rates."""

    reading: Reading
    flows: dict[str, list[Flow]] = field(default_factory=dict)  # by the element of its line, such as `onset[child]`
    rates: dict[str, sp.Expr] = field(default_factory=dict)

    def read(self, line: FlowLine) -> None:
        if line.reaction:
            reaction = read_reaction(line.name, line.reaction, self.reading)
            self._add(line, line.rate, {line.name: {}}, {line.name: [reaction]})
            return
        strata = self.reading.scope.strata
        uses_each = EACH in (line.source.name, line.target.name) and not self.reading.names.section_of(EACH)
        routes = EachRoutes(line, self.reading) if uses_each else Routes(line, self.reading)
        routes.check_indices()
        own: dict[str, Binding] = {}
        flows: dict[str, list[Flow]] = {}
        for at in strata.combinations(line.variables):
            element = element_name(line.name, [position.label for position in at.values()])
            flows[element] = []
            for each, source, target in routes.at(at):
                # Past the end of a set there is no flow, and one that goes nowhere is none either.
                if source is not None and target is not None and source != target:
                    name = f"{element}:{each}" if each else element
                    flows[element].append(Flow(name, source, target, line.name))
                    own[name] = {**at, EACH: Position(EACH, each)} if each else at
            if len(own) + len(self.rates) > limits.ELEMENTS:
                raise refusal(f"The flows up to here are over the limit of {limits.ELEMENTS:,}.", "Use fewer.")
        if not own:
            cause = f"The flow {quoted(line.name)} moves nobody: it ends where it starts, or past the end of a set."
            raise refusal(cause, "Correct its source or its target.")
        self._add(line, routes.rate(), own, flows)

    def _add(self, line: FlowLine, rate: str, own: dict[str, Binding], flows: dict[str, list[Flow]]) -> None:
        rates = self.reading.build(rate, own, self.reading.scope.as_written)
        for element, parts in flows.items():
            if element not in rates:
                rates[element] = self.reading.scope.arithmetic.add([symbol(x.name) for x in parts] or [sp.S.Zero])
        place = self.reading.document.locate("flows", line.name)
        self.reading.names.locations |= {("flows", name): place for name in rates}
        left = element_name(line.name, list(line.variables))
        source, target = line.reaction or (str(line.source), str(line.target))
        self.reading.show("flows", left, rate, place, source=source, target=target)
        self.rates |= rates
        self.flows |= flows
