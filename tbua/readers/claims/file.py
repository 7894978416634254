"""A paper's printed claims, read and checked against its model."""

import re
from decimal import Decimal
from os import PathLike
from typing import Any

import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, check_name, listed, resolve, spellings
from tbua.expressions.parser import parse_number
from tbua.expressions.tokens import plain_signs, tokenize
from tbua.model.claims import (
    SIMULATED,
    Bound,
    Check,
    Claim,
    ClaimFormula,
    Eigenvalues,
    NotCheckable,
    Printed,
    State,
    Statement,
    Subject,
    TrendStatement,
)
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.problems import Problems, quoted, refusal
from tbua.readers.claims.entries import STATEMENTS, SUBJECTS, CheckEntry, ClaimEntry, ClaimsFile
from tbua.readers.claims.wording import in_words
from tbua.readers.study.changes import ChangeReader
from tbua.readers.yaml.document import Document, read_document

_PRINTED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:(?:[eE]|[*xX]10\^)\(?([-+]?\d{1,3})\)?)?(%?)", re.ASCII)
_NEED_R0 = ("index", "disease_free", "endemic", "equilibrium")
# The keys that only some claims can have, and the keys that they go with.
_COMPANIONS = {
    "order": ("series",),
    "vary": ("trend",),
    "within": ("printed", "formula"),
    "when": ("formula", "above", "below", "is", "eigenvalues"),
    "is": ("equilibrium",),
    "eigenvalues": ("equilibrium",),
    "equilibrium": ("is", "eigenvalues"),
    "series": ("order",),
}

Keys = dict[str, Any]


def load_claims(path: str | PathLike[str], model: Model) -> tuple[Claim, ...]:
    document = read_document(path)
    file, problems = document.validate(ClaimsFile), Problems()
    reader = _Reader(model, file, problems)
    for name, text in file.where.items():
        with problems.gathered(document.locate("where", name)):
            reader.define(name, text)
    claims: dict[str, Claim] = {}
    for index, entry in enumerate(file.claims):
        place = Document(None, document.file, document.lines, ("claims", index))
        with problems.gathered(place.locate()):
            if not entry.claim or entry.claim in claims:
                raise refusal(f"The claim {quoted(entry.claim)} has no name of its own.", "Give each a different one.")
            claims[entry.claim] = reader.claim(entry, place)
    problems.raise_any()
    return tuple(claims.values())


class _Reader:
    def __init__(self, model: Model, file: ClaimsFile, problems: Problems) -> None:
        self._model, self._duration, self._problems = model, file.duration, problems
        self._changes = ChangeReader(model, Scope.of(model), problems)
        self._computed = tuple(x for x in model.outcome_names if x != model.final_r0_name)
        self._taken = set(spellings([*model.parameters, *model.compartments, *model.where, *model.outcomes]))
        self._own: set[str] = set()  # the names that only a claims file has
        self._scope = Scope.of(model)
        for name in self._computed:
            self._scope.define(name, symbol(name))
        for name in model.compartments:
            if canonical(f"d{name}") not in self._taken and "[" not in name:
                self._scope.define(f"d{name}", model.equations[name])
                self._own.add(canonical(f"d{name}"))

    def define(self, name: str, text: str) -> None:
        check_name(name)
        if canonical(name) in self._taken:
            raise refusal(f"The name {quoted(name)} is already in use.", "Give the step another name.")
        self._taken.add(canonical(name))
        self._own.add(canonical(name))
        try:
            meaning = self._scope.expanded(text)
        finally:
            # A step with an error is still a known name, or each use of it would be one more error.
            self._scope.define(name, symbol(name))
        self._scope.define(name, meaning)

    def claim(self, entry: ClaimEntry, place: Document) -> Claim:
        keys = _keys(entry)
        check, instead = self._check(keys, place), None
        new = _keys(entry.instead) if entry.instead else {}
        if new:
            with self._problems.gathered(place.locate("instead")):
                instead = self._check(_replaced(keys, new), place.child("instead"))
        return Claim(entry.claim, check, entry.source, entry.note, entry.cause, instead, in_words(new, self._own))

    def _check(self, keys: Keys, place: Document) -> Check:
        said = _only(keys, STATEMENTS, "what the paper says")
        for key, companions in _COMPANIONS.items():
            if key in keys and not keys.keys() & companions:
                choices = " or ".join(map(quoted, companions))
                raise refusal(f"`{key}` goes with {choices}.", f"Add that, or remove `{key}`.", place.locate(key))
        statement: Statement = NotCheckable("")  # until it is read; an error ends the loading
        subject, conditions = None, []
        values: dict[str, float] = {}
        if said != "not_checkable" or keys.keys() & SUBJECTS:
            about = _only(keys, SUBJECTS, "what it is about")
            with self._problems.gathered(place.locate(about)):
                subject = self._subject(about, keys)
        with self._problems.gathered(place.locate(said)):
            statement = self._statement(said, keys)
        for key, text in keys.get("set", {}).items():
            with self._problems.gathered(place.locate("set", key)):
                values.update([self._value(key, text)])
        with self._problems.gathered(place.locate("when")):
            conditions = [self._condition(text) for text in keys.get("when", []) if text != "always"]
        return Check(subject, statement, values, " and ".join(keys.get("when", [])), tuple(conditions))

    def _subject(self, kind: str, keys: Keys) -> Subject:
        model, text = self._model, keys[kind]
        if kind in _NEED_R0 and not model.infected:
            raise refusal(f"`{kind}` needs a model with `infected`.", "Add `infected` and `new_infections` to it.")
        if kind in SIMULATED and not model.equations:
            raise refusal(f"`{kind}` needs a model with equations.", "Use `value`.")
        if kind == "equilibrium":
            return Subject(text)
        if kind in ("index", "series"):
            known, what = (model.parameters, "parameter") if kind == "index" else (model.compartments, "compartment")
            name = resolve(text, spellings(known), what)
            return Subject(kind, symbol(name), name, keys.get("order", 0))
        expression = self._scope.expanded(text)
        if kind != "value":
            unknown = self._computed if kind in SIMULATED else tuple(model.outcomes)
            self._scope.forbid(expression, unknown, f"`{kind}`", "Use `value` for that.")
        reads_outcome = any(name.name in model.outcomes for name in expression.free_symbols)
        duration = keys.get("duration", self._duration)
        if duration is None and (kind in SIMULATED or (reads_outcome and model.equations)):
            raise refusal("The claim needs a `duration`.", "Give the paper's, in the claim or at the top of the file.")
        return Subject(kind, expression, text, duration=duration or 0.0, start=model.start)

    def _statement(self, kind: str, keys: Keys) -> Statement:
        text = keys[kind]
        match kind:
            case "printed":
                return Printed(text, _printed_number(text), keys.get("within"))
            case "formula":
                return ClaimFormula(" ".join(text.split()), self._formula(text), keys.get("within"))
            case "above" | "below":
                return Bound(text, self._formula(text), kind == "above")
            case "trend":
                return self._course(keys)
            case "is":
                return State(text)
            case "eigenvalues":
                return self._eigenvalues(text)
        if not text:
            raise refusal("`not_checkable` has no reason.", "Say why the model cannot decide the claim.")
        return NotCheckable(text)

    def _formula(self, text: str) -> sp.Expr:
        expression = self._scope.expanded(text)
        self._scope.forbid(expression, self._model.outcomes, "What the paper says", "Put the outcome under `value`.")
        return expression

    def _eigenvalues(self, texts: list[str]) -> Eigenvalues:
        if texts == ["real"]:
            return Eigenvalues((), ())
        if not 0 < len(texts) <= len(self._model.compartments):
            raise refusal(
                f"The claim lists {len(texts)} eigenvalues, and the model has {len(self._model.compartments)}.",
                "List all of them or some, or write `real`.",
            )
        return Eigenvalues(tuple(texts), tuple(map(self._formula, texts)))

    def _course(self, keys: Keys) -> TrendStatement:
        trend, vary = keys["trend"], keys.get("vary", {})
        if not vary and "final" not in keys:
            raise refusal("Without `vary`, a trend is over time.", "Name the quantity with `final`, or add `vary`.")
        if vary and trend in ("dies_out", "persists"):
            raise refusal(f"`{trend}` is about one run.", "Use `set` in place of `vary`.")
        lengths = {len(texts) for texts in vary.values()}
        if len(lengths) > 1 or any(not 2 <= length <= limits.CURVES for length in lengths):
            raise refusal("The lists under `vary` do not fit.", f"Give each the same length, 2 to {limits.CURVES}.")
        read = [[self._value(key, text) for text in texts] for key, texts in vary.items()]
        return TrendStatement(trend, {pairs[0][0]: tuple(value for _, value in pairs) for pairs in read})

    def _value(self, key: str, text: str) -> tuple[str, float]:
        name, _, value = self._changes.new_value(key, text, "The claim")
        return name, value

    def _condition(self, text: str) -> sp.Expr:
        # Random points never land on the boundary, so < and <= are one.
        parts = re.split("([<>≤≥])=?", text)
        if len(parts) != 3:
            raise refusal(f"{quoted(text)} is not one comparison.", "Write `always`, `R0 < 1` or `[R0 > 1, R0 < 2]`.")
        excess = self._formula(parts[0]) - self._formula(parts[2])
        return excess if parts[1] in ">≥" else -excess


def _keys(entry: CheckEntry) -> Keys:
    given = entry.model_dump(by_alias=True, exclude_unset=True, include=set(CheckEntry.model_fields))
    return {key: value for key, value in given.items() if value is not None}


def _replaced(keys: Keys, new: Keys) -> Keys:
    """Return `keys` with those of `new`. A new subject or statement drops the old one, and what went only with that."""
    dropped = {key for group in (SUBJECTS, STATEMENTS) if new.keys() & group for key in group}
    kept = {key: value for key, value in keys.items() if key not in dropped} | new
    kept["set"] = keys.get("set", {}) | new.get("set", {})
    orphans = {key for key in ("order", "vary", "within", "when") if not kept.keys() & _COMPANIONS[key]} - new.keys()
    return {key: value for key, value in kept.items() if key not in orphans}


def _only(keys: Keys, choices: tuple[str, ...], role: str) -> str:
    found = [key for key in choices if key in keys]
    if len(found) != 1:
        cause = f"The claim has {' and '.join(map(quoted, found))}" if found else "The claim has no key"
        raise refusal(f"{cause} for {role}.", f"Give exactly one of: {listed(choices)}.")
    return found[0]


def _printed_number(text: str) -> Decimal:
    """Return the number with its digits as printed: 0.50 is not 0.5, and 1.2e3 is not 1200."""
    parse_number(text)  # for its messages
    percent = "%" if plain_signs(text).endswith("%") else ""
    # The tokens spell a raised exponent with ^.
    body = re.sub(r"[xX] ?(?=10)", "*", plain_signs(text).removesuffix("%"))
    match = _PRINTED.fullmatch("".join(token.text for token in tokenize(body)) + percent)
    if not match:
        raise refusal(
            f"{quoted(text)} has no printed precision.",
            "Write the digits, as in 0.88, 1.2e3 or 25%. A fraction or other exact value goes under `formula`.",
        )
    return Decimal(f"{match[1]}e{int(match[2] or 0) - 2 * len(match[3])}")
