"""Puts the rows and columns of a table's file in the order of their sets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tbua.errors import Location
from tbua.expressions.names import listed
from tbua.expressions.strata import Index
from tbua.problems import Problems, quoted, refusal
from tbua.readers.tabular.labels import essence, match_labels
from tbua.readers.tabular.matrix import LabelledMatrix


@dataclass(frozen=True)
class LabelOrder:
    """Orders a file's labels: a set's own are matched, and others kept in order unless that is plainly wrong."""

    file: str  # as a message shows it
    problems: Problems
    place: Location | None

    def arranged(self, matrix: LabelledMatrix, first: Index, second: Index | None = None) -> np.ndarray:
        """Return the matrix, or the vector, in the order of its sets."""
        rows = _places(matrix.row_labels, first)
        columns = _places(matrix.column_labels, second) if second else [0]
        if second and first.set == second.set:
            down, across = ([repr(essence(x)) for x in labels] for labels in (matrix.row_labels, matrix.column_labels))
            is_shuffled = rows is columns is None and down != across and sorted(down) == sorted(across)
            known = [places for places in (rows, columns) if places]
            if is_shuffled or (len(known) == 1 and known[0] != sorted(known[0])):
                cause = f"The rows and the columns of {self.file} may be in different orders."
                raise refusal(cause, f"Label both with the elements of {quoted(first.set)}: {listed(first.labels)}.")
        if rows is None:
            self.check(matrix.row_labels, first, "rows", second)
        if second and columns is None:
            self.check(matrix.column_labels, second, "columns", first)
        return matrix.values[rows or slice(None)][:, columns or slice(None)]

    @staticmethod
    def is_transposed(header: Sequence[str], first: Index, second: Index) -> bool:
        """Whether the first set's elements head the columns, and the second's do not."""
        own, other = (set(match_labels(header, x.labels).values()) == set(x.labels) for x in (first, second))
        return own and not other and not any(label.isdecimal() for label in first.labels)

    @staticmethod
    def are_first_ages(words: Sequence[str], index: Index) -> bool:
        """Whether each word is the first age of its band, as 0, 5, 10 are of 0-4, 5-9, 10+."""
        return all(essence(word) == essence(label)[:1] * 2 for word, label in zip(words, index.labels, strict=True))

    def check(self, words: Sequence[str], index: Index, axis: str, other: Index | None = None) -> None:
        """Refuse labels that cannot be in the set's order, and warn of those that may not be."""
        if not words or self.are_first_ages(words, index):
            return
        what, matched = f"The {axis} of {self.file}", match_labels(words, index.labels)
        if other and other.set != index.set and len(match_labels(words, other.labels)) == len(words):
            raise refusal(f"{what} are of the other set.", "The first index is the row: swap the sets in the key.")
        numbers = [float(found[0]) for word in words if (found := re.findall(r"[0-9]+(?:\.[0-9]+)?", word))]
        are_numbered = len(numbers) == len(words)
        counts_up = are_numbered and all(after - before == 1 for before, after in pairwise(numbers))
        is_rising = are_numbered and all(before <= after for before, after in pairwise(numbers))
        # Ages 0, 5, 10 may label the groups 0..15, though 5 and 10 are among those too.
        numbers_groups = is_rising and all(label.isdecimal() for label in index.labels)
        is_misplaced = any(matched.get(word, label) != label for word, label in zip(words, index.labels, strict=True))
        if (is_misplaced and not numbers_groups) or (are_numbered and not is_rising):
            fix = f"Label them as {quoted(index.set)} does, or put them in its order: {listed(index.labels)}."
            raise refusal(f"{what} are in another order: {listed(words)}.", fix)
        if not counts_up and not numbers_groups:
            pairs = listed([f"{word} as {label}" for word, label in zip(words, index.labels, strict=True)], 4)
            cause = f"{what} have other labels than {quoted(index.set)}, and are taken in order: {pairs}."
            self.problems.warn(cause, "If that is right, give both the same labels.", self.place)


def _places(words: Sequence[str], index: Index) -> list[int] | None:
    """Return where each element stands among the words, if they are all there."""
    matched = match_labels(words, index.labels)
    places = {matched.get(word): place for place, word in enumerate(words)}
    return [places[label] for label in index.labels] if places.keys() >= set(index.labels) else None
