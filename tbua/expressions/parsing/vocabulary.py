"""The names that an expression may read."""

from dataclasses import dataclass, field

from tbua.expressions.names import canonical
from tbua.expressions.parsing.hints import Known
from tbua.expressions.parsing.syntax import SyntaxNode, syntax_tree
from tbua.expressions.strata import Strata


@dataclass
class Vocabulary:
    names: dict[str, str]  # those without indices: each spelling, by its canonical form
    strata: Strata = field(default_factory=lambda: Strata({}, {}))
    tables: dict[str, str] = field(default_factory=dict)  # the letter of each time table's argument, by canonical name

    def __contains__(self, name: object) -> bool:
        return canonical(str(name)) in self.names or self.strata.array_named(str(name)) is not None

    @property
    def known(self) -> list[str]:
        return [*self.names, *map(canonical, self.strata.arrays)]

    def tree(self, text: str) -> SyntaxNode:
        return syntax_tree(text, Known(self, self.tables, self.strata.spellings))
