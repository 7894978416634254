"""A draft as the text of a model file, laid out for a person to read and edit."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tbua.errors import Problem
from tbua.expressions.parser import names_in
from tbua.readers.fields import one_line
from tbua.sbml.annotation import Annotation
from tbua.sbml.importing.draft import Draft, DraftEvent
from tbua.sbml.importing.heading import Heading
from tbua.sbml.terms import ONE, number_text

_MOST_OUTCOMES = 12  # species that get starter outcomes
_PLAIN = re.compile(r"(?:[\w(]|-[\w(>])(?:[\w ()*/^+<>=!;.,%'-]*[\w)%.])?")
_NULL = re.compile("null", re.IGNORECASE)


class ModelText:
    def __init__(self, draft: Draft, heading: Heading, annotation: Annotation, share: float | None) -> None:
        self._draft, self._heading, self._share = draft, heading, share
        self._annotation = annotation
        self._outcomes = self._annotation.outcomes or (
            {} if self._annotation.settings.get("infected") else self._starters()
        )
        self._table_names = {name: draft.new_name(f"{name}_table") for name in annotation.tables}
        self._read = {name for term in draft.terms() for name in term.names()}
        self._read |= set(names_in(json.dumps(self._outcomes)))
        equalities = (part for term in draft.terms() for part in term.walk() if part.kind in ("==", "!="))
        self._switches = {name for equality in equalities for name in draft.reads(equality)}

    def written(
        self,
        warnings: Iterable[Problem],
        infection_comment: Sequence[str] = (),
        tables: Mapping[str, Any] | None = None,
    ) -> str:
        """`tables` are time tables that take the place of these `where` names' formulas."""
        draft, heading, settings = self._draft, self._heading, dict(self._annotation.settings)
        top = {"format": 1, "title": heading.title, "source": heading.source, "time_unit": heading.time_unit}
        top |= {key: settings.pop(key) for key in ("source", "time_unit") if key in settings}
        flows = {name: f"{f.side(-1)} -> {f.side(1)}; {f.rate}".strip() for name, f in draft.flows.items()}
        where = {name: str(term) for name, term in draft.where.items()}
        where |= {name: f"{self._table_names[name]}(t)" for name in tables or {}}
        blocks = [
            [
                f"# Imported from {heading.file}. Each SBML id keeps its name and its meaning.",
                *(f"# {id_} is called {name} here." for id_, name in draft.names.items() if id_ != name),
                *(f"# {one_line(warning.cause)}" for warning in warnings),
                *(f"{key}: {inline(value)}" for key, value in top.items() if value),
            ],
            _section("compartments", {name: draft.labels.get(name, name) for name in draft.initial}),
            [f"continuous: {inline(sorted(draft.continuous))}"] if draft.continuous else [],
            _section("flows", flows, draft.labels),
            _section("equations", {f"d{name}/dt": str(rate) for name, rate in draft.equations.items()}),
            _section("tables", {f"{self._table_names[name]}(t)": entry for name, entry in (tables or {}).items()}),
            _section("where", where, draft.labels),
            _event_lines(draft.events),
            [*infection_comment, *(f"{inline(key)}: {inline(value)}" for key, value in settings.items())],
            _section("initial", {name: str(term) for name, term in draft.initial.items()}),
            self._parameter_lines(),
            _section("outcomes", self._outcomes),
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def _parameter_lines(self) -> list[str]:
        entries: dict[str, Any] = {}
        comments = {}
        shares = {name for counts in self._annotation.settings.get("shares", []) for name in counts}
        for name, value in self._draft.parameters.items():
            if name in shares:  # `shares` declares it
                continue
            entry: dict[str, Any] = {"value": number_text(value)} | self._annotation.parameters.get(name, {})
            entry["value"] = number_text(value)  # another program may have changed it since the export
            is_open = name in self._draft.may_vary and entry.keys().isdisjoint(("range", "distribution"))
            if self._share is not None and is_open:
                if reason := self._why_fixed(name):
                    comments[name] = f"no range: {reason}"
                else:
                    source = entry.get("source", "SBML file")
                    entry |= {"range": f"{100 * self._share:.12g}%", "source": source, "assumed": True}
            if (
                not _is_same(label := self._draft.labels.get(name, name), name)
                and name not in self._annotation.parameters
            ):
                entry["label"] = label
            entries[name] = entry if len(entry) > 1 else entry["value"]
        return _section("parameters", entries, comments) or ["parameters: {}"]

    def _why_fixed(self, name: str) -> str:
        if name not in self._read:
            return "nothing reads it"
        if name in self._switches:
            return "it is tested for equality"
        return "" if self._draft.parameters[name] else "a share of 0 is 0"

    def _starters(self) -> dict[str, Any]:
        draft = self._draft
        changing = [name for name, term in draft.where.items() if draft.varies(term)]
        flows = draft.flows.values()
        # Where people only leave, or only arrive, the peak is the first or the last value.
        passed_through = {x for f in flows for x, step in f.changes.items() if step < 0}
        passed_through &= {x for f in flows for x, step in f.changes.items() if step > 0}
        outcomes = {}
        for name in (draft.species or [*draft.equations, *changing] or list(draft.initial))[:_MOST_OUTCOMES]:
            label = draft.labels.get(name, name)
            if name in passed_through or not passed_through:
                outcomes[draft.new_name(f"peak_{name}")] = {"peak": name, "label": f"Peak {label}"}
            outcomes[draft.new_name(f"final_{name}")] = {"final": name, "label": f"Final {label}"}
        return dict(sorted(outcomes.items(), key=lambda item: "final" in item[1]))


def _section(key: str, entries: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> list[str]:
    lines = []
    for name, value in entries.items():
        comment = (comments or {}).get(name, name)
        lines.append(f"  {inline(name)}: {inline(value)}" + ("" if _is_same(comment, name) else f"  # {comment}"))
    return [f"{key}:", *lines] if lines else []


def _event_lines(events: Mapping[str, DraftEvent]) -> list[str]:
    lines = []
    for name, event in events.items():
        keys = {
            "at": event.at,
            "every": event.every,
            "until": event.until,
            "when": None if event.when == ONE else event.when,
        }
        lines += [
            f"  {inline(name)}:",
            *(f"    {key}: {inline(str(term), True)}" for key, term in keys.items() if term),
        ]
        lines.append(f"    set: {inline({target: str(value) for target, value in event.assignments.items()})}")
    return ["events:", *lines] if lines else []


def _is_same(label: str, name: str) -> bool:
    return label.replace(" ", "_").casefold() == name.casefold()


def inline(value: Any, in_braces: bool = False) -> str:
    """YAML on one line. Text is quoted unless it is plainly safe."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key, True)}: {inline(item, True)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(inline(item, True) for item in value) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    text = one_line(value)
    is_plain = _PLAIN.fullmatch(text) and not _NULL.fullmatch(text) and not (in_braces and "," in text)
    return text if is_plain else json.dumps(text, ensure_ascii=False)
