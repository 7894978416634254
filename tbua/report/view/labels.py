"""The words for a model's parameters, outcomes, compartments and times, as marked text."""

import re
from functools import cached_property

from tbua.report.text.numbers import exact, on_clock
from tbua.report.text.symbols import LEVER_SIGN, formula, is_symbol, symbol
from tbua.report.view.tables import TablesView
from tbua.results.chance import CHANCE
from tbua.results.typeset import R0, is_calendar, split_element

# A label's first word, where it is surely not a name: by a list of the field's words, or by its ending.
_COMMON_WORD = re.compile(
    r"(Peak|Time|Final|Total|Case|Death|Birth|Cost|Attack|Rate|Share|Fraction|Cure|Default|Loss|Contact|Natural|Recovery"
    r"|Relapse|Fast|Slow|Latent|Mean|Annual|Yearly|Daily|Risk|Efficacy|Uptake|Coverage|Size|Growth|People|Unit|Weight"
    r"|Number|Self|Drug|Onset|Failure|Success|Delay|Vaccine|Deaths|Extra|Excess|Background|Initial|Years|Chance|Speed"
    r"|Dispersion|Error|Fall|Rise|Screen|Test|Most|Resistant|Relative|Early|Earlier|Subclinical|Ill"
    r"|Compartment|Hospital[a-z]*|[A-Z][a-z]{2,}(tion|sion|ment|ity|ness|ence|ance|ive|ous|ted|axis|ying|ning|eing))s?\b"
    r"|New [a-z]|[A-Z][a-z]+ of the "
)
_TOTAL = re.compile(r"sum\((\w+)\)")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit and unit != label else label


def in_a_sentence(label: str) -> str:
    """Return the label for the middle of a sentence. Only a first word that is surely no name loses its capital."""
    return label[0].lower() + label[1:] if _COMMON_WORD.match(label) else label


def _without_strata(label: str, name: str) -> str:
    """Return an element's label without the strata at its end, which its symbol already shows."""
    return label.removesuffix(f" ({', '.join(split_element(name)[1])})")


class LabelsView(TablesView):
    def role(self, name: str) -> str:
        """Return a parameter's role: lever, uncertainty or fixed; for a pair or an array also mixed; or group."""
        if name in self.parameters:
            return "lever" if self.is_lever(name) else "uncertainty" if name in self.draws.columns else "fixed"
        roles = {self.role(member) for member in self.pair(name) or self.elements(name)} or {"group"}
        roles = roles - {"fixed"} or roles
        return roles.pop() if len(roles) == 1 else "mixed"

    def pair(self, name: str) -> list[str]:
        members = name.split(":")
        return members if len(members) == 2 and all(member in self.parameters for member in members) else []

    def signed_symbol(self, name: str) -> str:
        """Return the symbol of a parameter, an array, a pair `a:b` or a group, with the sign of each lever."""
        if self.pair(name):
            return " × ".join(map(self.signed_symbol, self.pair(name)))
        return f"{self.symbol(name)} {LEVER_SIGN}" if self.is_lever(name) else self.symbol(name)

    def symbol(self, name: str) -> str:
        """Return a name as marked text. An array shows its sets, as in σ[age], and a group keeps the user's word."""
        if name == CHANCE:
            return "chance"
        if name in self.description.arrays:
            return f"{symbol(name)}[{','.join(self.description.arrays[name].sets)}]"
        return symbol(name) if name in self.parameters else name

    def meaning(self, name: str) -> str:
        """Return the label of a parameter, or the one that most elements of an array share."""
        rows = [self.parameters[one] for one in self.elements(name) or [name] if one in self.parameters]
        labels = [_without_strata(row.label, row.parameter) for row in rows if row.label]
        return max(dict.fromkeys(labels), key=labels.count, default="")

    def parameter_label(self, name: str, *, unit: bool = False) -> str:
        """Return a parameter's label for an axis or a table: "Transmission rate, β"."""
        meaning, shown = self.meaning(name), self.symbol(name) if self.elements(name) else symbol(name)
        label = meaning if name == CHANCE else f"{meaning}, {shown}" if meaning else shown
        return with_unit(label, self.parameters[name].unit if unit and name in self.parameters else "")

    def signed_label(self, name: str) -> str:
        """Return a parameter's label for a row, with the sign of a lever: "Transmission rate, β ◆"."""
        meaning = "" if name == CHANCE else self.meaning(name)
        return f"{meaning}, {self.signed_symbol(name)}" if meaning else self.signed_symbol(name)

    def parameter_phrase(self, name: str) -> str:
        """Return a parameter's phrase for a sentence: "transmission rate (β)"."""
        meaning = self.meaning(name)
        if meaning.casefold() == name.replace("_", " ").casefold() or name == CHANCE:
            return self.symbol(name)
        return f"{in_a_sentence(meaning)} ({self.symbol(name)})" if meaning else self.symbol(name)

    def outcome_label(self, name: str, *, unit: bool = False) -> str:
        info = self.description.outcomes.get(name)
        if info and self.is_derived(name):
            return formula(info.label, {R0})
        label = info.label if info and info.label else self.quantity_label(name)
        return with_unit(label, self.outcome_unit(name) if unit else "")

    @property
    def r0_label(self) -> str:
        """R0 at the start: "R₀", or "R₀ in 2000" where it changes over time."""
        return self.outcome_label(R0)

    def outcome_phrase(self, name: str) -> str:
        return in_a_sentence(self.outcome_label(name))

    def outcome_unit(self, name: str) -> str:
        info = self.description.outcomes.get(name)
        if info is None:
            return ""
        return info.unit or (self.description.time_unit if info.kind == "peak_time" and not self.in_years else "")

    @cached_property
    def _known_name(self) -> re.Pattern[str]:
        bare = {split_element(name)[0] for name in (*self.description.compartments, *self.parameters, R0)}
        names = sorted(bare, key=lambda name: (-len(name), name))
        return re.compile(f"(?<![^\\W_])({'|'.join(map(re.escape, names))})(?![^\\W_])")

    def quantity_label(self, name: str) -> str:
        """Return a quantity's name as marked text: `peak_R_ES` is the word "peak" and the symbol of `R_ES`."""
        if is_symbol(name):
            return symbol(name)
        if name == "Re" and name not in self.description.compartments:
            return symbol("R_e")
        pieces = self._known_name.split(name)
        words = [piece.replace("_", " ") if name.isidentifier() else piece for piece in pieces]
        return "".join(symbol(pieces[place]) if place % 2 else word for place, word in enumerate(words))

    def quantity_title(self, name: str, *, unit: bool = False) -> str:
        """Return a title that can stand alone: "Infectious (I)", "Infectious, I (people)" or "Compartment I"."""
        description, label = self.description, self.quantity_label(name)
        if total := _TOTAL.fullmatch(name):
            label = f"all {symbol(total[1])}"
        if meaning := self.compartment_meaning(total[1] if total else name):
            label = f"{meaning}, {label}" if unit else f"{meaning} ({label})"
        elif name == "Re" and name not in description.compartments:
            label = f"Effective reproduction number, {label}"
        elif name in description.compartments or name in description.arrays:
            label = f"Compartment {label}"
        return with_unit(label, description.units.get(name, "") if unit else "")

    def compartment_meaning(self, name: str) -> str:
        """Return the label of a compartment, or of a whole array of them."""
        boxes = (box.label for box in self.description.boxes if box.name == name)
        return _without_strata(self.description.labels.get(name, ""), name) or next(boxes, "")

    @cached_property
    def _names_in_notes(self) -> set[str]:
        names = {split_element(name)[0] for name in (*self.parameters, *self.description.compartments, R0)}
        return {name for name in names if len(name) > 1}

    def typeset_note(self, note: str) -> str:
        """Return a note with its names typeset. A single letter may be a word, and is left."""
        return formula(note, self._names_in_notes)

    def typeset_formula(self, text: str) -> str:
        """Return text such as "beta = 0.5*beta" with the model's parameters typeset; text without one as it is."""
        return formula(text, self._parameter_names)

    @cached_property
    def _parameter_names(self) -> set[str]:
        return {split_element(name)[0] for name in self.parameters}

    @property
    def in_years(self) -> bool:
        """Whether the clock shows calendar years."""
        return is_calendar(self.description.start, self.description.time_unit)

    @property
    def time_label(self) -> str:
        return "Year" if self.in_years else with_unit("Time", self.description.time_unit)

    def time_span(self, length: float) -> str:
        """Return a length of time in words, as in "50 years"."""
        unit = self.description.time_unit or ("year" if self.in_years else "time unit")
        plural = length != 1 and len(unit) > 2 and not unit.endswith("s")
        return f"{exact(length)} {unit}{'s' if plural else ''}"

    def moment(self, time: float) -> str:
        """Return a time on the clock in words, as in "2035", "day 30" or "t = 30"."""
        unit = self.description.time_unit
        if self.in_years:
            return on_clock(time)
        return f"{unit.removesuffix('s')} {on_clock(time)}" if len(unit) > 2 else f"{symbol('t')} = {on_clock(time)}"

    def as_outcome(self, outcome: str, numbers: str) -> str:
        """Return an outcome's printed values, without thousands separators if they are years."""
        return numbers.replace(",", "") if self.in_years and self.kind(outcome) == "peak_time" else numbers

    def period(self, outcome: str) -> str:
        """Return when an outcome is measured: "from 2025 to 2035", "over 50 years" or "at year 50"; or ""."""
        description, info = self.description, self.description.outcomes.get(outcome)
        if info is None or self.is_derived(outcome) or not description.duration:
            return ""
        start = description.start if info.start is None else info.start
        end = description.start + description.duration if info.end is None else info.end
        if info.at is not None or info.kind == "final":
            return f"{'in' if self.in_years else 'at'} {self.moment(end if info.at is None else info.at)}"
        if info.kind == "value":
            return ""
        return f"from {self.moment(start)} to {self.moment(end)}" if start else f"over {self.time_span(end)}"
