"""The warnings that travel with a figure of indices, since a figure is often shown without its table."""

from collections.abc import Iterable

from tbua.results import notes

_DOUBTS = {
    notes.HEAVY_TAIL: "A heavy tail makes some intervals unreliable.",
    notes.TOO_WIDE: "Some intervals are too wide to rank by.",
    notes.BELOW_ZERO: "A share below 0 is sampling error.",
    notes.ABOVE_ONE: "A share above 1 is sampling error.",
    notes.DROPPED: "Rows with failed runs were dropped.",
}


def doubts(notes_of_rows: Iterable[str]) -> list[str]:
    written = set(notes_of_rows)
    return [text for phrase, text in _DOUBTS.items() if any(phrase in note for note in written)]
